//! A preview says who gains and loses what, as comparing every person on every org and resource does.

use orgtree_core::{
    change::{Change, Effect, Node, Whom},
    ids::PrincipalId,
};

use crate::{
    draft::all_topics,
    generate::{Case, lawful_cases},
    naive::{Set, expand},
    oracle::Access,
};

#[test]
fn an_assessment_equals_brute_force() {
    let mut affected = 0;
    for case in lawful_cases().filter(|case| case.actor.is_some()) {
        let draft = case.draft().gathered(&all_topics(), Whom::Everyone);
        let effects = draft.change.try_assess().unwrap_or_else(|error| panic!("{error}: {case}"));
        let access = [&case.before, &case.after].map(Access::new);
        // What a change creates is not compared, nor an org that it deletes after handing over its contents.
        let nodes = case.before.nodes().filter(|node| node.org().is_none_or(|org| !draft.emptied.contains(&org)));
        let nodes = Vec::from_iter(nodes);
        for person in case.before.principals.keys().copied().filter(|id| !case.before.is_group(*id)) {
            let theirs = Vec::from_iter(effects.iter().filter(|effect| effect.people.contains(&person)));
            assert!(theirs.len() <= 1, "{person} is listed twice: {case}");
            affected += theirs.len();
            check(case, &draft.change, &access, &nodes, person, theirs.first().copied());
        }
    }
    assert!(affected > 1000, "only {affected} people were affected");
}

fn check(
    case: &Case,
    change: &Change,
    [before, after]: &[Access; 2],
    nodes: &[Node],
    person: PrincipalId,
    effect: Option<&Effect>,
) {
    let expected = |node: Node| {
        let (had, has) = (before.of(person, node), after.of(person, node));
        (&has - &had, &had - &has)
    };
    let differences = effect.iter().flat_map(|effect| &effect.differences);
    let reported = differences.map(|it| (it.node, (expand(it.gained.names()), expand(it.lost.names()))));
    let reported = Vec::from_iter(reported);
    for (node, difference) in &reported {
        assert_eq!(*difference, expected(*node), "{person} on {node:?}: {case}");
    }

    let overall = effect.map(|it| (expand(it.overall.gained.names()), expand(it.overall.lost.names())));
    let everywhere = union(nodes.iter().copied().map(expected));
    assert_eq!(overall.unwrap_or_default(), everywhere, "{person}: {case}");
    assert_eq!(effect.is_some(), everywhere != Default::default(), "{person}: {case}");

    // Each difference is reported there or further up. Examples stand for the resources that are handed over.
    let is_handed_over =
        |node: Node| node.org().is_none() && change.handovers().any(|it| it.0 == case.before.owner(node));
    for node in nodes.iter().copied().filter(|node| !is_handed_over(*node)) {
        let line = Vec::from_iter(case.before.line(node).chain(case.after.line(node)));
        let above = union(reported.iter().filter(|(at, _)| line.contains(at)).map(|(_, it)| it.clone()));
        let (gained, lost) = expected(node);
        assert!(gained.is_subset(&above.0) && lost.is_subset(&above.1), "{person} on {node:?} is not told: {case}");
    }
}

/// Of what is gained, and of what is lost.
fn union(differences: impl Iterator<Item = (Set, Set)>) -> (Set, Set) {
    differences.fold(Default::default(), |all, (gained, lost)| (&all.0 | &gained, &all.1 | &lost))
}
