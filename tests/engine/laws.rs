//! The laws load what they need, and what they let pass is harmless.

use orgtree_core::change::{NotLoaded, Topic, Whom};

use crate::{
    draft::{Draft, all_topics},
    generate::{cases, lawful_cases},
    oracle::{Access, faults, faults_of_change},
    verdict::{LAWS, broken_laws},
    world::World,
};

/// The topics that some law says it needs.
fn declared_topics() -> Vec<Topic> {
    let world = World::default();
    let mut topics = Vec::new();
    while let Err(NotLoaded::Topic(topic)) =
        broken_laws(&Draft::new(&world, None).gathered(&topics, Whom::Actor).change)
    {
        assert!(!topics.contains(&topic), "{topic:?} is in neither list of topics, so it is never loaded");
        topics.push(topic);
    }
    topics
}

#[test]
fn the_declared_topics_give_the_same_judgement_as_every_fact() {
    let topics = declared_topics();
    for case in cases() {
        let change = case.draft().gathered(&topics, Whom::Actor).change;
        assert_eq!(broken_laws(&change).as_ref(), Ok(&case.broken_laws), "{case}");
        assert!(!case.broken_laws.is_empty() || case.before.after(&change) == case.after, "other edits: {case}");
    }
}

#[test]
fn a_preview_gives_the_same_judgement_as_every_fact() {
    for case in cases() {
        let change = case.draft().gathered(&all_topics(), Whom::Everyone).change;
        assert_eq!(broken_laws(&change).as_ref(), Ok(&case.broken_laws), "{case}");
    }
}

#[test]
fn every_law_refuses_something_and_much_is_lawful() {
    for (law, ..) in LAWS {
        let refusals = cases().iter().filter(|case| case.broken_laws.contains(&law)).count();
        assert!(refusals >= 5, "{law} refuses only {refusals} changes");
    }
    assert!(lawful_cases().count() * 3 > cases().len());
}

/// They may lift a deny that they manage, and restore what their roles reach.
#[test]
fn a_lawful_change_never_raises_the_actors_own_access() {
    for case in lawful_cases() {
        let Some(actor) = case.actor else { continue };
        let before = Access::new(&case.before).without_denies_managed_by(actor);
        let after = Access::new(&case.after);
        for node in case.before.nodes() {
            let gained = &after.of(actor, node) - &before.even_in_the_trash(actor, node);
            assert!(gained.is_empty(), "gains {gained:?} on {node:?}: {case}");
        }
    }
}

#[test]
fn a_lawful_change_leaves_the_tree_in_shape() {
    for case in lawful_cases() {
        let faults = &faults(&case.after) | &faults_of_change(&case.before, &case.after);
        assert!(faults.is_empty(), "{faults:?}: {case}");
    }
}

#[test]
fn the_counts_follow_the_edits() {
    for case in lawful_cases() {
        let change = case.draft().gathered(&all_topics(), Whom::Actor).change;
        for org in case.after.orgs.keys().copied() {
            let is_known = change.orgs().knows(org);
            let counts = if is_known { change.counts(org) } else { case.before.counts(org) };
            assert_eq!(counts, case.after.counts(org), "org {org}: {case}");
        }
    }
}
