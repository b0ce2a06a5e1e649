//! Nobody gives or takes away a permission that their roles do not give them at that place.

use std::collections::BTreeSet;

use self::Exemptions::{Count, DoNotCount};
use super::{at_step, earliest};
use crate::{
    change::{Authority, Change, GrantFact, Node, PolicyFact, ShareFact, Side, State, state::deny},
    delegation,
    ids::PrincipalId,
    permission::{Permission, Permissions},
    problem::Problem,
    role::RoleRef,
    time::{Timestamp, ends_sooner},
    wire::PrincipalKind,
};

/// Whether the actor must have a principal's exemptions too. They need none to take access away, or a deny would keep a
/// leaver in.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Exemptions {
    Count,
    DoNotCount,
}

impl Change {
    pub(super) fn giving(&self, actor: &Authority) -> Option<Problem> {
        earliest([self.edited_holdings(), self.restored_holdings(), self.whole_principals(actor)].into_iter().flatten())
    }

    /// `what` starts the refusal's sentence.
    fn covers_role(&self, state: State, role: RoleRef, at: Node, what: impl Fn(&str) -> String) -> Option<Problem> {
        let role = state.role(role).or(self.before().role(role))?;
        let given = match at {
            Node::Org(_) => role.permissions,
            Node::Resource(_) => role.permissions.within(&Permissions::shareable()),
        };
        delegation::check(&self.granted_at(at, state.time), &given, &what(&role.name)).err()
    }

    /// Both the old and the new value of whatever is edited, and what invitations offer.
    fn edited_holdings(&self) -> Option<Problem> {
        let the_role = |name: &str| format!("The {name} role");
        // What a deleted principal held is judged with the principal.
        let is_judged = |id: uuid::Uuid, holder: Option<PrincipalId>| {
            !self.not_restored.contains_key(&id) && holder.is_none_or(|holder| self.after().principal(holder).is_some())
        };
        let mut faults = Vec::new();
        let mut note = |fault: Option<Problem>, step: u32| faults.extend(fault.map(|fault| at_step(fault, step)));
        for edit in self.grants.touched() {
            for (side, grant) in edit.sides().filter(|(_, grant)| is_judged(edit.key.0, Some(grant.holder))) {
                note(self.covers_role(self.state(side), grant.role, Node::Org(grant.org), the_role), edit.step);
            }
        }
        for edit in self.shares.touched() {
            for (side, share) in edit.sides().filter(|(_, share)| is_judged(edit.key.0, share.with.principal())) {
                note(
                    self.covers_role(self.state(side), share.role, Node::Resource(share.resource), the_role),
                    edit.step,
                );
            }
        }
        for edit in self.roles.touched() {
            // A merge hands a role on as it is, which gives nobody anything.
            let is_handed_on = edit.before.zip(edit.after).is_some_and(|(before, after)| {
                before.home != after.home && (&before.name, &before.permissions) == (&after.name, &after.permissions)
            });
            for (side, role) in edit.sides().filter(|_| !is_handed_on) {
                note(self.covers_role(self.state(side), edit.key, Node::Org(role.home), the_role), edit.step);
            }
        }
        for edit in self.policies.touched().filter(|edit| is_judged(edit.key.0, None)) {
            for (_, policy) in edit.sides() {
                let held = self.granted(Node::Org(policy.org));
                note(delegation::check(&held, &policy.permissions, "This policy").err(), edit.step);
            }
        }
        for (org, role, step) in &self.offers {
            note(self.covers_role(self.after(), *role, Node::Org(*org), the_role), *step);
        }
        earliest(faults)
    }

    /// Bringing a grant or share back is giving it.
    fn restored_holdings(&self) -> Option<Problem> {
        // Nothing comes out of the trash unless something in it is shifted.
        self.shifted().find_map(|node| self.before().trashed_with(node))?;
        let fault = |role: RoleRef, at: Node, revived: Node| {
            let restored = self.before().trashed_with(revived)?;
            let what = |_: &str| format!("Access that would come back with {}", self.called(restored));
            Some(at_step(self.covers_role(self.after(), role, at, what)?, self.step_of(restored).unwrap_or(self.step)))
        };
        let grants = self.grants.iter(Side::After).filter(|(_, grant)| self.now.is_within(grant.expires_at));
        let grants =
            grants.map(|(_, grant)| (grant.role, Node::Org(grant.org))).filter(|(_, at)| self.is_restored(*at));
        let shares = self.shares.iter(Side::After).filter(|(_, share)| self.now.is_within(share.expires_at));
        let shares = shares.filter_map(|(_, share)| {
            let on = Node::Resource(share.resource);
            let ends = [Some(on), share.with.org().map(Node::Org)].into_iter().flatten();
            let revived = ends.clone().find(|end| self.is_restored(*end))?;
            ends.clone().all(|end| self.after().is_live(end)).then(|| fault(share.role, on, revived))?
        });
        earliest(grants.filter_map(|(role, at)| fault(role, at, at)).chain(shares))
    }

