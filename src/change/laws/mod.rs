//! The laws, which hold for every change, whatever operations it is made of.

mod giving;
mod growth;
mod leavers;
mod shape;

pub use self::leavers::Departure;
use super::{Authority, Change, NotLoaded, Topic, Topic::*};
use crate::problem::Problem;

/// A change that has passed every law. Only judging makes one, and the store writes nothing else.
#[derive(Clone, Copy, Debug)]
pub struct Lawful<'a>(&'a Change);

impl std::ops::Deref for Lawful<'_> {
    type Target = Change;

    fn deref(&self) -> &Change {
        self.0
    }
}

/// Each problem's `operation` is the step at fault.
#[derive(Debug)]
pub enum Judgement<'a> {
    Lawful(Lawful<'a>),
    /// The actor may not ask for it.
    Refused(Problem),
    /// The tree cannot take it: the first fault of each kind. Never empty.
    Blocked(Vec<Problem>),
}

fn at_step(mut problem: Problem, step: u32) -> Problem {
    problem.operation = Some(step);
    problem
}

fn earliest(problems: impl IntoIterator<Item = Problem>) -> Option<Problem> {
    problems.into_iter().min_by_key(|problem| problem.operation)
}

/// A law, and the topics whose facts it must know. Otherwise it would find no fault, and pass.
struct Law<Check> {
    needs: &'static [Topic],
    check: Check,
}

type OnRights = Law<fn(&Change, &Authority) -> Option<Problem>>;
type OnShape = Law<fn(&Change) -> Option<Problem>>;

/// What the actor may not ask for.
const ON_RIGHTS: &[OnRights] = &[
    Law { check: Change::moving, needs: &[HandedResources, GrantsAtSites, ActorsGroups] },
    Law { check: Change::giving, needs: &[ShiftedPrincipals, Holdings, Restored] },
    Law {
        check: Change::own_growth,
        needs: &[
            HandedResources,
            ShiftedPrincipals,
            Holdings,
            RoleUses,
            BelowDeepSites,
            SharesIntoSites,
            GrantsAtSites,
            ActorsGroups,
        ],
    },
    Law { check: |change, _| change.token_makers_growth(), needs: &[Holdings] },
    Law { check: |change, _| change.new_deny_managers(), needs: &[MovedPolicies, DenyManagers, MembersOfDenyManagers] },
];

/// What the tree cannot take, whoever asks.
const ON_SHAPE: &[OnShape] = &[
    Law { check: Change::depth, needs: &[DeepOrgs] },
    Law { check: Change::keys, needs: &[ArrivingKeys, TakenKeys] },
    Law { check: Change::quotas, needs: &[] },
    Law { check: Change::types, needs: &[HandedResources, ForbiddenTypes] },
    Law { check: Change::stranding, needs: &[Holdings, RoleUses, Restored, MovedPolicies, Strandable] },
    Law { check: Change::roles_in_use, needs: &[RoleUses] },
    Law { check: Change::exemptions_in_use, needs: &[Holdings] },
    Law { check: Change::billing, needs: &[BilledOrgs] },
    Law { check: Change::last_owner, needs: &[Holdings, Owners] },
    Law { check: Change::returning_leavers, needs: &[Holdings] },
];

impl Change {
    /// Call it after [`Change::settle`], when every [`Topic`] has been loaded.
    #[doc(hidden)]
    pub fn try_judge(&self) -> Result<Judgement<'_>, NotLoaded> {
        let needs = ON_RIGHTS.iter().map(|law| law.needs).chain(ON_SHAPE.iter().map(|law| law.needs));
        // Only the laws on leavers and on a token's maker need the access of others, and only if there are any.
        let for_others = (!self.departures.is_empty() || self.token_maker.is_some()).then_some(AffectedPeople);
        self.relying_on(&Vec::from_iter(needs.flatten().copied().chain(for_others)), || self.judge_known_facts())
    }

    pub(crate) fn judge_known_facts(&self) -> Judgement<'_> {
        let refusals = |actor| earliest(ON_RIGHTS.iter().filter_map(|law| (law.check)(self, actor)));
        if let Some(refusal) = self.actor.as_ref().and_then(refusals) {
            return Judgement::Refused(refusal);
        }
        let faults = Vec::from_iter(ON_SHAPE.iter().filter_map(|law| (law.check)(self)));
        if faults.is_empty() { Judgement::Lawful(Lawful(self)) } else { Judgement::Blocked(faults) }
    }
}
