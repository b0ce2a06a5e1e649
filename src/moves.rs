//! The rules of a move that need only its two ends. The server runs them before every preview and commit, and the
//! browser runs them while something is dragged.

pub use crate::permission::Standing;
use crate::{
    access::require,
    delegation::is_owner,
    permission::{Permission, Permissions},
    problem::{Code, Problem},
    text::listed,
};

impl Standing<'_> {
    /// `place` ends the refusal's sentence, such as "in Sales".
    pub fn require(self, permission: Permission, place: &str) -> Result<(), Problem> {
        match self.granted.has(&permission) && !self.effective.has(&permission) {
            true => Err(Problem::denied(permission, place, None)),
            false => require(self.effective, permission, place),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Target<'a> {
    pub name: &'a str,
    pub standing: Standing<'a>,
    /// The depth of the org or resource that the item would hang under; 0 for a resource directly in an org.
    pub depth: u32,
    /// Whether the target is the moved item or lies inside it.
    pub inside_item: bool,
    /// Whether the item is there already.
    pub is_current: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct OrgMove<'a> {
    pub name: &'a str,
    /// What the mover's roles give at the org itself.
    pub granted: &'a Permissions,
    /// The mover's permissions at its parent, or `None` for a root.
    pub at_parent: Option<&'a Permissions>,
    /// The levels in its subtree, itself included.
    pub levels: u32,
    /// `None` makes it a root.
    pub target: Option<Target<'a>>,
    pub mover_is_operator: bool,
    pub max_depth: u32,
}

impl OrgMove<'_> {
    pub fn changes_nothing(&self) -> bool {
        self.target.map_or(self.at_parent.is_none(), |target| target.is_current)
    }

    /// Whether the mover may ask for this move at all.
    pub fn authorise(&self) -> Result<(), Problem> {
        self.authorise_ends()?;
        self.target.map_or(Ok(()), |target| refuse_escalation(self.name, self.granted, target.standing.granted, target))
    }

    /// Whether the mover has the permissions that the two ends need.
    pub fn authorise_ends(&self) -> Result<(), Problem> {
        // A retry finds the org at the target, where the mover needed no right to move things out.
        if !self.changes_nothing() || self.target.is_none() {
            authorise_at_parent(self.name, self.granted, self.at_parent, Permission::OrgMove)?;
        }
        match self.target {
            Some(target) => target.standing.require(Permission::OrgCreate, &format!("in {}", target.name)),
            None if self.changes_nothing() || (self.mover_is_operator && is_owner(self.granted)) => Ok(()),
            None => {
                let detail = format!("Only an operator who is an owner of {} can make it a root.", self.name);
                Err(Problem::new(Code::Forbidden, detail))
            }
        }
    }

    /// Why the tree cannot take this shape, if it cannot.
    pub fn blocker(&self) -> Option<Problem> {
        self.target.and_then(|target| shape_blocker(self.name, self.levels, target, self.max_depth))
    }
}

/// An org belongs to its parent, so moving or deleting it is authorised there. A root answers to its owner.
pub fn authorise_at_parent(
    name: &str,
    granted: &Permissions,
    at_parent: Option<&Permissions>,
    permission: Permission,
) -> Result<(), Problem> {
    match at_parent {
        Some(held) => require(held, permission, &format!("in the org above {name}")),
        None if is_owner(granted) => Ok(()),
        None => {
            let mut problem = Problem::forbidden(permission, "");
            problem.detail = format!("{name} is a root, so only one of its owners can move, delete or restore it.");
            Err(problem)
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct ResourceMove<'a> {
    pub name: &'a str,
    /// At the current owner. A share never carries the right to move.
    pub standing: Standing<'a>,
    /// The levels of resources that move, itself included.
    pub levels: u32,
    pub target: Target<'a>,
}

impl ResourceMove<'_> {
    /// Whether the mover may ask for this move at all.
    pub fn authorise(&self) -> Result<(), Problem> {
        self.authorise_ends()?;
        let after = self.target.standing.granted.within(&Permissions::on_resources());
        refuse_escalation(self.name, self.standing.granted, &after, self.target)
    }

    /// Whether the mover has the permissions that the two ends need.
    pub fn authorise_ends(&self) -> Result<(), Problem> {
        if !self.target.is_current {
            self.standing.require(Permission::ResourceMove, &format!("out of the org that owns {}", self.name))?;
        }
        self.target.standing.require(Permission::ResourceCreate, &format!("in {}", self.target.name))
    }
}

fn refuse_escalation(name: &str, before: &Permissions, after: &Permissions, target: Target) -> Result<(), Problem> {
    // A cycle has no "after" to compare with, and is refused as a cycle.
    if target.inside_item { Ok(()) } else { check_own_rights(name, before, after, target.name) }
}

/// `before` and `after` are what the mover's roles give on the item.
pub fn check_own_rights(name: &str, before: &Permissions, after: &Permissions, target: &str) -> Result<(), Problem> {
    let gained = after.less(before);
    if gained.is_empty() {
        return Ok(());
    }
    let detail = format!(
        "Moving {name} to {target} would raise your own rights on it: you could then {}. Ask someone who already has \
         those rights to move it.",
        listed(gained.iter().map(|permission| permission.phrase()))
    );
    Err(Problem::new(Code::Escalation, detail))
}

pub fn cycle(name: &str) -> Problem {
    Problem::new(Code::Cycle, format!("That would put {name} inside itself."))
}

pub(crate) fn shape_blocker(name: &str, levels: u32, target: Target, max_depth: u32) -> Option<Problem> {
    if target.inside_item {
        return Some(cycle(name));
    }
    if target.is_current { None } else { check_depth(name, target.depth + levels, max_depth).err() }
}

/// `deepest` is the depth that the item's deepest descendant would have.
pub fn check_depth(name: &str, deepest: u32, max_depth: u32) -> Result<(), Problem> {
    if deepest <= max_depth {
        return Ok(());
    }
    let detail =
        format!("{name} would reach {deepest} levels deep, and the limit is {max_depth}. Choose a higher place.");
    Err(Problem::new(Code::DepthExceeded, detail))
}

/// Leaving a deny policy lifts it, so that needs the right to manage it. `at_policy` is what the mover has where
/// the policy is set.
pub fn check_leaving_deny(name: &str, at_policy: &Permissions) -> Result<(), Problem> {
    if at_policy.has(&Permission::PolicyManage) {
        return Ok(());
    }
    let detail = format!("That would take {name} out from under a deny policy that you cannot manage. Ask an owner.");
    Err(Problem::new(Code::Escalation, detail))
}
