//! Finding a deleted group, service account or role in the journal, to name it or to bring it back.

use orgtree_core::{
    change::{Fact, PrincipalFact, RoleFact},
    ids::PrincipalId,
    numbers::OrgNo,
    permission::Permission,
    role::RoleRef,
    wire::PrincipalKind,
};
use orgtree_store::{self as store, facts::select, undoing::Deleted};
use uuid::Uuid;

use super::{Draft, known};
use crate::{Result, kernel::events::Wording};

impl Draft<'_> {
    /// The name and the home of a deleted group or service account, if the caller could have listed it there.
    pub async fn deleted_principal(&mut self, kind: PrincipalKind, id: PrincipalId) -> Result<Option<(String, OrgNo)>> {
        let home = PrincipalFact::home_no;
        let found = self.last_deleted(Wording::of(kind).delete, id.0, home, Permission::MemberRead).await?;
        Ok(found.and_then(|found| Some((found.name, found.fact.home_no()?))))
    }

    pub async fn deleted_role(&mut self, id: RoleRef) -> Result<Option<RoleFact>> {
        let RoleRef::Custom(id) = id else { return Ok(None) };
        let home = |fact: &RoleFact| Some(fact.home_no());
        Ok(self.last_deleted("role.delete", id.0, home, Permission::OrgRead).await?.map(|found| found.fact))
    }

    async fn last_deleted<V: Fact + Send>(
        &mut self,
        action: &str,
        id: Uuid,
        home: fn(&V) -> Option<OrgNo>,
        shows_with: Permission,
    ) -> Result<Option<Deleted<V>>> {
        let Some(found) = store::undoing::last_deleted(&mut self.tx, action, id).await? else { return Ok(None) };
        let home = known(home(&found.fact))?;
        if !store::undoing::purged_since(&mut self.tx, found.change, &[home.node()].into()).await?.is_empty() {
            return Ok(None);
        }
        self.load([select::orgs(&[home])]).await?;
        Ok(self.change.granted(home.node()).has(&shows_with).then_some(found))
    }
}
