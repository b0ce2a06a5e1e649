//! An effect, place by place. One person can lose sight of one place and gain sight of another.

use std::collections::{BTreeMap, BTreeSet};

use super::{Change, Difference, Effect, Node, State, state::Trash};
use crate::{
    access::{Rules, Subject},
    ids::PrincipalId,
    permission::{Permission, Permissions},
    role::Role,
    wire::Visibility,
};

/// What happens at one of an effect's places.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlaceEffect {
    pub place: Node,
    /// The place itself, or one of the resources that it stands for.
    pub compared: Node,
    pub visibility: Visibility,
    pub gained: Permissions,
    pub lost: Permissions,
}

/// The roles of some people, on both sides of a change.
#[doc(hidden)]
#[non_exhaustive]
pub struct RolesHeld<'a>([(State<'a>, Rules); 2]);

impl Difference {
    /// Sight of an org's resources counts as sight. So a new role can lose one kind and gain the other at one org.
    #[doc(hidden)]
    pub fn visibilities(&self) -> impl Iterator<Item = Visibility> + use<> {
        let is_sight = |set: &Permissions| set.has(&Permission::OrgRead) || set.has(&Permission::ResourceRead);
        let loses = is_sight(&self.lost);
        let gains = is_sight(&self.gained);
        let kinds = [(loses, Visibility::Loses), (gains, Visibility::Gains), (!loses && !gains, Visibility::Keeps)];
        kinds.into_iter().filter_map(|(applies, visibility)| applies.then_some(visibility))
    }
}

#[doc(hidden)]
impl Change {
    /// Losses first, then gains, then the rest.
    pub fn by_place(&self, effect: &Effect) -> Vec<PlaceEffect> {
        let mut places = BTreeMap::<(Visibility, Node), PlaceEffect>::new();
        for difference @ Difference { node, gained, lost } in &effect.differences {
            let place = self.represented_node(*node);
            for visibility in difference.visibilities().filter(|_| effect.places.binary_search(&place).is_ok()) {
                let entry = places.entry((visibility, place)).or_insert_with(|| PlaceEffect {
                    place,
                    compared: *node,
                    visibility,
                    gained: Permissions::default(),
                    lost: Permissions::default(),
                });
                entry.gained = entry.gained.with(gained);
                entry.lost = entry.lost.with(lost);
            }
        }
        places.into_values().collect()
    }

    pub fn roles_held(&self, people: impl Iterator<Item = PrincipalId>) -> RolesHeld<'_> {
        let sides = [self.before(), self.after()];
        let with_groups = |id| sides.into_iter().flat_map(move |state| state.groups_of(id)).chain([id]);
        let holders = BTreeSet::from_iter(people.flat_map(with_groups));
        RolesHeld(sides.map(|state| (state, state.holdings(Trash::GivesNothing, |id| holders.contains(&id)))))
    }

    /// The nodes whose move or deletion can account for a difference at this one: those that it is in on both sides,
    /// and those above the orgs that it is shared with.
    pub fn causes_at(&self, node: Node) -> BTreeSet<Node> {
        let (before, after) = (self.before(), self.after());
        let recipients = before.shares_over(node).filter_map(|(_, share)| share.with.org()).map(Node::Org);
        let stays_in = |inner: Node| before.line(inner).filter(move |above| after.line(inner).any(|it| it == *above));
        recipients.chain([node]).flat_map(stays_in).collect()
    }
}

impl RolesHeld<'_> {
    /// Before and after.
    pub fn at(&self, person: PrincipalId, node: Node) -> [Vec<Role>; 2] {
        self.0.each_ref().map(|(state, rules)| {
            let subject: Subject = state.subject(person, Trash::GivesNothing);
            if state.is_live(node) { rules.roles(&subject, &state.item(node)) } else { Vec::new() }
        })
    }
}
