//! What operations share: finding what they name in the draft so far, and requiring their permission.

use orgtree_core::{
    change::{Node, State},
    ids::{OrgId, PrincipalId, ResourceId},
    moves::authorise_at_parent,
    numbers::{OrgNo, ResourceNo},
    path::Path,
    permission::{Permission, Permissions},
    problem::{Code, Problem},
    role::{Role, RoleRef},
    time::Timestamp,
};
use orgtree_store::facts::select;

use super::{Draft, known};
use crate::{Result, kernel::events::Note};

/// The later of two expiries. `None` is never.
pub fn later(one: Option<Timestamp>, other: Option<Timestamp>) -> Option<Timestamp> {
    one.zip(other).map(|(one, other)| one.max(other))
}

impl Draft<'_> {
    /// An org, in the trash or not, whether or not the caller can see it.
    pub async fn find_org(&mut self, id: OrgId) -> Result<Option<OrgNo>> {
        if !self.loaded.orgs.contains_key(&id) {
            let found = self.load([select::orgs_by_id(&[id])]).await?;
            self.loaded.orgs.extend(found.first().and_then(|node| node.org_no()).map(|no| (id, no)));
        }
        Ok(self.loaded.orgs.get(&id).copied())
    }

    pub fn is_there(&self, node: Node) -> bool {
        self.change.after().is_live(node) && self.change.sees(node)
    }

    /// A live org that the caller can see.
    pub async fn org(&mut self, id: OrgId) -> Result<OrgNo> {
        self.find_org(id).await?.filter(|no| self.is_there(no.node())).ok_or_else(|| Problem::not_found("org"))
    }

    pub async fn org_if_named(&mut self, id: Option<OrgId>) -> Result<Option<OrgNo>> {
        match id {
            Some(id) => self.org(id).await.map(Some),
            None => Ok(None),
        }
    }

    /// All of them, in the trash or not, or a 404.
    pub async fn find_resources(&mut self, ids: &[ResourceId]) -> Result<Vec<ResourceNo>> {
        let unknown = Vec::from_iter(ids.iter().copied().filter(|id| !self.loaded.resources.contains_key(id)));
        for no in self.load([select::resources_by_id(&unknown)]).await?.into_iter().filter_map(Node::resource_no) {
            self.loaded.resources.insert(self.resource_id(no)?, no);
        }
        let found = |id| self.loaded.resources.get(id).copied().filter(|no| self.change.sees(no.node()));
        ids.iter().map(found).collect::<Option<_>>().ok_or_else(|| Problem::not_found("resource"))
    }

    /// Live resources that the caller can read: all of them, or a 404.
    pub async fn resources(&mut self, ids: &[ResourceId]) -> Result<Vec<ResourceNo>> {
        let found = self.find_resources(ids).await?;
        let are_live = found.iter().all(|no| self.change.after().is_live(no.node()));
        if are_live { Ok(found) } else { Err(Problem::not_found("resource")) }
    }

    pub async fn resource(&mut self, id: ResourceId) -> Result<ResourceNo> {
        known(self.resources(&[id]).await?.pop())
    }

    /// By the rights that the caller had before the change.
    pub fn require(&self, node: Node, permission: Permission) -> Result<()> {
        self.unless_only_noted(node, self.change.require(node, permission))
    }

    /// What the caller's roles give at an org's parent, or `None` for a root. An org that the change has moved also
    /// answers to the parent that it had.
    pub fn at_parent(&self, org: OrgNo) -> Option<Permissions> {
        let at = |state: State| state.org_fact(org)?.parent.map(|parent| self.change.granted(Node::Org(parent)));
        let here = at(self.change.after())?;
        Some(at(self.change.before()).map_or(here.clone(), |there| here.within(&there)))
    }

    /// Whether what is set at a live org shows anywhere that the caller holds a permission: there, or further down.
    pub fn shows_with(&self, org: OrgNo, permission: Permission) -> Result<bool> {
        let node = org.node();
        let before = self.change.before();
        let shows = self.change.granted(node).has(&permission)
            || (before.exists(node) && self.caller()?.reach(permission).meets(&before.org_path(org)));
        Ok(shows && self.change.after().is_live(node))
    }

    /// The stored subtrees that make up what is now below an org. They may also hold what has since left it.
    pub fn stored_subtrees(&self, org: OrgNo) -> Vec<Path> {
        let (before, after) = (self.change.before(), self.change.after());
        let arrived = self.change.moved().filter(|node| after.is_in_subtree(*node, org)).filter_map(Node::org_no);
        Path::topmost(
            arrived.chain([org]).filter(|top| before.org_fact(*top).is_some()).map(|top| before.org_path(top)),
        )
    }

    pub async fn usable_role(&mut self, id: RoleRef, at: Node) -> Result<Role> {
        if matches!(id, RoleRef::Custom(_)) && !self.change.roles().knows(id) {
            self.load([select::roles(&[id])]).await?;
        }
        let after = self.change.after();
        after
            .role(id)
            .filter(|_| after.can_use_role(id, at))
            .ok_or_else(|| Problem::invalid("role", "must be a built-in role, or one defined at this org or above it"))
    }

    /// A principal that is not in the trash. Knowing its id is introduction enough.
    pub async fn principal(&mut self, id: PrincipalId) -> Result<()> {
        if !self.change.principals().knows(id) {
            self.load([select::principals(&[id])]).await?;
        }
        if self.change.after().principal_is_live(id) { Ok(()) } else { Err(Problem::nobody()) }
    }

    /// A principal that can be given something at a node. `field` names it if it is refused.
    pub async fn usable_principal(&mut self, id: PrincipalId, at: Node, field: &str) -> Result<()> {
        self.principal(id).await?;
        let after = self.change.after();
        if after.can_use_principal(id, at) {
            return Ok(());
        }
        match after.principal(id).and_then(|group| self.change.shown_name(Node::Org(group.home?))) {
            Some(home) => Err(Problem::invalid(field, format!("is a group that can be used only in {home} and below"))),
            None => Err(Problem::nobody()),
        }
    }

    pub fn check_expiry(&self, expires_at: Option<Timestamp>) -> Result<()> {
        self.caller()?.check_expiry(expires_at)
    }

    /// Passes a check of rights on, unless a lack is only to be noted.
    pub fn unless_only_noted(&self, at: Node, checked: Result<()>) -> Result<()> {
        match (checked, &self.lacked_right) {
            (Err(lack), Some(first)) if self.change.granted(at).has(&Permission::MemberRead) => {
                first.get_or_init(|| lack);
                Ok(())
            }
            (checked, _) => checked,
        }
    }

    pub fn require_at_parent(&self, org: OrgNo, permission: Permission) -> Result<()> {
        let node = org.node();
        let granted = self.change.granted(node);
        let at_parent = self.at_parent(org);
        self.unless_only_noted(node, authorise_at_parent(&self.name(node), &granted, at_parent.as_ref(), permission))
    }

    /// The right to delete something covers what was in it before the change, and not what the change has put there.
    pub fn authorise_deleting_arrivals(&self, container: Node) -> Result<()> {
        let after = self.change.after();
        for node in after.live_below(container).into_iter().filter(|node| self.change.is_moved(*node)) {
            node.org_no().map(|org| self.require_at_parent(org, Permission::OrgDelete)).transpose()?;
            if after.contents(node).resources > 0 {
                self.require(node, Permission::ResourceDelete)?;
            }
        }
        Ok(())
    }

    /// An event about a resource, that is in no log yet.
    pub fn resource_note(&self, action: &'static str, resource: ResourceNo) -> Result<Note> {
        let fact = known(self.change.after().resource_fact(resource))?;
        Ok(Note::new(action, "resource", fact.id.0, &fact.name))
    }

    /// An event about a resource, in its owner's log.
    pub fn owned_note(&self, action: &'static str, resource: ResourceNo) -> Result<Note> {
        Ok(self.resource_note(action, resource)?.at(&self.owner(resource)?))
    }

    pub fn note_new_home(&mut self, note: Note, from: OrgNo, to: OrgNo) -> Result<()> {
        let note = note.between(Some(&self.place(from)?), Some(&self.place(to)?));
        self.record(note.with(|details| details.changed = vec!["org".into()]));
        Ok(())
    }
}

pub fn parent_deleted(name: &str) -> Problem {
    Problem::new(Code::ParentDeleted, format!("What {name} was in is in the trash too. Restore that first."))
}
