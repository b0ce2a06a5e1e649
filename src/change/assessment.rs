//! Who gains and loses what, and where.

use std::{
    collections::{BTreeMap, BTreeSet},
    rc::Rc,
};

use super::{
    Change, Node, NotLoaded, Side, Topic,
    comparing::{Compared, Comparer},
    sites::SitesByHolder,
    state::Trash,
};
use crate::{
    access::Subject,
    ids::{PolicyId, PrincipalId},
    impact::{self},
    permission::{Permission, Permissions},
    wire::{PrincipalKind, Visibility},
};

/// How access differs at one node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    pub node: Node,
    pub gained: Permissions,
    pub lost: Permissions,
}

/// What a change does to some people, who hold the same things wherever it matters.
#[derive(Clone, Debug)]
pub struct Effect {
    pub people: Vec<PrincipalId>,
    /// The principals whose grants, shares or exemptions count for all of them, on either side.
    pub through: BTreeSet<PrincipalId>,
    /// `gained` and `lost` are over all nodes. Where access to a moved item changes, `visibility` and the roles are
    /// those on it.
    pub overall: impact::Change,
    /// Every node that was compared and differs.
    pub differences: Vec<Difference>,
    /// Those of them that tell more than the nodes above them. Resources that go with all the rest of their org's
    /// count as that org.
    pub places: Vec<Node>,
}

/// What happens at several nodes. Many of them can have one outcome in common.
fn together<'a>(compared: impl Iterator<Item = &'a Compared>) -> Option<impact::Change> {
    let mut seen = BTreeSet::new();
    let distinct = compared.filter(|it| seen.insert(Rc::as_ptr(&it.change)));
    distinct.map(|it| (*it.change).clone()).reduce(impact::Change::and)
}

impl Change {
    /// [`Change::assess`], for a change that has been judged, and has loaded its topics for [`Whom::Everyone`].
    ///
    /// [`Whom::Everyone`]: super::Whom::Everyone
    #[doc(hidden)]
    pub fn try_assess(&self) -> Result<Vec<Effect>, NotLoaded> {
        self.relying_on(&[Topic::AffectedPeople], || self.assess())
    }

    /// Everyone whose access differs, among the known people. The facts that [`Sites`](super::Sites) asks for must be
    /// known.
    pub fn assess(&self) -> Vec<Effect> {
        let (before, after) = (self.before(), self.after());
        let sites = self.sites();
        if sites.is_empty() {
            return Vec::new();
        }
        let holders = sites.holders();
        let named = self.named_principals();
        let subjects = |id: PrincipalId| [before, after].map(|state| state.subject(id, Trash::GivesNothing));
        let mut alike = BTreeMap::<[Vec<PrincipalId>; 2], (PrincipalId, Vec<PrincipalId>)>::new();
        let by_holder = sites.by_holder(|_| true);
        for people in self.people_with_equal_access(&by_holder) {
            let Some(&first) = people.first() else { continue };
            let subjects = subjects(first);
            // Anybody else's groups may not all be known.
            if subjects.iter().flat_map(Subject::identities).any(|identity| holders.contains(&identity)) {
                let holdings = subjects.map(|subject| subject.identities().filter(|id| named.contains(id)).collect());
                alike.entry(holdings).or_insert((first, Vec::new())).1.extend(people);
            }
        }
        // They get the grants of one set of people at a time. Everybody's would take more memory than all the facts.
        let mut rules =
            [before, after].map(|state| state.holdings(Trash::GivesNothing, |_| false).with_denies(state.denies()));
        let mut comparer = Comparer::new(self);
        let effects = alike.into_iter().filter_map(|(holdings, (first, mut people))| {
            people.sort();
            let subjects = subjects(first);
            let mut through: BTreeSet<PrincipalId> = holdings.into_iter().flatten().collect();
            for (state, rules) in [before, after].into_iter().zip(&mut rules) {
                let held = through.iter().flat_map(|holder| by_holder.grants_of(*holder));
                rules.replace_grants(
                    state.grants(held.filter_map(|(id, _)| Some((id, self.grants.get(state.side, id)?)))),
                );
            }
            let nodes = by_holder.of(through.iter().copied());
            // The grants of the one who stands for them are not the others'.
            through.retain(|id| people.len() == 1 || self.before().is_group(*id));
            self.effect(people, through, comparer.compare(nodes, &rules, &subjects))
        });
        effects.collect()
    }

    /// The known people, in sets for which any one can stand: active users who are in the same groups, and have the same
    /// roles of their own. So a large group's members cost little each, and so do the members of one org.
    fn people_with_equal_access(&self, by_holder: &SitesByHolder) -> impl Iterator<Item = Vec<PrincipalId>> + use<> {
        let apart = self.individually_named();
        let mut alone = Vec::new();
        let mut alike = BTreeMap::<_, Vec<PrincipalId>>::new();
        for (id, fact) in self.principals.iter(Side::Before) {
            match fact.kind {
                PrincipalKind::Group => {}
                PrincipalKind::User if fact.active && !apart.contains(&id) => {
                    let mut roles =
                        Vec::from_iter(by_holder.grants_of(id).map(|(_, it)| (it.org, it.role, it.expires_at)));
                    roles.sort();
                    alike.entry((Vec::from_iter(self.before().groups_of(id)), roles)).or_default().push(id);
                }
                _ => alone.push(vec![id]),
            }
        }
        alone.into_iter().chain(alike.into_values())
    }

