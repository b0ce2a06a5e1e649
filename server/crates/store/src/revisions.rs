//! The revision of people, credentials, grants and policies, and the steps by which it has moved.
//!
//! Triggers draw the revision anew, at random, on every write to those. A write that says what it wrote also notes how far
//! it moved the revision. If the steps since some revision add up to today's, they are all that has happened. Any other
//! write, a step that is not visible yet, a failover or a restore leaves a gap in that sum.

use orgtree_core::{ids::PrincipalId, numbers::ChangeNo};
use orgtree_db::{Json, Tx, WriteTx, record, sql};

use crate::Result;

/// The most steps that are followed at once, and so the most that are worth keeping.
const MOST_STEPS: i64 = 10_000;
/// A write of more principals notes no step.
const MOST_PRINCIPALS: usize = 1000;

/// All that was written under one guard.
pub(super) enum Written {
    Credentials,
    /// The grants, memberships and policies of the journal's change with this number.
    Holdings(ChangeNo),
    /// The rows of these principals, apart from whether they are in the trash.
    Principals(Vec<PrincipalId>),
}

/// A write under way. It holds its part of the revision, so nobody else's write can be counted as its own.
pub(super) struct RevisionGuard {
    from: i64,
}

impl RevisionGuard {
    pub async fn begin(tx: &mut WriteTx) -> Result<Self> {
        Ok(Self { from: tx.hold_revision().await? })
    }

    pub async fn end(self, tx: &mut WriteTx, written: Written) -> Result<()> {
        let (change, principals) = match written {
            Written::Credentials => (None, None),
            Written::Holdings(change) => (Some(change), None),
            Written::Principals(ids) if ids.len() > MOST_PRINCIPALS => return Ok(()),
            Written::Principals(ids) => (None, Some(Json(ids))),
        };
        let distance = tx.hold_revision().await?.wrapping_sub(self.from);
        if distance != 0 {
            let statement = "INSERT INTO revision_steps (distance, change_no, principals) VALUES (?, ?, ?)";
            tx.run(sql!(statement, distance, change, principals)).await?;
        }
        Ok(())
    }
}

record! {
    pub struct Step {
        no: i64 = "no",
        distance: i64 = "distance",
        change: Option<ChangeNo> = "change_no",
        principals: Option<Json<Vec<PrincipalId>>> = "principals",
    }
}

/// A revision, with the number of the last step that was visible at it.
#[derive(Clone, Copy, Default)]
pub struct Mark {
    pub revision: i64,
    last_step: i64,
}

/// `revision` was read in the same snapshot, here and below.
pub async fn mark(tx: &mut Tx, revision: i64) -> Result<Mark> {
    Ok(Mark { revision, last_step: tx.one(sql!("SELECT coalesce(max(no), 0) FROM revision_steps")).await? })
}

/// All that has happened since a mark, and the mark that it leads to. `None` if the steps do not account for it.
pub async fn steps_since(tx: &mut Tx, from: Mark, revision: i64) -> Result<Option<(Vec<Step>, Mark)>> {
    let query = "SELECT ? FROM revision_steps WHERE no > ? ORDER BY no LIMIT ?";
    let steps: Vec<Step> = tx.all(sql!(query, Step::columns(), from.last_step, MOST_STEPS)).await?;
    let reached = steps.iter().fold(from.revision, |revision, step| revision.wrapping_add(step.distance));
    let mark = steps.last().filter(|_| reached == revision).map(|last| Mark { revision, last_step: last.no });
    Ok(mark.map(|mark| (steps, mark)))
}

pub async fn delete_old_steps(tx: &mut WriteTx) -> Result<()> {
    let statement = "DELETE FROM revision_steps WHERE no <= (SELECT max(no) FROM revision_steps) - ?";
    tx.run(sql!(statement, MOST_STEPS)).await.map(drop)
}
