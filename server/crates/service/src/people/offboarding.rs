//! Removing all that someone holds in a subtree, in the trash too.

use std::collections::BTreeSet;

use orgtree_core::{
    change::{At, GrantFact, MembershipFact, Need, Node, PolicyFact, Rights, ShareFact},
    ids::{OrgId, PrincipalId},
    numbers::OrgNo,
    permission::Permission,
    problem::Problem,
    text::listed,
    wire::{Handle, LeftBehind, PolicyPatch},
};
use orgtree_store::{
    self as store, credentials::Maker, facts::select, invitations::InvitationRow, phrase, plans::PlanRow,
};

use crate::{
    Result,
    kernel::{
        change::{
            Draft,
            definition::{Definition, Subject},
        },
        events::Note,
        locks::Locks,
        phrasing::{org_named, with_clauses},
    },
};

pub fn remove(org: Handle, person: PrincipalId, also_end: Vec<LeftBehind>) -> Definition {
    let endings = also_end.iter().map(|kind| match kind {
        LeftBehind::Tokens => "revoke the tokens that they made",
        LeftBehind::Exemptions => "end their exemptions",
        _ => "hold the plans that they have scheduled",
    });
    let endings = (!also_end.is_empty()).then(|| phrase!["also ", listed(endings)]);
    let sentence = with_clauses(phrase!["Remove ", person, " from ", org_named(&org)], [endings]);
    let definition = Definition::new(sentence, Locks::trees([&org]), move |draft| {
        Box::pin(async move { draft.remove_person(draft.id("orgId", org)?, person, also_end).await })
    });
    definition.about(Subject::Leaver(person))
}

