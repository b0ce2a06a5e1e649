//! What has not been loaded is an error, and is never taken to be absent.

use std::collections::BTreeSet;

use orgtree_core::{
    change::{GrantFact, Judgement, NotLoaded, OrgFact, PrincipalFact, Topic, Whom},
    role::BuiltIn,
    wire::PrincipalKind,
};
use uuid::Uuid;

use crate::{
    draft::{Draft, Edit, Fault, all_topics},
    generate::cases,
    verdict::broken_laws,
    world::World,
};

fn without(topic: Topic) -> Vec<Topic> {
    all_topics().into_iter().filter(|other| *other != topic).collect()
}

#[test]
fn deactivating_the_only_owner_does_not_pass_because_her_grant_was_not_loaded() {
    let ann = Uuid::from_u128(1).into();
    let user = PrincipalFact { kind: PrincipalKind::User, home: None, active: true, name: "Ann".into() };
    let id = Uuid::from_u128(2).into();
    let acme = OrgFact { id, parent: None, name: "Acme".into(), key: None, billing: None, deleted_at: None };
    let owner = GrantFact { org: 1, holder: ann, role: BuiltIn::Owner.into(), expires_at: None };
    let world = World {
        orgs: [(1, acme)].into(),
        principals: [(ann, user)].into(),
        grants: [(Uuid::from_u128(3).into(), owner)].into(),
        ..World::default()
    };
    let draft = Draft::new(&world, None).edited(&[Edit::SetActive(ann, false)]).unwrap();

    let forgetful = draft.clone().gathered(&without(Topic::Holdings), Whom::Actor).change;
    #[allow(deprecated)]
    let unchecked = forgetful.judge();
    assert!(matches!(unchecked, Judgement::Lawful(_)));
    assert_eq!(broken_laws(&forgetful), Err(NotLoaded::Topic(Topic::Holdings)));

    assert_eq!(broken_laws(&draft.gathered(&all_topics(), Whom::Actor).change), Ok(vec!["last owner"]));
}

#[test]
fn judging_fails_without_any_one_topic() {
    for case in cases().iter().take(30) {
        for topic in without(Topic::AffectedPeople) {
            let change = case.draft().gathered(&without(topic), Whom::Actor).change;
            assert_eq!(broken_laws(&change), Err(NotLoaded::Topic(topic)), "{case}");
        }
    }
}

#[test]
fn assessing_fails_unless_everyones_facts_are_loaded() {
    for (topics, whom) in [(without(Topic::AffectedPeople), Whom::Everyone), (all_topics(), Whom::Actor)] {
        let change = cases()[0].draft().gathered(&topics, whom).change;
        assert_eq!(change.try_assess().err(), Some(NotLoaded::Topic(Topic::AffectedPeople)));
    }
}

#[test]
fn judging_and_assessing_fail_if_any_one_need_is_not_answered() {
    for case in cases().iter().take(10) {
        for answered in 0.. {
            let mut draft = case.draft();
            draft.fault = Some(Fault::SkipsNeed(answered));
            let draft = draft.gathered(&all_topics(), Whom::Everyone);
            if draft.fault.is_some() {
                assert!(answered > 10, "{case}");
                break;
            }
            assert_eq!(broken_laws(&draft.change), Err(NotLoaded::Need), "{case}");
            assert_eq!(draft.change.try_assess().err(), Some(NotLoaded::Need), "{case}");
        }
    }
}

#[test]
fn judging_fails_while_a_reference_has_not_been_followed() {
    let case = &cases()[0];
    let mut change = case.draft().gathered(&all_topics(), Whom::Actor).change;
    change.learn_stored(case.before.stored(case.before.grants_where(|_| true).remove(0)));
    assert_eq!(broken_laws(&change), Err(NotLoaded::Need));
}

/// A principal is not among these: a policy can exempt one that has been deleted, so a store may rightly lack it.
#[test]
fn judging_fails_if_a_law_looks_up_a_fact_that_was_withheld() {
    let mut missed = BTreeSet::new();
    for case in cases().iter().take(150) {
        let world = &case.before;
        let facts = [world.orgs_where(|_, _| true), world.resources_where(|_, _| true), world.roles_where(|_, _| true)];
        let edited = case.draft();
        for fact in facts.concat() {
            let mut draft = edited.clone();
            draft.fault = Some(Fault::Withholds(fact.clone()));
            match broken_laws(&draft.gathered(&all_topics(), Whom::Actor).change) {
                Err(NotLoaded::Fact(kind, key)) => {
                    assert_eq!(key, fact.key(), "{case}");
                    missed.insert(kind.name());
                }
                other => assert_eq!(other.as_ref(), Ok(&case.broken_laws), "without {fact:?}: {case}"),
            }
        }
    }
    assert_eq!(missed, ["org", "resource", "role"].into());
}
