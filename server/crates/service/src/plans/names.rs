//! What one reader may be told that things are called.

use std::collections::{BTreeSet, HashMap, HashSet};

use orgtree_core::{
    change::{Node, SharedWith, Side},
    ids::{OrgId, PrincipalId, TokenId},
    numbers::OrgNo,
    permission::Permission,
    role::RoleRef,
    wire::Handle,
};
use orgtree_store::{
    self as store,
    credentials::Credential,
    facts::select,
    phrases::{Phrase, Piece},
};

use super::{past_names::PastNames, steps::Step};
use crate::{
    Result,
    kernel::{
        caller::Caller,
        change::{
            Draft,
            definition::{Definition, Subject},
        },
    },
};

pub struct Names<'a> {
    draft: &'a Draft<'a>,
    caller: &'a Caller,
    /// Those who are on a list that the reader may read.
    listed: BTreeSet<PrincipalId>,
    /// Whoever can give a role anywhere can learn the name behind any id.
    takes_introductions: bool,
    /// What the plan creates or brings back, by the text that stands for it.
    made: HashMap<String, String>,
    /// The new orgs whose resources the reader could not read.
    unreadable: HashSet<String>,
    /// Whether what the plan creates exists, and so is more than its author's words.
    pub is_applied: bool,
    /// These take the place of today's.
    pub past: PastNames,
}

impl Draft<'_> {
    /// All that the operations name is loaded.
    pub async fn names(&mut self, subjects: Vec<Subject>) -> Result<Names<'_>> {
        let caller = self.caller()?;
        let principals = Vec::from_iter(self.change.principals().iter(Side::Before).map(|(id, _)| id));
        let mut listed = store::principals::seen_among(&mut self.tx, principals, caller.seen_people()).await?;
        let tokens =
            subjects.iter().filter_map(|subject| if let Subject::Token(id) = subject { Some(*id) } else { None });
        let mut made = self.token_names(&Vec::from_iter(tokens)).await?;
        for subject in subjects {
            match subject {
                Subject::RestoredPrincipal(kind, id) => {
                    made.extend(self.deleted_principal(kind, id).await?.map(|(name, _)| (id.to_string(), name)));
                }
                Subject::RestoredRole(id) => {
                    made.extend(self.deleted_role(id).await?.map(|role| (id.to_string(), role.name)));
                }
                Subject::Leaver(id) if !listed.contains(&id) => drop(self.load([select::shares_to(&[id])]).await?),
                _ => {}
            }
        }
        let may_list = |node: Node| self.change.granted(node).has(&Permission::MemberRead);
        let shares = self.change.shares().iter(Side::Before).filter(|(_, it)| may_list(Node::Resource(it.resource)));
        listed.extend(shares.filter_map(|(_, share)| share.with.principal()));
        // Those in the trash too.
        let defined = self.change.principals().iter(Side::Before);
        listed.extend(defined.filter(|(_, it)| it.home.map(Node::Org).is_some_and(may_list)).map(|(id, _)| id));
        let takes_introductions = !caller.reach(Permission::MemberManage).granted.is_empty();
        Ok(Names {
            draft: self,
            caller,
            listed,
            takes_introductions,
            made,
            unreadable: HashSet::new(),
            is_applied: false,
            past: PastNames::new(),
        })
    }

    /// By id, for those whose holder's tokens the reader may list.
    async fn token_names(&mut self, ids: &[TokenId]) -> Result<HashMap<String, String>> {
        let caller = self.caller()?;
        let tokens = store::credentials::tokens_by_id(&mut self.tx, ids).await?;
        let holders =
            store::principals::by_ids(&mut self.tx, tokens.iter().filter_map(|token| token.holder).collect()).await?;
        let name = |token: &Credential| {
            let holder = holders.iter().find(|holder| Some(holder.who.id) == token.holder)?;
            let may_list = match &holder.home {
                Some(home) => caller.granted(&home.path).has(&Permission::MemberManage),
                None => caller.me.operator || holder.who.id == caller.id(),
            };
            may_list.then(|| (token.id.to_string(), format!("the token “{}” of {}", token.name, holder.who.name)))
        };
        Ok(tokens.iter().filter_map(name).collect())
    }
}

