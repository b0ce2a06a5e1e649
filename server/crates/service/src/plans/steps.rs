//! A plan's operations in words. The same words say which ids an operation holds, and so whether its reader may see it.

use orgtree_core::{
    ids::EventId,
    problem::{Code, Problem},
    wire::Operation,
};
use orgtree_store::phrases::Phrase;

use super::operations::define;
use crate::{
    Result,
    kernel::change::{Draft, steps::Named},
};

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
    /// The operations and some other phrases, in the words that the caller may be told. With the event of an applied plan,
    /// things are as they were before it.
    pub async fn tell(
        mut self,
        operations: &[Operation],
        others: &[Phrase],
        is_applied: bool,
        as_before: Option<EventId>,
    ) -> Result<(Vec<Step>, Vec<String>)> {
        let mut named = Named::default();
        let mut subjects = Vec::new();
        for operation in operations {
            let operation = define(operation)?;
            named.add(&operation.sentence);
            subjects.extend(operation.subject);
        }
        others.iter().for_each(|phrase| named.add(phrase));
        let past = match as_before {
            Some(event) => Box::pin(self.learn_what_it_changed(event)).await?,
            None => Default::default(),
        };
        self.load_named(named).await?;
        let mut names = self.names(subjects).await?;
        names.is_applied = is_applied;
        names.past = past;
        let steps = operations.iter().map(|operation| Ok(names.step(define(operation)?))).collect::<Result<_>>()?;
        Ok((steps, others.iter().map(|phrase| names.say(phrase).sentence).collect()))
    }
}
