//! A change's edits, as the journal keeps them.

use super::{Change, Edit, Fact, FactKind, ResourceFact};

/// One fact, with its JSON before and after. `None` is "does not exist".
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct JournalEntry {
    /// The kind of fact.
    pub fact: &'static str,
    /// Its number or id. For a membership, the member's id, a space and the group's.
    pub key: String,
    pub before: Option<String>,
    pub after: Option<String>,
}

impl JournalEntry {
    pub(super) fn of<F: Fact>(edit: Edit<F::Key, F>) -> Self {
        let [before, after] = [edit.before, edit.after].map(|value| value.map(F::to_json));
        Self { fact: F::NAME, key: edit.key.to_string(), before, after }
    }

    /// For one of the many resources that a handover or a purge takes without the change knowing them.
    pub fn of_resource(no: i64, before: &ResourceFact, after: Option<&ResourceFact>) -> Self {
        Self::of(Edit { key: no, before: Some(before), after, step: 0 })
    }
}

impl Change {
    pub fn journal(&self) -> impl Iterator<Item = JournalEntry> + '_ {
        FactKind::ALL.iter().flat_map(|kind| kind.journal(self))
    }
}