    /// Joining or leaving a group, holding a service account's token, and deleting or restoring either, gives or takes
    /// all that it holds.
    fn whole_principals(&self, actor: &Authority) -> Option<Problem> {
        let (before, after) = (self.before(), self.after());
        let mut faults = Vec::new();
        let mut check = |id: PrincipalId, step: Option<u32>, exemptions, counts: &dyn Fn(Node) -> bool| {
            let fault = self.covers_principal(actor, id, self.now, exemptions, counts);
            faults.extend(fault.map(|fault| at_step(fault, step.unwrap_or(self.step))));
        };
        let mut checked = BTreeSet::new();
        for edit in self.memberships.touched().filter(|edit| after.principal(edit.key.member).is_some()) {
            let group = edit.key.group;
            let only_takes =
                edit.after.is_none_or(|is| edit.before.is_some_and(|was| ends_sooner(is.expires_at, was.expires_at)));
            let exemptions = if only_takes || self.delegated.contains(&group) { DoNotCount } else { Count };
            if checked.insert((group, exemptions)) {
                check(group, Some(edit.step), exemptions, &|_| true);
            }
        }
        self.acted_for.iter().for_each(|(id, step)| check(*id, Some(*step), Count, &|_| true));
        self.taken_from.iter().for_each(|(id, step)| check(*id, Some(*step), DoNotCount, &|_| true));

        let crosses_trees = self.shifted().any(|node| before.root(node) != after.root(node));
        for (id, principal) in self.principals.iter(Side::Before) {
            let Some(home) = principal.home.map(Node::Org) else { continue };
            let Some(new_home) = after.principal(id).and_then(|principal| principal.home).map(Node::Org) else {
                check(id, self.principals.step(id), DoNotCount, &|_| true);
                continue;
            };
            let step = self.principals.step(id).or(self.step_that_placed(new_home));
            match (before.is_live(home), after.is_live(new_home)) {
                (false, true) => check(id, step, Count, &|_| true),
                // What it holds in the org that is deleted goes by the right to delete that org.
                (true, false) => check(id, step, DoNotCount, &|at| after.is_live(at)),
                _ => {}
            }
            // From then on another tree would have given it that, and anybody who can make it a token could use it.
            let may_part = crosses_trees || before.root(home) != after.root(new_home);
            if may_part && principal.kind == PrincipalKind::ServiceAccount {
                check(id, step, Count, &|at| after.root(at) != after.root(new_home));
            }
        }
        earliest(faults)
    }

    /// When the actor could no longer make this service account a token, and so when one that they make now must end.
    /// What the account holds is loaded.
    #[doc(hidden)]
    pub fn manages_until(&self, account: PrincipalId) -> Option<Timestamp> {
        let actor = self.actor.as_ref()?;
        let home = Node::Org(self.after().principal(account)?.home?);
        self.actors_expiries(actor).into_iter().find(|time| {
            !self.granted_at(home, *time).has(&Permission::MemberManage)
                || self.covers_principal(actor, account, *time, Count, &|_| true).is_some()
        })
    }

    /// Whether the actor holds all that a principal does, at the nodes that count: its roles, its shares and its
    /// exemptions, in the trash too. What another tree gives a service account never stands in its managers' way.
    fn covers_principal(
        &self,
        actor: &Authority,
        id: PrincipalId,
        time: Timestamp,
        exemptions: Exemptions,
        counts: &dyn Fn(Node) -> bool,
    ) -> Option<Problem> {
        let before = self.before().at(time);
        let principal = before.principal(id)?;
        let tree = principal
            .home
            .filter(|_| principal.kind == PrincipalKind::ServiceAccount)
            .map(|home| before.root(Node::Org(home)));
        let counts = |fact: uuid::Uuid, at: Node| {
            tree.is_none_or(|tree| before.root(at) == tree)
                && counts(at)
                && !before.is_gone(at)
                && !self.not_restored.contains_key(&fact)
        };
        let identities: Vec<PrincipalId> = before.groups_of(id).chain([id]).collect();
        let what = |_: &str| format!("What {} holds", principal.name);

        let grants = before
            .referring_to_any::<GrantFact>(identities.clone())
            .into_iter()
            .filter(|(_, grant)| time.is_within(grant.expires_at));
        let grants = grants.map(|(id, grant)| (id.0, grant.role, Node::Org(grant.org)));
        let shares = before
            .referring_to_any::<ShareFact>(identities.clone())
            .into_iter()
            .filter(|(_, share)| time.is_within(share.expires_at));
        let shares = shares.map(|(id, share)| (id.0, share.role, Node::Resource(share.resource)));
        let mut roles = grants.chain(shares).filter(|(fact, _, at)| counts(*fact, *at));
        roles.find_map(|(_, role, at)| self.covers_role(before, role, at, what)).or_else(|| {
            let policies =
                before.referring_to_any::<PolicyFact>(identities.clone()).into_iter().filter(|_| exemptions == Count);
            policies.filter(|(id, policy)| counts(id.0, Node::Org(policy.org))).find_map(|(id, policy)| {
                let held = self.granted_at(Node::Org(policy.org), time);
                delegation::check_exemption(&self.actor_at(actor, time), &held, &deny(id, policy)?, &principal.name)
                    .err()
            })
        })
    }
}