    /// The principals that an edit, a share or an exemption names.
    fn individually_named(&self) -> BTreeSet<PrincipalId> {
        let granted = self.grants.edits().flat_map(|edit| edit.sides()).map(|(_, grant)| grant.holder);
        let members = self.memberships.edits().map(|edit| edit.key.member);
        let edited = self.principals.edits().map(|edit| edit.key);
        granted.chain(members).chain(edited).chain(self.recipients_and_exempt()).collect()
    }

    fn effect(
        &self,
        people: Vec<PrincipalId>,
        through: BTreeSet<PrincipalId>,
        changes: BTreeMap<Node, Compared>,
    ) -> Option<Effect> {
        let adds_to_ancestors = |Compared { change, at }: &Compared| {
            let (mut gained, mut lost) = (Permissions::default(), Permissions::default());
            for above in at.line.iter().skip(1).filter_map(|above| changes.get(above)) {
                (gained, lost) = (gained.with(&above.change.gained), lost.with(&above.change.lost));
            }
            !gained.covers(&change.gained) || !lost.covers(&change.lost)
        };
        // Which other nodes are compared depends on what happens to be known, so nothing may follow from those.
        let places_to_report: Vec<_> = changes.iter().filter(|(_, compared)| adds_to_ancestors(compared)).collect();
        let mut overall = together(places_to_report.iter().map(|(_, it)| *it))?;
        match together(changes.values().filter(|it| it.at.is_moved)) {
            Some(moved) => overall = impact::Change { gained: overall.gained, lost: overall.lost, ..moved },
            // Whoever keeps sight of an org but not of what is in it has lost sight of something.
            None if overall.lost.has(&Permission::ResourceRead) => overall.visibility = Visibility::Loses,
            None if overall.gained.has(&Permission::ResourceRead) => {
                overall.visibility = overall.visibility.min(Visibility::Gains);
            }
            None => {}
        }
        let places = BTreeSet::from_iter(places_to_report.iter().map(|(node, _)| self.represented_node(**node)))
            .into_iter()
            .collect();
        let differences = changes.into_iter().map(|(node, it)| Difference {
            node,
            gained: it.change.gained.clone(),
            lost: it.change.lost.clone(),
        });
        Some(Effect { people, through, overall, differences: differences.collect(), places })
    }

    /// Which of an org's plain resources are known is an accident, so one that is handed over stands for them all.
    pub(super) fn represented_node(&self, node: Node) -> Node {
        let is_plain = |no: &i64| self.handed.contains(no) && self.before().shares_on(*no).next().is_none();
        node.resource().filter(is_plain).and_then(|no| self.before().owner(no)).map_or(node, Node::Org)
    }

    /// The policies that come to apply somewhere, or with `Side::Before`, those that stop. An edited one is in both.
    pub fn policies_only(&self, side: Side) -> BTreeSet<PolicyId> {
        let moved = self.moved().filter(|node| self.after().is_live(*node));
        let passed = moved.flat_map(|node| self.only_above(side, node)).filter_map(Node::org);
        let passed = passed.flat_map(|org| self.state(side).policies_at(org)).map(|(id, _)| id);
        let edited = self.policies.edits().map(|edit| edit.key).filter(|id| self.policies.get(side, *id).is_some());
        passed.chain(edited).collect()
    }

    /// The billing orgs before and after, wherever they differ.
    pub fn billing_changes(&self) -> BTreeSet<(i64, i64)> {
        let (before, after) = (self.before(), self.after());
        let rebilled =
            self.orgs.edits().filter(|edit| edit.before.zip(edit.after).is_some_and(|(a, b)| a.billing != b.billing));
        let rebilled = rebilled.map(|edit| edit.key).filter(|org| !self.billing_reset.contains(org));
        let nodes = self.moved().chain(rebilled.map(Node::Org)).filter(|node| after.is_live(*node));
        let ends = nodes.filter_map(|node| before.billing_org(node).zip(after.billing_org(node)));
        ends.filter(|(before, after)| before != after).collect()
    }

    /// The resources that stay where they are, but are shared with an org that moves, goes or comes back.
    pub fn shared_with_shifted_orgs(&self) -> BTreeSet<i64> {
        let shifts = |node: Node| self.before().line(node).any(|above| self.is_shifted(above));
        let shares = self.shares.iter(Side::Before).map(|(_, share)| share);
        let shares = shares.filter(|share| share.with.org().is_some_and(|org| shifts(Node::Org(org))));
        shares.map(|share| share.resource).filter(|resource| !shifts(Node::Resource(*resource))).collect()
    }
}
