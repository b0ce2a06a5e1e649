//! Steps that go through a saved plan, and steps that are followed by their undo.

use std::collections::BTreeMap;

use uuid::Uuid;

use super::picture::Access;
use crate::naive::Set;

/// The dice never roll these. They come from imports and undos.
pub const DRAFTED_ONLY: [&str; 10] = [
    "resource.create",
    "resource.update",
    "group.move",
    "group.restore",
    "serviceAccount.move",
    "serviceAccount.restore",
    "role.move",
    "role.restore",
    "user.create",
    "user.update",
];

/// All that anybody may do, by person and by the id of a live org or resource.
pub fn everyones_access(access: Access) -> BTreeMap<(Uuid, Uuid), Set> {
    let picture = access.picture;
    let nodes = Vec::from_iter(picture.nodes().into_iter().filter(|node| picture.is_live(*node)));
    let pairs = picture.people().into_iter().flat_map(|person| nodes.iter().map(move |node| (person, *node)));
    let all = pairs.map(|(person, node)| ((person, picture.id(node)), access.allowed(person, node)));
    all.filter(|(_, permissions)| !permissions.is_empty()).collect()
}
