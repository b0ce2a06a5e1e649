//! A way to read a table, and how sure it is.

use super::columns::{Columns, Place};

/// How well the values bear a reading out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    /// Nothing speaks for it. It is only ever one of a question's choices.
    Offered,
    /// Nothing speaks against it.
    Plausible,
    /// The values have its pattern, as they now and then do by chance.
    Shown,
    /// The rows refer to one another in a way that chance does not explain.
    Proven,
}

/// One way to read a table, and the evidence for it.
#[derive(Clone, Debug)]
pub struct Reading {
    pub columns: Columns,
    pub fit: Fit,
    /// Whether the headers say so too.
    pub is_named: bool,
    /// Why it is not to be taken without asking, even if it has no rival.
    pub doubt: Option<String>,
}

impl Reading {
    pub fn new(columns: Columns, fit: Fit, is_named: bool) -> Self {
        Self { columns, fit, is_named, doubt: None }
    }

    pub fn doubted(self, doubt: Option<String>) -> Self {
        Self { doubt, ..self }
    }

    pub fn strength(&self) -> (Fit, bool) {
        (self.fit, self.is_named)
    }

    /// Whether it keeps the strongest reading from standing alone, should their results differ.
    pub fn competes_with(&self, leader: &Self) -> bool {
        let is_open =
            !leader.is_named && (self.is_named || (leader.fit < Fit::Proven && self.columns.place != Place::Unstated));
        self.strength() == leader.strength() || (self.fit > Fit::Offered && is_open)
    }
}
