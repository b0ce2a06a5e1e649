//! Removing all that someone holds in a subtree, in the trash too.

use orgtree_core::{
    change::{At, Need, Node, Side},
    ids::{OrgId, PrincipalId},
    permission::Permission,
    problem::Problem,
    wire::Handle,
};
use orgtree_store::{self as store, facts::select, invitations::InvitationRow, phrase};

use crate::{
    Result,
    kernel::{
        change::{
            Draft,
            definition::{Definition, Subject},
        },
        locks::Locks,
        phrasing::org_named,
    },
};

pub fn remove(org: Handle, person: PrincipalId) -> Definition {
    let sentence = phrase!["Remove ", person, " from ", org_named(&org)];
    let definition = Definition::new(sentence, Locks::trees([&org]), move |draft| {
        Box::pin(async move { draft.remove_person(draft.id("orgId", org)?, person).await })
    });
    definition.about(Subject::Leaver(person))
}

impl Draft<'_> {
    async fn remove_person(&mut self, org: OrgId, person: PrincipalId) -> Result<()> {
        let held_something = self.remove_holdings(org, person).await?;
        let seen = self.caller()?.seen_people();
        if !held_something && !store::principals::is_seen(&mut self.tx, person, seen).await? {
            return Err(Problem::nobody());
        }
        Ok(())
    }

    /// Their grants, their shares, their memberships of groups defined there, and the open invitations to their address.
    /// Returns whether there were any.
    pub async fn remove_holdings(&mut self, org: OrgId, person: PrincipalId) -> Result<bool> {
        let top = self.org(org).await?;
        self.require(top.node(), Permission::MemberManage)?;
        self.load([select::principals(&[person])]).await?;
        self.load_need(Need::HoldingsOf(vec![person])).await?;
        let mut invitations = self.invitations_to(person).await?;

        let change = &self.change;
        let after = self.change.after();
        let is_inside = |node: Node| after.is_in_subtree(node, top) && !after.is_gone(node);
        let grants = change
            .grants()
            .iter(Side::After)
            .filter(|(_, grant)| grant.holder == person && is_inside(Node::Org(grant.org)));
        let grants = Vec::from_iter(grants.map(|(id, _)| id));
        let shares = change.shares().iter(Side::After).filter(|(_, share)| share.with.principal() == Some(person));
        let shares = shares.filter(|(_, share)| is_inside(Node::Resource(share.resource)));
        let shares = Vec::from_iter(shares.map(|(id, share)| (id, share.resource_no())));
        let groups = change
            .memberships()
            .iter(Side::After)
            .map(|(membership, ())| membership)
            .filter(|held| held.member == person);
        let groups = groups.filter_map(|held| Some((held.group, Node::Org(after.principal(held.group)?.home?))));
        let groups = Vec::from_iter(groups.filter(|(_, home)| is_inside(*home)));
        invitations
            .retain(|invitation| is_inside(invitation.at.no().node()) && !self.withdrawn.contains(&invitation.id));

        let holds_nothing = grants.is_empty() && shares.is_empty() && groups.is_empty() && invitations.is_empty();
        for grant in grants {
            self.revoke(grant)?;
        }
        for (group, home) in groups {
            self.require(home, Permission::MemberManage)?;
            self.put_membership(group, person, false)?;
        }
        for (share, resource) in shares {
            // The resource may be hidden from the caller, so the refusal names its owner.
            let place = format!("in {}", self.name(self.owner(resource)?.no().node()));
            self.change.rights(resource.node()).require(Permission::ResourceShare, At::Phrase(&place))?;
            self.drop_share(share)?;
        }
        for invitation in invitations {
            self.withdraw(invitation).await?;
        }
        self.offboarded.push((person, top));
        Ok(!holds_nothing)
    }

    async fn invitations_to(&mut self, person: PrincipalId) -> Result<Vec<InvitationRow>> {
        let Some(email) = self.references(vec![person]).await?.remove(&person).and_then(|who| who.email) else {
            return Ok(Vec::new());
        };
        let invitations = store::invitations::to_address(&mut self.tx, &email, self.change.now()).await?;
        self.load([select::orgs(&Vec::from_iter(invitations.iter().map(|row| row.at.no())))]).await?;
        Ok(invitations)
    }
}
