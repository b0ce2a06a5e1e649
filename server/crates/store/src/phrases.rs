//! Sentences that name things by id, so that each reader is told only the names that they may know. Plans store them, so
//! their JSON is a released format.

use orgtree_core::{
    ids::{OrgId, PrincipalId, ResourceId, TokenId},
    role::RoleRef,
    wire::Handle,
};
use serde::{Deserialize, Serialize};

pub type Phrase = Vec<Piece>;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Piece {
    Text(String),
    Org(Handle),
    Resource(ResourceId),
    Principal(PrincipalId),
    /// Someone who is given something, and so is introduced by their id.
    Recipient(PrincipalId),
    Role(RoleRef),
    Grant(Handle),
    Share(Handle),
    Policy(Handle),
    Token(TokenId),
}

macro_rules! pieces {
    ($($type:ty => $piece:expr,)*) => {$(
        impl From<$type> for Piece {
            fn from(value: $type) -> Self {
                $piece(value)
            }
        }
    )*};
}

pieces! {
    String => Piece::Text,
    &str => |text: &str| Piece::Text(text.into()),
    OrgId => |id: OrgId| Piece::Org(id.into()),
    ResourceId => Piece::Resource,
    PrincipalId => Piece::Principal,
    RoleRef => Piece::Role,
}

#[macro_export]
macro_rules! phrase {
    ($($piece:expr),* $(,)?) => {
        vec![$($crate::phrases::Piece::from($piece)),*]
    };
}
