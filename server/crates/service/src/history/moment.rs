//! The rows that answers are made from, as they were at one time.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    access::{Item, Subject},
    change::{At, Membership, Node, NodeNo, Rights, SharedWith, Side, State},
    ids::{OrgId, PrincipalId, ResourceId},
    numbers::{OrgNo, ResourceNo},
    permission::{Permission, Permissions},
    problem::{Code, Problem},
    time::Timestamp,
    wire::{PrincipalKind, PrincipalRef},
};
use orgtree_store::{
    self as store, grants::GrantRow, journal::Span, orgs::Place, policies::PolicyRow, principals::Person,
    resources::Head, shares::ShareRow,
};
use uuid::Uuid;

use super::{
    recall::Past,
    sight::Today,
    subtree::{Keyed, Review},
};
use crate::{
    Result,
    kernel::{facts::Facts, work::Work},
};

/// An org or a resource at a past time, which the reader may ask about.
pub struct Moment {
    past: Past,
    node: Node,
    /// What the reader holds on it today.
    pub rights: Rights,
    /// After [`Self::finish`]: what is known, as it is for the reader today.
    sight: BTreeMap<Node, Today>,
    /// After [`Self::finish`]: the known principals, with today's names and addresses.
    principals: BTreeMap<PrincipalId, PrincipalRef>,
}

impl Work {
    pub async fn org_then(&mut self, id: OrgId, time: Timestamp) -> Result<Moment> {
        let span = Span::at(self.last_change_by(time, "asOf").await?);
        let today = self.today(vec![id.0], Vec::new()).await?.remove(&id.0).filter(|it| it.node.org().is_some());
        self.moment(id.0, today, "org", Past::new(span, time)).await
    }

    pub async fn resource_then(&mut self, id: ResourceId, time: Timestamp) -> Result<Moment> {
        let span = Span::at(self.last_change_by(time, "asOf").await?);
        let today = self.today(Vec::new(), vec![id.0]).await?.remove(&id.0).filter(|it| it.node.org().is_none());
        self.moment(id.0, today, "resource", Past::new(span, time)).await
    }

    async fn moment(&mut self, id: Uuid, today: Option<Today>, noun: &str, mut past: Past) -> Result<Moment> {
        let Today { node, rights, .. } = today.filter(Today::is_seen).ok_or_else(|| Problem::not_found(noun))?;
        rights.require(Permission::AuditRead, At::Phrase("there, so you cannot ask about the past"))?;
        let sought = match node.no() {
            NodeNo::Org(no) => past.span.orgs(&[no]),
            NodeNo::Resource(no) => past.span.resources(&[no]),
        };
        past.load(&mut self.tx, [sought]).await?;
        let state = match past.id(node) == Some(id) {
            true => (!past.change.before().is_live(node)).then_some("was in the trash"),
            false => Some("did not exist"),
        };
        if let Some(state) = state {
            return Err(Problem::new(Code::NotFound, format!("That {noun} {state} at that time.")));
        }
        Ok(Moment { past, node, rights, sight: BTreeMap::new(), principals: BTreeMap::new() })
    }
}