impl Draft<'_> {
    async fn remove_person(&mut self, org: OrgId, person: PrincipalId, also_end: Vec<LeftBehind>) -> Result<()> {
        let held_something = self.remove_holdings(org, person).await?;
        let top = self.org(org).await?;
        let held_something = self.forget_dormant_groups(person, top).await? || held_something;
        // What a former member has left behind can still be ended.
        let caller = self.caller()?;
        let seen = if also_end.is_empty() { caller.seen_people() } else { caller.people_past_and_present() };
        if !held_something && !store::principals::is_seen(&mut self.tx, person, seen).await? {
            return Err(Problem::nobody());
        }
        if !held_something {
            // It still keeps what was prepared for them from being applied.
            self.record(Note::principal("person.remove", &self.who(person)?).at(&self.place(top)?));
        }
        for kind in &also_end {
            match kind {
                LeftBehind::Tokens => self.revoke_tokens_left_by(person, top).await?,
                LeftBehind::Exemptions => self.end_exemptions(person, top).await?,
                _ => self.plans_left_by(person, top).await.map(|plans| self.hold(plans, top))?,
            }
        }
        self.records.also_ended.extend(also_end);
        Ok(())
    }

    /// Someone whom a directory calls inactive would otherwise get its groups back with their next `active: true`.
    async fn forget_dormant_groups(&mut self, person: PrincipalId, top: OrgNo) -> Result<bool> {
        let groups = store::directories::groups::dormant_in(&mut self.tx, person).await?;
        let groups = Vec::from_iter(groups.into_iter().map(|(group, _)| group));
        self.load([select::principals(&groups)]).await?;
        let after = self.change.after();
        let homes = groups.into_iter().filter_map(|group| Some((group, after.principal(group)?.home_no()?)));
        let inside = Vec::from_iter(homes.filter(|(_, home)| after.is_in_subtree(home.node(), top)));
        for (group, home) in &inside {
            let note = Note::principal("group.removeMember", &self.who(*group)?).at(&self.place(*home)?);
            self.record(note.concerning(&self.who(person)?));
            self.records.not_returning.push((*group, person));
        }
        Ok(!inside.is_empty())
    }

    /// With the invitations that those tokens have made, and the plans that they have scheduled.
    async fn revoke_tokens_left_by(&mut self, person: PrincipalId, top: OrgNo) -> Result<()> {
        let is_theirs = |maker: Option<Maker>| maker.is_some_and(|maker| maker.id == person);
        let mut accounts = BTreeSet::new();
        for (token, left) in self.tokens_left_by(person, top).await?.into_iter().filter(|(_, left)| left.is_managed) {
            self.change.take_from(left.holder.id);
            self.drop_token(&token)?;
            if accounts.insert(left.holder.id) {
                let mut plans = self.plans_left_by(left.holder.id, top).await?;
                plans.retain(|plan| is_theirs(plan.terms.as_ref().and_then(|terms| terms.0.maker)));
                self.hold(plans, top);
            }
        }
        let tops = self.stored_subtrees(top);
        let mut invitations = store::invitations::within(&mut self.tx, &tops, self.change.now()).await?;
        invitations.retain(|invitation| is_theirs(invitation.maker.as_ref().map(|maker| maker.0)));
        self.lapse(invitations).await
    }

    /// A policy above the subtree bears on other orgs too, and stays as it is.
    async fn end_exemptions(&mut self, person: PrincipalId, top: OrgNo) -> Result<()> {
        let after = self.change.after();
        let policies = after.referring::<PolicyFact>(person).into_iter().filter(|(_, policy)| {
            let at = Node::Org(policy.org);
            after.is_in_subtree(at, top) && after.is_live(at) && self.change.granted(at).has(&Permission::PolicyManage)
        });
        for (id, mut except) in Vec::from_iter(policies.map(|(id, policy)| (id, policy.except.clone()))) {
            except.retain(|exempt| *exempt != person);
            self.update_policy(id, PolicyPatch { permissions: None, except: Some(except), types: None }).await?;
        }
        Ok(())
    }

    /// Likewise, only those of the subtree.
    fn hold(&mut self, plans: Vec<PlanRow>, top: OrgNo) {
        let top_path = self.change.before().org_path(top);
        for plan in plans {
            if plan.org.as_ref().is_some_and(|org| top_path.contains(&org.path)) {
                self.record(Note::plan("plan.hold", &plan));
                self.records.held_plans.push(plan);
            }
        }
    }

    /// Their grants, their shares, their memberships of groups defined there, and the open invitations to their address.
    /// Returns whether there were any. The invitations that they have sent end too. No deny stands in the way.
    pub async fn remove_holdings(&mut self, org: OrgId, person: PrincipalId) -> Result<bool> {
        let top = self.org(org).await?;
        self.require(top.node(), Permission::MemberManage)?;
        self.load([select::principals(&[person])]).await?;
        self.load_need(Need::HoldingsOf(vec![person])).await?;
        let mut invitations = self.invitations_to(person).await?;

        let after = self.change.after();
        let is_inside = |node: Node| after.is_in_subtree(node, top) && !after.is_gone(node);
        let grants =
            after.referring::<GrantFact>(person).into_iter().filter(|(_, grant)| is_inside(Node::Org(grant.org)));
        let grants = Vec::from_iter(grants.map(|(id, _)| id));
        let shares = after.referring::<ShareFact>(person).into_iter();
        let shares = shares.filter(|(_, share)| is_inside(Node::Resource(share.resource)));
        let shares = Vec::from_iter(shares.map(|(id, share)| (id, share.resource_no())));
        let groups = after
            .referring::<MembershipFact>(person)
            .into_iter()
            .map(|(membership, _)| membership)
            .filter(|held| held.member == person);
        let groups = groups.filter_map(|held| Some((held.group, Node::Org(after.principal(held.group)?.home?))));
        let groups = Vec::from_iter(groups.filter(|(_, home)| is_inside(*home)));
        invitations
            .retain(|invitation| is_inside(invitation.at.no().node()) && !self.records.ends_invitation(invitation.id));

        let holds_nothing = grants.is_empty() && shares.is_empty() && groups.is_empty() && invitations.is_empty();
        for grant in grants {
            self.revoke(grant)?;
        }
        for (group, home) in groups {
            self.require(home, Permission::MemberManage)?;
            self.put_membership(group, person, None)?;
        }
        for (share, resource) in shares {
            // The resource may be hidden from the caller, so the refusal names its owner.
            let place = format!("in {}", self.name(self.owner(resource)?.no().node()));
            Rights::by_roles(self.change.granted(resource.node()))
                .require(Permission::ResourceShare, At::Phrase(&place))?;
            self.drop_share(share)?;
        }
        for invitation in invitations {
            self.withdraw(invitation).await?;
        }
        let mut sent = store::invitations::sent_by(&mut self.tx, &[person], self.change.now()).await?;
        let tops = self.stored_subtrees(top);
        sent.retain(|invitation| tops.iter().any(|top| top.contains(&invitation.at.path)));
        self.lapse(sent).await?;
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
