//! The Owner role that goes to whoever makes an org a root, and that ends when the org goes back.

use std::collections::BTreeSet;

use orgtree_core::{
    change::{GrantFact, Node, Recorded, Side},
    ids::GrantId,
    numbers::OrgNo,
    role::BuiltIn,
    wire::WarningCode,
};
use orgtree_store::{self as store, facts::select, journal};

use super::{Draft, notices::warning};
use crate::{Result, kernel::events::Note};

/// The grant that came with an org's becoming a root, as it was before that and after.
struct Given {
    id: GrantId,
    before: Option<GrantFact>,
    after: GrantFact,
}

impl Draft<'_> {
    /// Call it once, after the last operation. An undo removes the grant by a step of its own, and leaves nothing to do.
    pub(super) async fn settle_owner_grants(&mut self) -> Result<()> {
        let parents = self.change.orgs().edits().filter_map(|it| Some((it.key, it.before?.parent, it.after?.parent)));
        let edges = parents.filter(|(_, before, after)| before.is_some() != after.is_some());
        for (org, is_root) in Vec::from_iter(edges.map(|(org, _, after)| (OrgNo(org), after.is_none()))) {
            if is_root { self.tell_of_owner_grant(org)? } else { self.take_back_owner_grant(org, org).await? }
        }
        Ok(())
    }

    fn tell_of_owner_grant(&mut self, org: OrgNo) -> Result<()> {
        let given = self.root_grants.get(&org).map(|(id, _)| *id).filter(|id| self.change.grants().is_edited(*id));
        let Some(grant) = given.and_then(|id| self.change.grants().get(Side::After, id).copied()) else {
            return Ok(());
        };
        self.note_owner_grant("member.add", &grant)?;
        let detail = format!(
            "You are given the Owner role at {}, since an organisation needs an owner of its own. Moving or merging it straight back into the tree that it leaves removes that role.",
            self.name(org.node())
        );
        self.owner_grant_warnings.push(warning(WarningCode::OwnerGrant, detail));
        Ok(())
    }

    /// For a root whose contents have come to be in the tree of `arrival`.
    pub async fn take_back_owner_grant(&mut self, org: OrgNo, arrival: OrgNo) -> Result<()> {
        let Some(Given { id, before, after }) = self.grant_given_on_leaving(org, arrival).await? else {
            return Ok(());
        };
        let action = if before.is_some() { "member.update" } else { "member.remove" };
        self.note_owner_grant(action, &before.unwrap_or(after))?;
        self.change.set_grant(id, before);
        let detail = format!(
            "This takes back the Owner role that {} was given when {} became a separate organisation.",
            self.person_name(after.holder),
            self.name(org.node())
        );
        self.owner_grant_warnings.push(warning(WarningCode::OwnerGrant, detail));
        Ok(())
    }

    fn note_owner_grant(&mut self, action: &'static str, grant: &GrantFact) -> Result<()> {
        let note = Note::principal(action, &self.who(grant.holder)?).at(&self.place(grant.org_no())?);
        self.record(note.role(&self.role(grant.role)?, grant.expires_at));
        Ok(())
    }

    /// `None` unless `arrival` is in the tree that the org left, and nobody has changed that grant since.
    async fn grant_given_on_leaving(&mut self, org: OrgNo, arrival: OrgNo) -> Result<Option<Given>> {
        let id = self.org_id(org)?;
        let edits = journal::edits_of(&mut self.tx, &[org.node()].into()).await?;
        let left = edits.iter().rev().find_map(|edit| match &edit.sides {
            [Some(Recorded::Org(_, was)), Some(Recorded::Org(_, is))] if is.id == id && is.parent.is_none() => {
                Some((edit.change, was.parent_no()?))
            }
            _ => None,
        });
        let Some((change, parent)) = left else { return Ok(None) };
        self.load([select::orgs(&[parent]), select::grants_at(&[org])]).await?;
        let is_purged =
            !store::undoing::purged_since(&mut self.tx, change, &BTreeSet::from([parent.node()])).await?.is_empty();
        let after = self.change.after();
        if is_purged || after.root(parent.node()) != after.root(arrival.node()) {
            return Ok(None);
        }
        let maker = journal::actor(&mut self.tx, change).await?;
        let given = journal::edits(&mut self.tx, change).await?.into_iter().find_map(|edit| {
            let [before, after] = edit.sides.map(|side| match side {
                Some(Recorded::Grant(id, grant)) => Some((id, grant)),
                _ => None,
            });
            let (id, after) = after?;
            let is_it = Node::Org(after.org) == org.node()
                && Some(after.holder) == maker
                && after.role == BuiltIn::Owner.into();
            is_it.then_some(Given { id, before: before.map(|(_, grant)| grant), after })
        });
        Ok(given.filter(|given| self.change.grants().get(Side::After, given.id) == Some(&given.after)))
    }
}
