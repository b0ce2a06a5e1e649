//! Drives a change as the server does. Each edit loads what its operation loads, and no more.
//!
//! The permission that an operation requires is not checked here: the laws must hold without its help.

use std::sync::Arc;

use orgtree_core::{
    access::{Grant, Rules, Subject},
    change::{
        Authority, Change, GrantFact, Membership, Need, Node, OrgFact, PolicyFact, PrincipalFact, Recorded,
        ResourceFact, RoleFact, ShareFact, SharedWith, Side, Topic, Whom,
    },
    ids::{GrantId, PolicyId, PrincipalId, ShareId},
    numbers::{OrgNo, ResourceNo},
    role::{BuiltIn, Role, RoleRef},
};

use crate::world::{MAX_DEPTH, NOW, World};

#[derive(Clone, Debug)]
pub enum Edit {
    /// Creates an org, resource, membership, grant, share, role or policy. Any of the last five, it also replaces.
    Put(Recorded),
    /// A membership, grant, share, role or policy.
    Remove(Recorded),
    Move(Node, Node),
    /// The actor gets this grant, as its owner.
    MakeRoot(i64, GrantId),
    Delete(Node),
    Restore(Node),
    SetKey(Node, String),
    SetBilling(i64, i64),
    /// Deletes the first org, after giving its children and resources to the second.
    HandOver(i64, i64),
    /// Likewise, with its groups, service accounts, roles, shares and members.
    Merge(i64, i64),
    SetActive(PrincipalId, bool),
    MovePrincipal(PrincipalId, i64),
    DeletePrincipal(PrincipalId),
    MakeToken(PrincipalId),
    Invite(i64, RoleRef),
}

/// A way in which the store goes wrong.
#[derive(Clone, Debug)]
pub enum Fault {
    /// Leaves a need unanswered, after answering this many.
    SkipsNeed(usize),
    /// Says that it has answered a need for an org, resource or role by its key, but leaves this one out.
    Withholds(Recorded),
}

#[derive(Clone)]
pub struct Draft<'a> {
    world: &'a World,
    actor: Option<PrincipalId>,
    pub change: Change,
    /// The orgs that were deleted after handing over their contents.
    pub emptied: Vec<i64>,
    /// `SkipsNeed` is taken once it has happened.
    pub fault: Option<Fault>,
}

pub fn all_topics() -> Vec<Topic> {
    [Topic::BEFORE_SETTLING, Topic::AFTER_SETTLING].concat()
}

fn authority(world: &World, id: PrincipalId) -> Authority {
    let groups = world.memberships.iter().filter(|it| it.member == id && world.principal_is_live(it.group));
    let subject = Subject { id, groups: groups.map(|it| it.group).collect(), active: true };
    let role = |id| match id {
        RoleRef::BuiltIn(role) => role.into(),
        RoleRef::Custom(_) => Role { id, name: String::new(), permissions: world.roles[&id].permissions.clone() },
    };
    let held = world.grants.iter().filter(|(_, it)| subject.is(it.holder) && world.is_live(Node::Org(it.org)));
    let grants = held.map(|(id, it)| Grant {
        id: *id,
        holder: it.holder,
        at: world.path(Node::Org(it.org)),
        role: Arc::new(role(it.role)),
        expires_at: it.expires_at,
    });
    Authority { roles: Rules::new(NOW).with_grants(grants), subject }
}

fn require(condition: bool) -> Option<()> {
    condition.then_some(())
}

impl<'a> Draft<'a> {
    pub fn new(world: &'a World, actor: Option<PrincipalId>) -> Self {
        let change = Change::new(NOW, MAX_DEPTH, actor.map(|id| authority(world, id)));
        Self { world, actor, change, emptied: Vec::new(), fault: None }
    }

    pub fn knowing_everything(mut self) -> Self {
        self.load(self.world.everything());
        self.world.invitations.iter().for_each(|(org, role)| self.change.learn_invitation(*org, *role));
        self
    }

    /// `None` if the server would refuse one of the edits as invalid.
    pub fn edited(self, edits: &[Edit]) -> Option<Self> {
        edits.iter().enumerate().try_fold(self, |draft, (step, edit)| draft.edited_at(step, edit))
    }

