//! The rule that a root keeps an owner, outside a change.

use crate::{
    access::Grant,
    delegation::{is_lasting_owner, last_owner},
    problem::Problem,
};

/// `grants` are those that active users would hold directly at the root once the change is made.
/// `root` names it in the refusal.
#[deprecated = "the laws of a `change::Change` check this"]
pub fn check_owner_remains<'a>(mut grants: impl Iterator<Item = &'a Grant>, root: &str) -> Result<(), Problem> {
    if grants.any(|grant| is_lasting_owner(grant.role.id, grant.expires_at)) {
        return Ok(());
    }
    Err(last_owner(root))
}
