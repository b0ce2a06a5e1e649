//! The past, read from the journal. It is decided and worded by the same code as the present.
//!
//! | Module | Job |
//! |---|---|
//! | [`recall`] | Teaches the core the facts of one moment or two |
//! | [`sight`] | What the reader may see of them, which goes by their rights today |
//! | [`moment`] | The rows that a check, a member list or an export is made from, as of a time |
//! | [`comparison`] | Who gained and lost what between two moments |
//! | [`impact`], [`report`] | That, for one event and for a period |
//! | [`ancestry`] | What happened to a resource as part of something else |

mod ancestry;
mod comparison;
mod impact;
mod invitations;
mod log;
mod moment;
mod recall;
mod report;
mod sight;
pub mod subtree;

use orgtree_core::{
    numbers::ChangeNo,
    problem::{Code, Problem},
    time::Timestamp,
    wire::History,
};
use orgtree_store::journal;

pub use self::moment::Moment;
use crate::{Actor, Result, kernel::work::Work};

impl Actor {
    pub async fn history(&self) -> Result<History> {
        journal::start(&mut self.read().await?.tx).await.map(History::new)
    }
}

impl Work {
    /// The number of the last change that had happened by a time. `field` names the time if it is refused.
    async fn last_change_by(&mut self, time: Timestamp, field: &str) -> Result<ChangeNo> {
        // The caller's clock may be a little ahead.
        if time > self.caller.now.plus_minutes(journal::DISORDER_MINUTES) {
            return Err(Problem::invalid(field, "must not be in the future"));
        }
        match journal::moment(&mut self.tx, time).await? {
            Some(change) => Ok(change),
            None => {
                let mut problem = self.before_history().await?;
                problem.field = Some(field.into());
                Err(problem)
            }
        }
    }

    async fn before_history(&mut self) -> Result<Problem> {
        let start = journal::start(&mut self.tx).await?;
        let detail = format!("History begins at {start}. Nothing is known of who had access before that.");
        Ok(Problem::new(Code::BeforeHistory, detail))
    }
}