impl Moment {
    fn state(&self) -> State<'_> {
        self.past.change.before()
    }

    pub fn name(&self) -> String {
        self.state().name(self.node).unwrap_or_default().into()
    }

    pub fn item(&self) -> Item {
        self.state().item(self.node)
    }

    /// The orgs whose grants bear on it.
    fn orgs(&self) -> Vec<OrgNo> {
        let recipients = self.past.change.shares().iter(Side::Before).filter_map(|(_, share)| share.with.org());
        let starts = recipients.map(Node::Org).chain([self.node]);
        BTreeSet::from_iter(starts.flat_map(|start| self.state().org_line(start))).into_iter().collect()
    }

    /// One principal, and all that bears on their access to it.
    pub async fn facts_for(&mut self, work: &mut Work, who: PrincipalId) -> Result<(Subject, Facts)> {
        let span = self.past.span;
        self.past.load(&mut work.tx, [span.principals(&[who]), span.memberships_of(&[who])]).await?;
        let subject = self.state().subjects().remove(&who).filter(|_| self.state().principal_is_live(who));
        let subject = subject.ok_or_else(|| Problem::not_found("principal"))?;
        let holders = Vec::from_iter(subject.groups.iter().copied().chain([who]));
        let grants = span.grants_held_at(&self.orgs(), &holders);
        self.past.load(&mut work.tx, [grants]).await?;
        self.finish(work, false).await?;
        Ok((subject, self.facts()))
    }

    /// The permissions of the custom roles that could be used on it.
    pub async fn custom_roles(&mut self, work: &mut Work) -> Result<Vec<Permissions>> {
        let orgs = Vec::from_iter(self.item().org.orgs());
        self.past.load(&mut work.tx, [self.past.span.roles_at(&orgs)]).await?;
        let roles = self.past.change.roles().iter(Side::Before).filter(|(_, role)| orgs.contains(&role.home_no()));
        Ok(roles.map(|(_, role)| role.permissions.clone()).collect())
    }

    /// All that bears on anybody's access to it, and those people.
    pub async fn everyone(mut self, work: &mut Work) -> Result<(Facts, Vec<Person>)> {
        self.past.load(&mut work.tx, self.past.span.grants_at(&self.orgs())).await?;
        self.past.load_people(&mut work.tx, self.past.change.named_principals()).await?;
        self.finish(work, false).await?;
        Ok((self.facts(), self.people()))
    }

    /// The grants at these orgs. Like a member list, that includes those of service accounts in the trash.
    pub async fn grants_at(mut self, work: &mut Work, orgs: &[OrgNo]) -> Result<Vec<GrantRow>> {
        self.past.load(&mut work.tx, self.past.span.grants_at(orgs)).await?;
        self.finish(work, false).await?;
        Ok(self.grants().filter(|grant| orgs.contains(&grant.at.no())).collect())
    }

    /// The org and those below it that the reader can see today, parents first.
    pub async fn subtree(mut self, work: &mut Work) -> Result<Vec<Keyed>> {
        let below = self.past.load_below(&mut work.tx, [self.node].into()).await?;
        self.finish(work, false).await?;
        let mut orgs = self.keyed(below, Permission::OrgRead);
        orgs.sort_by_cached_key(|org| org.place.path.to_string());
        Ok(orgs)
    }

    /// Who held what in the org's subtree, at the orgs whose members the reader can list today.
    pub async fn review(mut self, work: &mut Work) -> Result<Review> {
        let top: BTreeSet<Node> = [self.node].into();
        let below = self.past.load_below(&mut work.tx, top.clone()).await?;
        let above = self.item().org;
        let orgs = Vec::from_iter(below.iter().filter_map(|node| node.org_no()).chain(above.orgs()));
        self.past.load(&mut work.tx, self.past.span.grants_at(&orgs)).await?;
        self.past.load_shares_out_of(&mut work.tx, &top).await?;
        self.past.load_people(&mut work.tx, self.past.change.named_principals()).await?;
        self.finish(work, true).await?;

        let orgs =
            BTreeMap::from_iter(self.keyed(below, Permission::MemberRead).into_iter().map(|it| (it.place.no(), it)));
        let Facts { mut grants, mut shares, .. } = self.facts();
        grants.retain(|grant| orgs.contains_key(&grant.at.no()) || above.passes(&grant.at.path));
        shares.retain(|ShareRow { resource, .. }| {
            orgs.contains_key(&resource.owner.no()) && self.shows(resource.no.node(), Permission::MemberRead)
        });
        let top = above.last_no().and_then(|top| orgs.get(&top)).cloned().ok_or_else(|| Problem::not_found("org"))?;
        let policies =
            self.past.change.policies().iter(Side::Before).filter(|(_, it)| self.state().is_live(Node::Org(it.org)));
        let policies =
            policies.filter_map(|(id, policy)| Some(PolicyRow::of(id, policy, self.place(policy.org_no())?)));
        Ok(Review { top, orgs, grants, shares, policies: policies.collect(), people: self.people() })
    }

    /// Looks up today's names and rights for what is known, and makes `work` word things as of the moment.
    async fn finish(&mut self, work: &mut Work, with_resources: bool) -> Result<()> {
        let mut nodes = self.past.nodes();
        nodes.retain(|node| with_resources || node.org().is_some());
        self.sight = work.sight(&self.past, nodes).await?;
        let state = self.past.change.before();
        let known = self.past.change.principals().iter(Side::Before);
        let known = known.map(|(id, fact)| {
            let active = fact.active && state.principal_is_live(id);
            (id, PrincipalRef { id, kind: fact.kind, name: fact.name.clone(), email: None, active })
        });
        self.principals = known.collect();
        for today in store::principals::references(&mut work.tx, self.principals.keys().copied().collect()).await? {
            self.principals.entry(today.id).and_modify(|then| then.email = today.email);
        }
        let seen = self.sight.iter().filter(|(_, today)| today.is_seen());
        let shown = seen.filter_map(|(node, _)| Some(state.org(node.org()?)?.id)).collect();
        work.caller.look_back(self.past.change.now(), shown);
        Ok(())
    }

    fn shows(&self, node: Node, permission: Permission) -> bool {
        self.sight.get(&node).is_some_and(|today| today.is_seen() && today.grants(permission))
    }

    fn place(&self, org: OrgNo) -> Option<Place> {
        let fact = self.state().org_fact(org)?;
        Some(Place { id: fact.id, path: self.state().org_path(org), name: fact.name.clone() })
    }

    fn keyed(&self, orgs: BTreeSet<Node>, permission: Permission) -> Vec<Keyed> {
        let orgs = orgs.into_iter().filter(|node| self.state().is_live(*node) && self.shows(*node, permission.clone()));
        let keyed = |org: OrgNo| Some(Keyed { place: self.place(org)?, key: self.state().org_fact(org)?.key.clone() });
        orgs.filter_map(Node::org_no).filter_map(keyed).collect()
    }

    fn head(&self, no: ResourceNo) -> Option<Head> {
        let fact = self.state().resource_fact(no)?.clone();
        let nested_in = Some(self.state().item(no.node()).lineage.parent()).filter(|path| !path.is_empty());
        let owner = self.place(self.state().owner_no(no)?)?;
        Some(Head { no, id: fact.id, nested_in, kind: fact.kind, name: fact.name, key: fact.key, owner })
    }

    /// Those at live orgs.
    fn grants(&self) -> impl Iterator<Item = GrantRow> {
        let grants = self.past.change.grants().iter(Side::Before);
        grants.filter(|(_, grant)| self.state().is_live(Node::Org(grant.org))).filter_map(|(id, grant)| {
            let holder = self.principals.get(&grant.holder)?.clone();
            let role = self.state().role(grant.role)?;
            Some(GrantRow { id, holder, at: self.place(grant.org_no())?, role, expires_at: grant.expires_at })
        })
    }

    /// All that is known and was not in the trash.
    fn facts(&self) -> Facts {
        let mut grants = Vec::from_iter(self.grants().filter(|grant| self.state().principal_is_live(grant.holder.id)));
        grants.sort_by_key(|grant| grant.at.path.depth());
        let shares = self.past.change.shares().iter(Side::Before);
        let shares = shares.filter(|(_, share)| self.state().share_is_live(share)).filter_map(|(id, share)| {
            let (principal, org) = match share.with {
                SharedWith::Principal(id) => (Some(self.principals.get(&id)?.clone()), None),
                SharedWith::Org(org) => (None, Some(self.place(OrgNo(org))?)),
            };
            Some(ShareRow {
                id,
                resource: self.head(share.resource_no())?,
                principal,
                org,
                role: self.state().role(share.role)?,
                expires_at: share.expires_at,
                created_by: share.created_by,
                recipient_in_trash: false,
            })
        });
        let policies = self.state().policies_over(self.node);
        let policies =
            policies.filter_map(|(id, policy)| Some(PolicyRow::of(id, policy, self.place(policy.org_no())?)));
        Facts { grants, shares: shares.collect(), policies: policies.collect() }
    }

    /// The known users and service accounts that were active.
    fn people(&self) -> Vec<Person> {
        let subjects = self.state().subjects().into_values().filter(|subject| subject.active);
        let people = subjects.filter_map(|Subject { id, groups, .. }| {
            let mut person = Person::new(self.principals.get(&id)?.clone());
            for group in groups {
                let held = self.past.change.membership_facts().get(Side::Before, Membership { member: id, group })?;
                person.join(group, held.expires_at, self.past.change.now());
            }
            Some(person)
        });
        people.filter(|person| person.who.kind != PrincipalKind::Group).collect()
    }
}
