//! Sharing single resources.

use orgtree_core::{
    change::{Node, ShareFact, SharedWith, Side},
    ids::{PrincipalId, ResourceId, ShareId},
    permission::{Permission, Permissions},
    problem::Problem,
    role::RoleRef,
    time::{Timestamp, ends_sooner},
    wire::{Handle, NewShare},
};
use orgtree_store::{facts::select, new_id, phrase, phrases::Piece};

use crate::{
    Result,
    kernel::{
        change::{
            Draft,
            definition::{Definition, Subject},
            known,
        },
        events::Note,
        locks::Locks,
        phrasing::{lasting, org_named, until, with_clauses},
    },
};

/// With an org or a principal.
pub fn create(
    resource: ResourceId,
    org: Option<Handle>,
    principal_id: Option<PrincipalId>,
    role: RoleRef,
    expires_at: Option<Timestamp>,
) -> Definition<ShareId> {
    let recipients = org.iter().map(org_named).chain(principal_id.map(Piece::Recipient)).collect();
    let sentence =
        [phrase!["Share ", resource, " with "], recipients, phrase![" as ", role, until(expires_at)]].concat();
    let definition = Definition::new(sentence, Locks::tree_of(resource.0), move |draft| {
        Box::pin(async move {
            let new = NewShare { org_id: draft.id_if("orgId", org)?, principal_id, role, expires_at };
            draft.create_share(resource, new).await
        })
    });
    definition.about(Subject::NewShare)
}

pub fn update(share: Handle, expires_at: Option<Timestamp>) -> Definition {
    let sentence = with_clauses(phrase!["Change ", Piece::Share(share.clone())], [Some(lasting(expires_at))]);
    Definition::new(sentence, Locks::trees([&share]), move |draft| {
        Box::pin(async move { draft.update_share(draft.id("shareId", share)?, expires_at).await })
    })
}

pub fn delete(share: Handle) -> Definition {
    Definition::new(phrase!["End ", Piece::Share(share.clone())], Locks::trees([&share]), |draft| {
        Box::pin(async { draft.delete_share(draft.id("shareId", share)?).await })
    })
}

impl Draft<'_> {
    /// The share of the same resource, in the same role, with the same recipient. There is at most one.
    pub fn same_share(&self, like: &ShareFact) -> Option<(ShareId, ShareFact)> {
        let mut shares = self.change.after().shares_on(like.resource).map(|(id, share)| (id, *share));
        shares.find(|(_, share)| (share.with, share.role) == (like.with, like.role))
    }

    /// Its recipient may be in the trash. To take access away, the caller's roles are enough, whatever is denied.
    async fn managed_share(&mut self, id: ShareId, only_takes: impl Fn(&ShareFact) -> bool) -> Result<ShareFact> {
        self.load([select::share(id)]).await?;
        let share = *self.change.shares().get(Side::After, id).ok_or_else(|| Problem::not_found("share"))?;
        let on = Node::Resource(share.resource);
        let may_take = self.change.after().is_live(on) && self.change.granted(on).has(&Permission::ResourceShare);
        match (only_takes(&share) && may_take, self.is_there(on)) {
            (true, _) => Ok(share),
            (false, true) => self.require(on, Permission::ResourceShare).map(|()| share),
            (false, false) => Err(Problem::not_found("share")),
        }
    }

    /// Sharing the same role with the same recipient again only sets when it ends.
    async fn create_share(&mut self, resource: ResourceId, new: NewShare) -> Result<ShareId> {
        let resource = self.resource(resource).await?;
        let on = resource.node();
        self.require(on, Permission::ResourceShare)?;
        let with = match (new.principal_id, new.org_id) {
            (Some(principal), None) => {
                self.usable_principal(principal, on, "principalId").await?;
                SharedWith::Principal(principal)
            }
            (None, Some(org)) => {
                // The recipient need not be visible.
                let org = self.find_org(org).await?;
                let after = self.change.after();
                let org = org.filter(|org| after.is_live(org.node()) && after.root(org.node()) == after.root(on));
                SharedWith::Org(org.ok_or_else(|| Problem::not_found("org in this tree"))?.0)
            }
            _ => return Err(Problem::invalid("orgId", "or principalId is required, but not both")),
        };
        if self.usable_role(new.role, on).await?.permissions.within(&Permissions::shareable()).is_empty() {
            return Err(Problem::invalid(
                "role",
                "must give something that a share can carry, such as seeing resources",
            ));
        }
        let share =
            ShareFact { resource: resource.0, with, role: new.role, expires_at: None, created_by: self.caller()?.id() };
        let (id, share) = self.same_share(&share).unwrap_or_else(|| (new_id(), share));
        self.put_share(id, ShareFact { expires_at: new.expires_at, ..share }).map(|()| id)
    }

    async fn update_share(&mut self, id: ShareId, expires_at: Option<Timestamp>) -> Result<()> {
        let share = self.managed_share(id, |share| ends_sooner(expires_at, share.expires_at)).await?;
        self.put_share(id, ShareFact { expires_at, ..share })
    }

    async fn delete_share(&mut self, id: ShareId) -> Result<()> {
        self.managed_share(id, |_| true).await?;
        self.drop_share(id)
    }

    pub fn put_share(&mut self, id: ShareId, share: ShareFact) -> Result<()> {
        self.check_expiry(share.expires_at)?;
        let old = self.change.shares().get(Side::After, id).copied();
        if old != Some(share) {
            let note = self.share_note(if old.is_some() { "share.update" } else { "share.create" }, &share)?;
            self.record(note.value("expiry", old.unwrap_or(share).expires_at, share.expires_at));
        }
        self.change.set_share(id, Some(share));
        Ok(())
    }

    /// Removes a share that is loaded, and that the caller has been found to have the right to remove.
    pub fn drop_share(&mut self, id: ShareId) -> Result<()> {
        self.record(self.share_note("share.delete", known(self.change.shares().get(Side::After, id))?)?);
        self.change.set_share(id, None);
        Ok(())
    }

    /// A share with an org is in that org's log too.
    fn share_note(&self, action: &'static str, share: &ShareFact) -> Result<Note> {
        let org = self.place_if(share.with.org_no())?;
        let principal = share.with.principal().map(|id| self.who(id)).transpose()?;
        let note =
            self.owned_note(action, share.resource_no())?.between(None, org.as_ref()).concerning(principal.as_ref());
        Ok(note.role(&self.role(share.role)?, share.expires_at))
    }
}