    pub fn edited_at(mut self, step: usize, edit: &Edit) -> Option<Self> {
        self.change.begin_step(step as u32);
        self.edit(edit.clone()).map(|()| self)
    }

    /// Loads these topics, and settles the change between them.
    pub fn gathered(mut self, topics: &[Topic], whom: Whom) -> Self {
        let gather = |draft: &mut Self, phase: &[Topic]| {
            for topic in phase.iter().filter(|topic| topics.contains(topic)) {
                let needs = draft.change.needs(*topic, whom);
                draft.load_needs(needs);
            }
        };
        gather(&mut self, Topic::BEFORE_SETTLING);
        self.change.settle();
        gather(&mut self, Topic::AFTER_SETTLING);
        self
    }

    fn load_needs(&mut self, mut needs: Vec<Need>) {
        while !needs.is_empty() {
            needs.into_iter().for_each(|need| self.answer(need));
            needs = self.change.missing_references();
        }
    }

    fn answer(&mut self, need: Need) {
        let mut facts = self.world.answer(&need, &mut self.change);
        match &mut self.fault {
            Some(Fault::SkipsNeed(0)) => return self.fault = None,
            Some(Fault::SkipsNeed(later)) => *later -= 1,
            Some(Fault::Withholds(fact)) if matches!(need, Need::Orgs(_) | Need::Resources(_) | Need::Roles(_)) => {
                facts.retain(|other| other != fact);
            }
            _ => {}
        }
        facts.into_iter().for_each(|fact| self.change.learn_stored(self.world.stored(fact)));
        self.change.mark_loaded(need);
    }

    fn load(&mut self, facts: Vec<Recorded>) {
        facts.into_iter().for_each(|fact| self.change.learn_stored(self.world.stored(fact)));
        let needs = self.change.missing_references();
        self.load_needs(needs);
    }

    fn load_need(&mut self, need: Need) {
        let need = self.change.ask(need);
        self.load_needs(vec![need]);
    }

    fn load_node(&mut self, node: Node) {
        self.load_need(match node {
            Node::Org(no) => Need::Orgs(vec![OrgNo(no)]),
            Node::Resource(no) => Need::Resources(vec![ResourceNo(no)]),
        });
    }

    fn live(&mut self, node: Node) -> Option<()> {
        self.load_node(node);
        require(self.change.after().is_live(node))
    }

    fn principal(&mut self, id: PrincipalId) -> Option<PrincipalFact> {
        self.load_need(Need::Principals(vec![id]));
        require(self.change.after().principal_is_live(id))?;
        self.change.after().principal(id).cloned()
    }

    fn usable_principal(&mut self, id: PrincipalId, at: Node) -> Option<()> {
        self.principal(id)?;
        require(self.change.after().can_use_principal(id, at))
    }

    fn usable_role(&mut self, id: RoleRef, at: Node) -> Option<()> {
        self.load_need(Need::Roles(vec![id]));
        self.change.after().role(id)?;
        require(self.change.after().can_use_role(id, at))
    }

