//! A plan's operations in words. The same words say which ids an operation holds, and so whether its reader may see it.

use orgtree_core::{
    problem::{Code, Problem},
    wire::Operation,
};
use orgtree_store::phrases::Phrase;

use super::phrasing::phrase_of;
use crate::{Result, kernel::change::Draft};

/// An operation as one reader finds it.
pub struct Step {
    /// It leaves out the names of what is hidden, but not the operation's own text.
    pub sentence: String,
    /// Whether all that it names exists for the reader.
    pub is_shown: bool,
}

impl Step {
    pub const UNSEEN: &str = "This step concerns something that you cannot see, or that is no longer there.";

    pub fn unseen(index: u32) -> Problem {
        let mut problem = Problem::new(Code::NotFound, Self::UNSEEN);
        problem.operation = Some(index);
        problem
    }
}

impl Draft<'_> {
    /// The operations and some other phrases, in the words that the caller may be told.
    pub async fn tell(
        mut self,
        operations: &[Operation],
        others: &[Phrase],
        is_applied: bool,
    ) -> Result<(Vec<Step>, Vec<String>)> {
        let phrases = || operations.iter().filter_map(phrase_of).chain(others.iter().cloned());
        self.load_named(phrases()).await?;
        let mut names = self.names(operations).await?;
        names.is_applied = is_applied;
        let steps = operations.iter().map(|operation| names.step(operation)).collect();
        Ok((steps, others.iter().map(|phrase| names.say(phrase).sentence).collect()))
    }
}
