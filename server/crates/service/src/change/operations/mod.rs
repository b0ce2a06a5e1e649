//! The operations. Each finds what it names in the draft so far, requires its own permission, edits facts and notes its
//! audit event. None judges a law: that is done once, for the whole change.

mod definitions;
mod deletions;
mod members;
mod offboarding;
mod orgs;
mod policies;
mod principals;
mod purge;
mod resources;
mod roles;
mod shares;
mod users;

use orgtree_core::{
    access::require,
    change::{Node, State},
    ids::{OrgId, PrincipalId, ResourceId},
    path::Path,
    permission::{Permission, Permissions},
    problem::Problem,
    role::{Role, RoleRef},
    time::Timestamp,
};
use orgtree_store::facts::select;

use super::{Draft, known};
use crate::Result;

/// The later of two expiries. `None` is never.
fn later(one: Option<Timestamp>, other: Option<Timestamp>) -> Option<Timestamp> {
    one.zip(other).map(|(one, other)| one.max(other))
}

impl Draft<'_> {
    /// An org, in the trash or not, whether or not the caller can see it.
    async fn find_org(&mut self, id: OrgId) -> Result<Option<i64>> {
        if !self.loaded.orgs.contains_key(&id) {
            let found = self.load([select::org(id)]).await?;
            self.loaded.orgs.extend(found.first().and_then(|node| node.org()).map(|no| (id, no)));
        }
        Ok(self.loaded.orgs.get(&id).copied())
    }

    fn is_there(&self, node: Node) -> bool {
        self.change.after().is_live(node) && self.change.sees(node)
    }

    /// A live org that the caller can see.
    pub async fn org(&mut self, id: OrgId) -> Result<i64> {
        self.find_org(id).await?.filter(|no| self.is_there(Node::Org(*no))).ok_or_else(|| Problem::not_found("org"))
    }

    async fn org_if_named(&mut self, id: Option<OrgId>) -> Result<Option<i64>> {
        match id {
            Some(id) => self.org(id).await.map(Some),
            None => Ok(None),
        }
    }

    /// All of them, in the trash or not, or a 404.
    async fn find_resources(&mut self, ids: &[ResourceId]) -> Result<Vec<i64>> {
        let unknown = Vec::from_iter(ids.iter().copied().filter(|id| !self.loaded.resources.contains_key(id)));
        for no in self.load([select::resources_by_id(&unknown)]).await?.into_iter().filter_map(Node::resource) {
            self.loaded.resources.insert(self.resource_id(no)?, no);
        }
        let found = |id| self.loaded.resources.get(id).copied().filter(|no| self.change.sees(Node::Resource(*no)));
        ids.iter().map(found).collect::<Option<_>>().ok_or_else(|| Problem::not_found("resource"))
    }

    /// Live resources that the caller can read: all of them, or a 404.
    async fn resources(&mut self, ids: &[ResourceId]) -> Result<Vec<i64>> {
        let found = self.find_resources(ids).await?;
        let are_live = found.iter().all(|no| self.change.after().is_live(Node::Resource(*no)));
        if are_live { Ok(found) } else { Err(Problem::not_found("resource")) }
    }

    async fn resource(&mut self, id: ResourceId) -> Result<i64> {
        known(self.resources(&[id]).await?.pop())
    }

    /// By the rights that the caller had before the change.
    fn require(&self, node: Node, permission: Permission) -> Result<()> {
        let can_be_denied = Permissions::deniable().has(&permission);
        let held = if can_be_denied { self.change.effective(node) } else { self.change.granted(node) };
        if held.has(&permission) {
            return Ok(());
        }
        let place = match (node, self.change.shown_name(node)) {
            (Node::Org(_), Some(name)) => format!("in {name}"),
            (Node::Org(_), None) => "in the org that it belongs to".into(),
            (Node::Resource(_), _) => format!("such as {}", self.name(node)),
        };
        self.excuse(node, require(&held, permission, &place))
    }

    /// What the caller's roles give at an org's parent, or `None` for a root. An org that the change has moved also
    /// answers to the parent that it had.
    fn at_parent(&self, org: i64) -> Option<Permissions> {
        let at = |state: State| state.org(org)?.parent.map(|parent| self.change.granted(Node::Org(parent)));
        let here = at(self.change.after())?;
        Some(at(self.change.before()).map_or(here.clone(), |there| here.within(&there)))
    }

    /// Whether what is set at a live org shows anywhere that the caller holds a permission: there, or further down.
    fn shows_with(&self, org: i64, permission: Permission) -> Result<bool> {
        let (node, before) = (Node::Org(org), self.change.before());
        let shows = self.change.granted(node).has(&permission)
            || (before.exists(node) && self.caller()?.reach(permission).meets(&before.path(org)));
        Ok(shows && self.change.after().is_live(node))
    }

    /// The stored subtrees that make up what is now below an org. They may also hold what has since left it.
    pub(super) fn stored_subtrees(&self, org: i64) -> Vec<Path> {
        let (before, after) = (self.change.before(), self.change.after());
        let arrived = self.change.moved().filter(|node| after.is_under(*node, org)).filter_map(Node::org);
        Path::topmost(arrived.chain([org]).filter(|top| before.org(*top).is_some()).map(|top| before.path(top)))
    }

    async fn usable_role(&mut self, id: RoleRef, at: Node) -> Result<Role> {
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
    async fn principal(&mut self, id: PrincipalId) -> Result<()> {
        if !self.change.principals().knows(id) {
            self.load([select::principals(&[id])]).await?;
        }
        if self.change.after().principal_is_live(id) { Ok(()) } else { Err(Problem::nobody()) }
    }

    /// A principal that can be given something at a node. `field` names it if it is refused.
    async fn usable_principal(&mut self, id: PrincipalId, at: Node, field: &str) -> Result<()> {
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

    fn check_expiry(&self, expires_at: Option<Timestamp>) -> Result<()> {
        self.caller()?.check_expiry(expires_at)
    }
}