    fn edit(&mut self, edit: Edit) -> Option<()> {
        match edit {
            Edit::Put(fact) => self.put(fact, true)?,
            Edit::Remove(fact) => self.put(fact, false)?,
            Edit::Move(node, to) => {
                self.live(node).and(self.live(to))?;
                require(!self.change.after().line(to).any(|above| above == node))?;
                self.edit_node(node, |org| org.parent = to.org(), |resource| resource.within = to)?;
            }
            Edit::MakeRoot(org, grant) => {
                self.live(Node::Org(org))?;
                self.edit_node(Node::Org(org), |org| org.parent = None, |_| ())?;
                let owner = GrantFact { org, holder: self.actor?, role: BuiltIn::Owner.into(), expires_at: None };
                self.put_grant(grant, owner, true)?;
            }
            Edit::Delete(node) => {
                self.live(node)?;
                let is_inside = |policy: &PolicyFact| self.world.line(Node::Org(policy.org)).any(|it| it == node);
                self.load(self.world.policies_where(is_inside));
                self.edit_node(node, |org| org.deleted_at = Some(NOW), |resource| resource.deleted_at = Some(NOW))?;
            }
            Edit::Restore(node) => {
                self.load_node(node);
                let after = self.change.after();
                require(!after.is_live(node) && !after.is_gone(node) && after.is_live(after.line(node).nth(1)?))?;
                self.edit_node(node, |org| org.deleted_at = None, |resource| resource.deleted_at = None)?;
                self.emptied.retain(|org| node != Node::Org(*org));
            }
            Edit::SetKey(node, key) => {
                self.live(node)?;
                self.edit_node(node, |org| org.key = Some(key.clone()), |resource| resource.key = Some(key.clone()))?;
            }
            Edit::SetBilling(org, billing) => {
                self.live(Node::Org(org)).and(self.live(Node::Org(billing)))?;
                require(self.change.after().root(Node::Org(org)) == self.change.after().root(Node::Org(billing)))?;
                self.edit_node(Node::Org(org), |org| org.billing = Some(billing), |_| ())?;
            }
            Edit::HandOver(from, to) => self.hand_over(from, to)?,
            Edit::Merge(from, to) => self.merge(from, to)?,
            Edit::SetActive(id, active) => {
                require(Some(id) != self.actor)?;
                let fact = self.principal(id)?;
                self.change.set_principal(id, Some(PrincipalFact { active, ..fact }));
            }
            Edit::MovePrincipal(id, home) => {
                let fact = self.principal(id)?;
                self.live(Node::Org(home))?;
                self.load_need(Need::HoldingsOf(vec![id]));
                self.change.set_principal(id, Some(PrincipalFact { home: Some(home), ..fact }));
            }
            Edit::DeletePrincipal(id) => self.delete_principal(id)?,
            Edit::MakeToken(id) => {
                self.principal(id)?;
                self.change.act_for(id);
            }
            Edit::Invite(org, role) => {
                self.live(Node::Org(org)).and(self.usable_role(role, Node::Org(org)))?;
                self.change.offer(org, role);
            }
        }
        Some(())
    }

    fn edit_node(
        &mut self,
        node: Node,
        edit_org: impl FnOnce(&mut OrgFact),
        edit_resource: impl FnOnce(&mut ResourceFact),
    ) -> Option<()> {
        match node {
            Node::Org(no) => {
                let mut fact = self.change.after().org(no)?.clone();
                edit_org(&mut fact);
                self.change.set_org(no, fact);
            }
            Node::Resource(no) => {
                let mut fact = self.change.after().resource(no)?.clone();
                let place = (fact.within, fact.deleted_at);
                edit_resource(&mut fact);
                if place != (fact.within, fact.deleted_at) {
                    let is_nested = |other| self.world.line(Node::Resource(other)).any(|above| above == node);
                    self.load(self.world.resources_where(|other, _| is_nested(other)));
                }
                self.change.set_resource(no, fact);
            }
        }
        Some(())
    }

    fn put(&mut self, fact: Recorded, exists: bool) -> Option<()> {
        match fact {
            Recorded::Org(no, org) => {
                self.live(Node::Org(org.parent?))?;
                self.change.set_org(no, org);
            }
            Recorded::Resource(no, resource) => {
                self.live(resource.within)?;
                self.change.set_resource(no, resource);
            }
            Recorded::Membership(membership) => {
                self.principal(membership.group).and(self.principal(membership.member))?;
                self.load(self.world.memberships_where(|it| it.member == membership.member));
                self.change.set_membership(membership, exists);
            }
            Recorded::Grant(id, grant) => self.put_grant(id, grant, exists)?,
            Recorded::Share(id, share) => self.put_share(id, share, exists)?,
            Recorded::Policy(id, policy) => self.put_policy(id, policy, exists)?,
            Recorded::Role(id, role) => {
                self.live(Node::Org(role.home))?;
                self.load_need(Need::Roles(vec![id]));
                self.change.set_role(id, exists.then_some(role));
            }
            other => panic!("no operation puts {other:?}"),
        }
        Some(())
    }

    fn put_grant(&mut self, id: GrantId, grant: GrantFact, exists: bool) -> Option<()> {
        let at = Node::Org(grant.org);
        self.live(at).and(self.usable_principal(grant.holder, at)).and(self.usable_role(grant.role, at))?;
        self.load_need(Need::GrantsAt { orgs: vec![grant.org_no()], holders: Some(vec![grant.holder]) });
        self.change.set_grant(id, exists.then_some(grant));
        Some(())
    }