impl Names<'_> {
    /// Call it for each operation in turn, since one can name what an earlier one creates.
    pub fn step(&mut self, Definition { sentence, subject, handle, .. }: Definition) -> Step {
        let mut step = self.say(&sentence);
        let name = match &subject {
            Some(Subject::NewOrg { name, parent }) => {
                step.is_shown &= parent.is_some() || !self.is_applied;
                let is_unreadable = parent.as_ref().is_some_and(|parent| !self.reads_resources_of(parent));
                self.unreadable.extend(handle.clone().filter(|_| is_unreadable));
                name.as_str()
            }
            Some(Subject::NewResource { name, owner }) => {
                step.is_shown &= self.reads_resources_of(owner);
                name.as_str()
            }
            Some(Subject::NewDefinition { name }) => name.as_str(),
            Some(Subject::NewGrant { .. }) => "the role that an earlier step gives",
            Some(Subject::NewShare) => "the share that an earlier step makes",
            Some(Subject::NewPolicy) => "the policy that an earlier step sets",
            Some(Subject::NewUser { name }) => {
                step.is_shown = self.caller.provisions();
                name.as_str()
            }
            Some(
                Subject::RestoredPrincipal(..) | Subject::RestoredRole(_) | Subject::Leaver(_) | Subject::Token(_),
            )
            | None => return step,
        };
        if let Some(handle) = handle.filter(|_| step.is_shown) {
            self.made.extend([Handle::stand_in(&handle).to_string(), handle].map(|text| (text, name.into())));
        }
        step
    }

    fn reads_resources_of(&self, org: &Handle) -> bool {
        let reads = |no: &OrgNo| self.draft.change.effective(no.node()).has(&Permission::ResourceRead);
        match org {
            Handle::Id(id) => self.draft.loaded.orgs.get(&OrgId(*id)).is_some_and(reads),
            Handle::Ref(_) => !self.unreadable.contains(&org.to_string()),
        }
    }

    pub fn say(&self, phrase: &Phrase) -> Step {
        let mut step = Step { sentence: String::new(), is_shown: true };
        for piece in phrase {
            let name = self.name(piece);
            step.is_shown &= name.is_some();
            step.sentence += name.as_deref().unwrap_or(match piece {
                Piece::Org(Handle::Ref(_)) => "an org that no earlier step creates",
                Piece::Org(_) => "an org that you cannot see",
                Piece::Principal(_) | Piece::Recipient(_) => "someone whom you cannot see",
                Piece::Token(_) => "a token that has been revoked, or that you cannot see",
                _ => "something that you cannot see",
            });
        }
        step.sentence.push('.');
        step
    }

    fn name(&self, piece: &Piece) -> Option<String> {
        let change = &self.draft.change;
        let before = self.draft.change.before();
        let made = |handle: &dyn ToString| self.made.get(&handle.to_string()).cloned();
        let past = |id| self.past.get(&id).map(|(name, _)| name.clone());
        let holds = |node: Node, permission: Permission| change.granted(node).has(&permission);
        match piece {
            Piece::Text(text) => Some(text.clone()),
            Piece::Org(Handle::Id(id)) => self.node(self.draft.loaded.orgs.get(&OrgId(*id))?.node()),
            Piece::Resource(id) => {
                self.draft.loaded.resources.get(id).map_or_else(|| made(id), |no| self.node(no.node()))
            }
            Piece::Token(id) => made(id),
            Piece::Principal(id) | Piece::Recipient(id) => {
                let is_introduced = matches!(piece, Piece::Recipient(_)) && self.takes_introductions;
                let Some(fact) = before.principal(*id) else { return made(id).or_else(|| past(id.0)) };
                (self.listed.contains(id) || (is_introduced && !before.is_group(*id))).then(|| fact.name.clone())
            }
            Piece::Role(RoleRef::BuiltIn(role)) => Some(role.label().into()),
            Piece::Role(id @ RoleRef::Custom(custom)) => match change.roles().get(Side::Before, *id) {
                Some(role) => {
                    self.applies_in_sight(role.home_no()).then(|| past(custom.0).unwrap_or(role.name.clone()))
                }
                None => made(id),
            },
            Piece::Grant(Handle::Id(id)) => {
                let grant = change.grants().get(Side::Before, (*id).into())?;
                let at = Node::Org(grant.org);
                let role = before.role(grant.role)?.name;
                let holder = &before.principal(grant.holder).filter(|_| holds(at, Permission::MemberRead))?.name;
                Some(format!("the role {role} of {holder} at {}", self.node(at)?))
            }
            Piece::Share(Handle::Id(id)) => {
                let share = change.shares().get(Side::Before, (*id).into())?;
                let on = Node::Resource(share.resource);
                let with = match share.with {
                    SharedWith::Principal(id) => &before.principal(id)?.name,
                    SharedWith::Org(org) => change.called(Node::Org(org)),
                };
                let resource = self.node(on).filter(|_| holds(on, Permission::MemberRead))?;
                Some(format!("the share of {resource} with {with}"))
            }
            Piece::Policy(Handle::Id(id)) => {
                let policy = change.policies().get(Side::Before, (*id).into())?;
                let kind = if policy.is_deny() { "a deny policy" } else { "a policy on resource types" };
                self.applies_in_sight(policy.org_no())
                    .then(|| format!("{kind} at {}", change.called(Node::Org(policy.org))))
            }
            Piece::Org(handle) | Piece::Grant(handle) | Piece::Share(handle) | Piece::Policy(handle) => made(handle),
        }
    }

    /// An org comes with its key, since real trees are full of namesakes.
    fn node(&self, node: Node) -> Option<String> {
        let change = &self.draft.change;
        let name = change.shown_name(node).filter(|_| !change.before().is_gone(node))?;
        let org = node.org().and_then(|org| change.before().org(org));
        let id = org.map(|org| org.id.0).or_else(|| Some(change.before().resource(node.resource()?)?.id.0))?;
        let today = (name.into(), org.and_then(|org| org.key.clone()));
        let (name, key) = self.past.get(&id).unwrap_or(&today);
        Some(key.as_ref().map_or_else(|| name.clone(), |key| format!("{name} ({key})")))
    }

    /// Whether what is set at an org shows at one that the reader sees.
    fn applies_in_sight(&self, org: OrgNo) -> bool {
        self.caller.reach(Permission::OrgRead).meets(&self.draft.change.before().org_path(org))
    }
}
