//! The naive model's facts, as the core takes them.

use orgtree_core::{
    access::{Deny, Grant, Item, Recipient, Rules, Share, Subject},
    ids::PrincipalId,
    path::Path,
    permission::Permissions,
    role::{Role, RoleRef},
    time::Timestamp,
};
use uuid::Uuid;

use crate::naive::{self, Model, Set, To, Who};

const NOW: Timestamp = Timestamp(1000);

fn id(who: Who) -> PrincipalId {
    match who {
        Who::Person(person) => Uuid::from_u128(person as u128).into(),
        Who::Group(group) => Uuid::from_u128(100 + group as u128).into(),
    }
}

fn path(line: Vec<usize>) -> Path {
    line.into_iter().rev().map(|node| node as i64 + 1).collect()
}

pub fn item(model: &Model, item: naive::Item) -> Item {
    let lineage = if let naive::Item::Resource(resource) = item { model.nesting(resource) } else { Vec::new() };
    Item { org: path(model.line(model.org_of(item))), lineage: path(lineage) }
}

pub fn subject(model: &Model, person: usize) -> Subject {
    let groups = (0..model.groups.len()).filter(|group| model.groups[*group].contains(&person));
    Subject { id: id(Who::Person(person)), groups: groups.map(|group| id(Who::Group(group))).collect(), active: true }
}

pub fn permissions(set: &Set) -> Permissions {
    set.iter().map(|name| name.parse().unwrap()).collect()
}

pub fn rules(model: &Model) -> Rules {
    let role = |index: usize| match naive::BUILT_IN.get(index).map(|name| name.parse().unwrap()) {
        Some(RoleRef::BuiltIn(role)) => role.into(),
        _ => Role {
            id: RoleRef::Custom(Uuid::from_u128(index as u128).into()),
            name: "Custom".into(),
            permissions: permissions(&model.role(index)),
        },
    };
    let any = Uuid::nil();
    let at = |org| path(model.line(org));
    let ends = |expired: bool| Some(Timestamp(NOW.0 + i64::from(!expired)));
    let grants = model.grants.iter().map(|grant| Grant {
        id: any.into(),
        holder: id(grant.to),
        at: at(grant.on),
        role: role(grant.role).into(),
        expires_at: ends(grant.expired),
    });
    let shares = model.shares.iter().map(|share| {
        let to = match share.to {
            To::Principal(who) => Recipient::Principal(id(who)),
            To::Org(org) => Recipient::Org(at(org)),
        };
        Share {
            id: any.into(),
            resource: share.on as i64 + 1,
            to,
            role: role(share.role),
            expires_at: ends(share.expired),
        }
    });
    let denies = model.denies.iter().map(|deny| Deny {
        id: any.into(),
        at: at(deny.at),
        permissions: permissions(&deny.permissions),
        except: deny.except.iter().copied().map(id).collect(),
    });
    Rules::new(NOW).with_grants(grants).with_shares(shares).with_denies(denies)
}
