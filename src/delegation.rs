//! Nobody gives or takes away a permission that they lack, and a root always keeps an owner.

#[allow(deprecated)]
pub use crate::compat::delegation::check_owner_remains;
use crate::{
    access::{Deny, Subject},
    permission::{Permission, Permissions},
    problem::{Code, Problem},
    role::{BuiltIn, RoleRef},
    text::listed,
    time::Timestamp,
};

/// `held` is what the actor's roles give at the place where `affected` would be given or taken away.
/// `what` starts the refusal's sentence, such as "The Owner role".
pub fn check(held: &Permissions, affected: &Permissions, what: &str) -> Result<(), Problem> {
    let lacking = affected.less(held);
    if lacking.is_empty() {
        return Ok(());
    }
    let detail = format!(
        "{what} lets people {}. You cannot do that there, so you cannot give it or take it away. Ask an owner.",
        listed(lacking.iter().map(|permission| permission.phrase()))
    );
    Err(Problem::new(Code::Escalation, detail))
}

/// Passing on an exemption from a deny policy needs the exemption, or the right to manage the policy.
/// `held` is what the actor's roles give where the policy is set, and `exempt` names who has the exemption.
pub fn check_exemption(actor: &Subject, held: &Permissions, deny: &Deny, exempt: &str) -> Result<(), Problem> {
    if !deny.binds(actor) || held.has(&Permission::PolicyManage) {
        return Ok(());
    }
    let detail =
        format!("{exempt} is exempt from a deny policy that binds you and that you cannot manage. Ask an owner.");
    Err(Problem::new(Code::Escalation, detail))
}

/// Whether roles that give `held` at an org amount to owning it.
pub fn is_owner(held: &Permissions) -> bool {
    held.covers(&BuiltIn::Owner.permissions())
}

pub(crate) fn is_lasting_owner(role: RoleRef, expires_at: Option<Timestamp>) -> bool {
    role == BuiltIn::Owner.into() && expires_at.is_none()
}

pub(crate) fn last_owner(root: &str) -> Problem {
    let detail = format!("That would leave {root} without a permanent owner. Make someone else an owner there first.");
    Problem::new(Code::LastOwner, detail)
}
