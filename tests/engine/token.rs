//! Preview tokens are a released format: a scheduled plan stores one, and compares it after an upgrade.
//!
//! This uses only what version 0.1.0 has, since that computed the pinned values.
#![allow(deprecated)]

use std::collections::BTreeMap;

use orgtree_core::{
    change::{
        Change, GrantFact, Membership, Node, OrgFact, PolicyFact, PrincipalFact, ResourceFact, RoleFact, ShareFact,
        SharedWith, Size,
    },
    ids::PrincipalId,
    impact::Fingerprint,
    permission::Permission::{AnyAction, OrgRead, ResourceDelete, ResourceRead, ResourceUpdate},
    role::{BuiltIn, RoleRef},
    time::Timestamp,
    wire::{Counts, PolicyKind, PrincipalKind, Quota},
};
use uuid::Uuid;

const NOW: Timestamp = Timestamp(1_800_000_000_000);
const ANN: PrincipalId = PrincipalId(Uuid::from_u128(101));
const BEN: PrincipalId = PrincipalId(Uuid::from_u128(102));
const NEWCOMER: PrincipalId = PrincipalId(Uuid::from_u128(103));
const TEAM: PrincipalId = PrincipalId(Uuid::from_u128(104));

fn id<T: From<Uuid>>(number: i64) -> T {
    Uuid::from_u128(number as u128).into()
}

fn org(no: i64, parent: Option<i64>) -> OrgFact {
    OrgFact { id: id(no), parent, name: format!("Org {no}"), key: None, billing: None, deleted_at: None }
}

fn resource(no: i64, within: Node) -> ResourceFact {
    ResourceFact { id: id(no), within, kind: "doc".into(), name: format!("Doc {no}"), key: None, deleted_at: None }
}

fn user(active: bool) -> PrincipalFact {
    PrincipalFact { kind: PrincipalKind::User, home: None, active, name: "Someone".into() }
}

fn grant(org: i64, holder: PrincipalId, role: impl Into<RoleRef>) -> GrantFact {
    GrantFact { org, holder, role: role.into(), expires_at: None }
}

fn share(resource: i64, with: SharedWith) -> ShareFact {
    ShareFact { resource, with, role: BuiltIn::Editor.into(), expires_at: Some(NOW.plus_days(1)), created_by: ANN }
}

fn deny(org: i64) -> PolicyFact {
    let permissions = [ResourceDelete].into();
    PolicyFact { org, kind: PolicyKind::Deny, permissions, except: vec![TEAM], types: Vec::new() }
}

pub fn change_of_every_kind() -> Change {
    let mut change = Change::new(NOW, 20, None);
    let size = |orgs, resources| Size { counts: Counts { orgs, resources }, quota: Quota::default() };
    let custom = RoleRef::Custom(id(201));
    let role = RoleFact { home: 1, name: "Reader".into(), permissions: [OrgRead, ResourceRead].into() };
    let team = PrincipalFact { kind: PrincipalKind::Group, home: Some(2), active: true, name: "Team".into() };
    change.learn_org(1, org(1, None), size(5, 3));
    change.learn_org(2, org(2, Some(1)), size(2, 1));
    change.learn_org(3, org(3, Some(1)), size(1, 1));
    change.learn_org(4, org(4, Some(2)), size(1, 0));
    change.learn_org(5, org(5, Some(1)), size(1, 1));
    for (no, owner) in [(11, 2), (12, 3), (13, 5)] {
        change.learn_resource(no, resource(no, Node::Org(owner)));
    }
    [ANN, BEN, NEWCOMER].into_iter().for_each(|id| change.learn_principal(id, user(true)));
    change.learn_principal(TEAM, team.clone());
    change.learn_role(custom, role.clone());
    change.learn_membership(Membership { member: BEN, group: TEAM });
    change.learn_grant(id(301), grant(2, TEAM, custom));
    change.learn_grant(id(302), grant(3, ANN, BuiltIn::Admin));
    change.learn_grant(id(303), grant(5, BEN, BuiltIn::Viewer));
    change.learn_share(id(401), share(12, SharedWith::Principal(BEN)));
    change.learn_policy(id(501), deny(2));

    change.set_org(6, org(6, Some(3)));
    change.set_org(4, OrgFact { name: "Renamed".into(), key: Some("k".into()), billing: Some(6), ..org(4, Some(6)) });
    change.set_resource(11, ResourceFact { key: Some("k".into()), ..resource(11, Node::Org(6)) });
    change.set_resource(14, resource(14, Node::Resource(12)));
    change.hand_over(5, 6);
    change.set_org(5, OrgFact { deleted_at: Some(NOW), ..org(5, Some(1)) });
    change.mark_emptied(5);
    change.set_principal(BEN, Some(user(false)));
    change.set_principal(TEAM, Some(PrincipalFact { home: Some(1), ..team }));
    change.set_membership(Membership { member: ANN, group: TEAM }, true);
    change.set_membership(Membership { member: BEN, group: TEAM }, false);
    change.set_role(custom, Some(RoleFact { permissions: [OrgRead, ResourceUpdate, AnyAction].into(), ..role }));
    change.set_grant(id(303), None);
    change.set_grant(id(304), Some(GrantFact { expires_at: Some(NOW.plus_days(2)), ..grant(6, NEWCOMER, custom) }));
    change.set_share(id(401), None);
    change.set_share(id(402), Some(share(12, SharedWith::Org(6))));
    change.set_policy(id(502), Some(deny(6)));
    change.settle();
    change
}

#[test]
fn the_token_of_a_change_is_what_an_earlier_release_gave() {
    let change = change_of_every_kind();
    let newcomers = BTreeMap::from([(NEWCOMER, "new@example.com".to_owned())]);
    let mut extra = Fingerprint::default();
    extra.add("a reason");
    assert_eq!(change.token(&change.assess(), &newcomers, extra), "3fd98d05faa408cd18374bf0df29039fa53466f2");
}

#[test]
fn the_journal_of_a_change_is_what_an_earlier_release_wrote() {
    let mut entries = Vec::from_iter(change_of_every_kind().journal().map(|entry| format!("{entry:?}")));
    entries.sort();
    let mut digest = Fingerprint::default();
    entries.iter().for_each(|entry| digest.add(entry));
    assert_eq!(digest.token(), "d514246b4412c9ffe748c31946e42062558c3207", "{entries:#?}");
}
