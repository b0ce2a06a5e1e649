//! The rights that the actor had before the change. Every step is judged by these, so none can lend rights to another.

use std::collections::BTreeSet;

use super::{Change, Node, state::deny};
use crate::{
    access::{Grant, Item, Rules, Subject},
    permission::{Permission, Permissions},
    problem::Problem,
    role::BuiltIn,
    time::Timestamp,
};

/// The person on whose authority a change is made.
#[derive(Clone, Debug)]
pub struct Authority {
    pub subject: Subject,
    /// Their live grants alone.
    pub roles: Rules,
}

/// What someone holds on one org or resource.
#[derive(Clone, Debug, Default)]
pub struct Rights {
    /// What their roles give.
    pub granted: Permissions,
    /// That, plus shares, less deny policies.
    pub effective: Permissions,
}

/// How a refusal names the place where a permission is lacking.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum At<'a> {
    /// Without a name if it is hidden from them.
    Org(Option<&'a str>),
    Resource(&'a str),
    /// The end of the sentence, such as "there, so you cannot ask about the past".
    Phrase(&'a str),
}

#[doc(hidden)]
impl Rights {
    pub fn of(rules: &Rules, subject: &Subject, item: &Item) -> Self {
        Self { granted: rules.granted(subject, &item.org), effective: rules.permissions(subject, item) }
    }

    /// Where no share or policy counts.
    pub fn by_roles(granted: Permissions) -> Self {
        Self { effective: granted.clone(), granted }
    }

    pub fn require(&self, permission: Permission, at: At) -> Result<(), Problem> {
        let held = if is_deniable(&permission) { &self.effective } else { &self.granted };
        match (held.has(&permission), self.granted.has(&permission)) {
            (true, _) => Ok(()),
            (false, true) => Err(Problem::denied(permission, &at.words(), None)),
            (false, false) => Err(Problem::forbidden(permission, &at.words())),
        }
    }
}

/// Shares and denies bear only on what a policy can deny.
fn is_deniable(permission: &Permission) -> bool {
    Permissions::deniable().has(permission)
}

impl At<'_> {
    fn words(self) -> String {
        match self {
            Self::Org(Some(name)) => format!("in {name}"),
            Self::Org(None) => "in the org that it belongs to".into(),
            Self::Resource(name) => format!("such as {name}"),
            Self::Phrase(phrase) => phrase.into(),
        }
    }
}

impl Change {
    pub fn actor(&self) -> Option<&Authority> {
        self.actor.as_ref()
    }

    /// A deleted root has no parent to answer to, so for its restore the actor's grants there count.
    pub fn count_grants(&mut self, grants: impl IntoIterator<Item = Grant>) {
        if let Some(actor) = &mut self.actor {
            actor.roles = actor.roles.clone().with_grants(grants);
        }
    }

    /// The node itself, or for a new one, the nearest above it that was there before. `None` in a new tree.
    fn stored_node(&self, node: Node) -> Option<Node> {
        let before = self.before();
        if before.exists(node) { Some(node) } else { self.after().line(node).find(|above| before.exists(*above)) }
    }

    /// Whoever makes a root is its owner.
    fn in_a_new_tree(&self, node: Node) -> Permissions {
        if self.after().exists(node) { BuiltIn::Owner.permissions() } else { Permissions::default() }
    }

    /// What the actor's roles gave at an org, or at a resource's owner.
    pub fn granted(&self, node: Node) -> Permissions {
        if let Some(rights) = self.past_view.rights_on(node) {
            return rights.granted;
        }
        let Some(actor) = &self.actor else { return Permissions::default() };
        match self.stored_node(node) {
            Some(stored) => actor.roles.granted(&actor.subject, &self.before().item(stored).org),
            None => self.in_a_new_tree(node),
        }
    }

    /// The actor, with the groups that they will still be in at a time.
    pub(super) fn actor_at(&self, actor: &Authority, time: Timestamp) -> Subject {
        let mut subject = actor.subject.clone();
        subject.groups.retain(|group| time.is_within(self.actors_ends.get(group).copied()));
        subject
    }

    /// What is left of [`Change::granted`] at a later time.
    pub(super) fn granted_at(&self, node: Node, time: Timestamp) -> Permissions {
        let later =
            self.actor.as_ref().filter(|_| time > self.now).and_then(|actor| Some((actor, self.stored_node(node)?)));
        let Some((actor, stored)) = later else { return self.granted(node) };
        let subject = self.actor_at(actor, time);
        let org = self.before().item(stored).org;
        let lasting = actor.roles.grants_at(&subject, &org).filter(|grant| time.is_within(grant.expires_at));
        lasting.map(|grant| grant.role.permissions.clone()).sum()
    }

    /// The times to come at which one of the actor's roles or memberships ends.
    pub(super) fn actors_expiries(&self, actor: &Authority) -> BTreeSet<Timestamp> {
        let of_grants = actor.roles.grants_of(&actor.subject).filter_map(|grant| grant.expires_at);
        of_grants.chain(self.actors_ends.values().copied()).filter(|end| *end > self.now).collect()
    }

    /// That, plus shares, less deny policies.
    pub fn effective(&self, node: Node) -> Permissions {
        if let Some(rights) = self.past_view.rights_on(node) {
            return rights.effective;
        }
        let Some(actor) = &self.actor else { return Permissions::default() };
        let Some(stored) = self.stored_node(node) else { return self.in_a_new_tree(node) };
        let before = self.before();
        let rules = self.roles_and_shares(actor, stored);
        let rules = rules.with_denies(before.policies_over(stored).filter_map(|(id, fact)| deny(id, fact)));
        rules.permissions(&actor.subject, &before.item(stored))
    }

    #[doc(hidden)]
    pub fn rights(&self, node: Node) -> Rights {
        Rights { granted: self.granted(node), effective: self.effective(node) }
    }

    #[doc(hidden)]
    pub fn require(&self, node: Node, permission: Permission) -> Result<(), Problem> {
        // Nothing is worked out that is not needed, since an import asks once for each of its lines.
        if if is_deniable(&permission) { self.effective(node) } else { self.granted(node) }.has(&permission) {
            return Ok(());
        }
        let at = if node.org().is_some() { At::Org(self.shown_name(node)) } else { At::Resource(self.called(node)) };
        Err(match self.denying_org(node, &permission) {
            Some(org) => Problem::denied(permission, &at.words(), self.shown_name(org)),
            None => Problem::forbidden(permission, &at.words()),
        })
    }

    /// Where the policy is set that takes from the actor a permission which a role or a share gives them.
    fn denying_org(&self, node: Node, permission: &Permission) -> Option<Node> {
        let (actor, stored) = self.actor.as_ref().zip(self.stored_node(node))?;
        let given = self.roles_and_shares(actor, stored).permissions(&actor.subject, &self.before().item(stored));
        let mut denies = self.before().policies_over(stored).filter_map(|(id, fact)| Some((fact.org, deny(id, fact)?)));
        let (org, _) = denies.find(|(_, deny)| deny.permissions.has(permission) && deny.binds(&actor.subject))?;
        given.has(permission).then_some(Node::Org(org))
    }

    fn roles_and_shares(&self, actor: &Authority, stored: Node) -> Rules {
        let before = self.before();
        let shares = before.shares_over(stored).filter(|(_, fact)| before.share_is_live(fact));
        let shares = Vec::from_iter(shares);
        let recipients = shares.iter().filter_map(|(_, share)| share.with.org()).map(Node::Org);
        let paths = Vec::from_iter(recipients.chain([stored]).map(|node| before.item(node).org));
        let rules = actor.roles.only_on(&actor.subject, &paths);
        rules.with_shares(shares.into_iter().filter_map(|(id, fact)| before.share(id, fact)))
    }

    pub fn sees(&self, node: Node) -> bool {
        match node {
            Node::Org(_) => self.granted(node).has(&Permission::OrgRead),
            Node::Resource(_) => self.effective(node).has(&Permission::ResourceRead),
        }
    }

    /// The node's name, unless it is hidden from the actor.
    pub fn shown_name(&self, node: Node) -> Option<&str> {
        self.after().name(node).or(self.before().name(node)).filter(|_| self.sees(node))
    }

    /// `called`, except that a resource which stands for all of an org's is called so.
    pub fn described(&self, node: Node) -> String {
        match self.represented_node(node) {
            org if org != node => format!("the resources of {}", self.called(org)),
            _ => self.called(node).into(),
        }
    }

    /// What a sentence for the actor calls a node.
    pub fn called(&self, node: Node) -> &str {
        self.shown_name(node).unwrap_or(match node {
            Node::Org(_) => "an org that you cannot see",
            Node::Resource(_) => "a resource that you cannot see",
        })
    }
}