    fn put_share(&mut self, id: ShareId, share: ShareFact, exists: bool) -> Option<()> {
        let on = Node::Resource(share.resource);
        self.live(on).and(self.usable_role(share.role, on))?;
        match share.with {
            SharedWith::Principal(id) => self.usable_principal(id, on)?,
            SharedWith::Org(org) => {
                self.live(Node::Org(org))?;
                require(self.change.after().root(Node::Org(org)) == self.change.after().root(on))?;
            }
        }
        self.change.set_share(id, exists.then_some(share));
        Some(())
    }

    fn put_policy(&mut self, id: PolicyId, policy: PolicyFact, exists: bool) -> Option<()> {
        self.live(Node::Org(policy.org))?;
        policy.except.iter().try_for_each(|exempt| self.usable_principal(*exempt, Node::Org(policy.org)))?;
        self.change.set_policy(id, exists.then_some(policy));
        Some(())
    }

    fn hand_over(&mut self, from: i64, to: i64) -> Option<()> {
        self.live(Node::Org(from)).and(self.live(Node::Org(to)))?;
        require(!self.change.after().is_under(Node::Org(to), from))?;
        self.load(self.world.orgs_where(|_, org| org.parent == Some(from)));
        for (no, org) in Vec::from_iter(self.change.orgs().iter(Side::After).map(|(no, org)| (no, org.clone()))) {
            if org.parent == Some(from) && org.deleted_at.is_none() {
                self.change.set_org(no, OrgFact { parent: Some(to), ..org });
            }
        }
        self.load_need(Need::ExampleResources(vec![OrgNo(from)]));
        self.change.hand_over(from, to);
        self.edit_node(Node::Org(from), |org| org.deleted_at = Some(NOW), |_| ())?;
        self.change.mark_emptied(from);
        self.emptied.push(from);
        Some(())
    }

    fn merge(&mut self, from: i64, to: i64) -> Option<()> {
        self.hand_over(from, to)?;
        self.load(self.world.grants_where(|grant| grant.org == from));
        self.load(self.world.shares_where(|share| share.with == SharedWith::Org(from)));
        self.load(self.world.principals_where(|_, fact| fact.home == Some(from)));
        self.load(self.world.roles_where(|_, role| role.home == from));
        let known = self.change.clone();
        for (id, fact) in known.principals().iter(Side::After).filter(|(_, fact)| fact.home == Some(from)) {
            self.change.set_principal(id, Some(PrincipalFact { home: Some(to), ..fact.clone() }));
        }
        for (id, role) in known.roles().iter(Side::After).filter(|(_, role)| role.home == from) {
            self.change.set_role(id, Some(RoleFact { home: to, ..role.clone() }));
        }
        for (id, share) in known.shares().iter(Side::After).filter(|(_, share)| share.with == SharedWith::Org(from)) {
            self.change.set_share(id, Some(ShareFact { with: SharedWith::Org(to), ..*share }));
        }
        for (id, grant) in known.grants().iter(Side::After).filter(|(_, grant)| grant.org == from) {
            self.load_need(Need::GrantsAt { orgs: vec![OrgNo(to)], holders: Some(vec![grant.holder]) });
            self.change.set_grant(id, Some(GrantFact { org: to, ..*grant }));
        }
        Some(())
    }

    fn delete_principal(&mut self, id: PrincipalId) -> Option<()> {
        self.principal(id)?;
        self.load_need(Need::HoldingsOf(vec![id]));
        self.load_need(Need::MembersOf(vec![id]));
        let known = self.change.clone();
        let grants = known.grants().iter(Side::After).filter(|(_, grant)| grant.holder == id);
        grants.for_each(|(grant, _)| self.change.set_grant(grant, None));
        let shares = known.shares().iter(Side::After).filter(|(_, share)| share.with == SharedWith::Principal(id));
        shares.for_each(|(share, _)| self.change.set_share(share, None));
        let involves = |Membership { member, group }: &Membership| *member == id || *group == id;
        let memberships = known.membership_facts().iter(Side::After).map(|(membership, _)| membership).filter(involves);
        memberships.for_each(|membership| self.change.set_membership(membership, false));
        self.change.set_principal(id, None);
        Some(())
    }
}
