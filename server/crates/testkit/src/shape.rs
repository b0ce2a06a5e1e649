//! What must hold of any stored tree, stated over its tables.

use std::collections::BTreeSet;

use uuid::Uuid;

use crate::picture::{Node, Picture, With};

/// The depth limit of the installations that are checked.
pub const MAX_DEPTH: usize = 5;

/// What holds of the live tree at all times.
pub fn assert_in_shape(picture: &Picture) {
    for grant in
        picture.grants.values().filter(|it| picture.is_live(Node::Org(it.org)) && picture.is_present(it.holder))
    {
        assert!(picture.is_usable(Node::Org(grant.org), &grant.role, Some(grant.holder)), "{grant:?} is stranded");
    }
    for share in picture.shares.values().filter(|share| picture.is_live(Node::Resource(share.resource))) {
        let on = Node::Resource(share.resource);
        let is_sound = match share.with {
            With::Principal(id) => !picture.is_present(id) || picture.is_usable(on, &share.role, Some(id)),
            With::Org(org) if picture.is_live(Node::Org(org)) => {
                picture.is_usable(on, &share.role, None) && picture.root(on) == picture.root(Node::Org(org))
            }
            With::Org(_) => true,
        };
        assert!(is_sound, "{share:?} is stranded");
    }
    for policy in picture.policies.values().filter(|policy| picture.is_live(Node::Org(policy.org))) {
        for exempt in policy.except.iter().filter(|id| picture.is_present(**id)) {
            assert!(
                picture.is_usable(Node::Org(policy.org), "", Some(*exempt)),
                "an exemption from {policy:?} is stranded"
            );
        }
    }

    let mut keys = BTreeSet::new();
    for node in picture.nodes().into_iter().filter(|node| picture.is_live(*node)) {
        let key = match node {
            Node::Org(no) => picture.orgs[&no].key.as_deref().map(|key| ("org", key)),
            Node::Resource(no) => {
                picture.resources[&no].key.as_deref().map(|key| (picture.resources[&no].kind.as_str(), key))
            }
        };
        assert!(key.is_none_or(|key| keys.insert((picture.root(node), key))), "{key:?} is used twice");
        if let Node::Org(org) = node {
            assert!(picture.line(node).len() <= MAX_DEPTH, "{} is too deep", picture.name(node));
            let is_billable = |billing: Node| picture.is_live(billing) && picture.root(billing) == picture.root(node);
            let billing = picture.orgs[&org].billing.map(Node::Org);
            assert!(
                billing.is_none_or(is_billable),
                "{} is billed to a deleted org or another tree",
                picture.name(node)
            );
            let mut owners =
                picture.grants.values().filter(|it| it.org == org && it.role == "owner" && it.expires_at.is_none());
            let is_user = |id: Uuid| picture.principals[&id].kind == "user" && picture.is_present(id);
            let is_owned = picture.above(node).is_some() || owners.any(|grant| is_user(grant.holder));
            assert!(is_owned, "{} has no owner", picture.name(node));
        }
    }
}
