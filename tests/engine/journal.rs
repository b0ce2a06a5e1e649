//! The journal holds all of a change: its entries can be read back, and undo it.

use std::collections::BTreeSet;

use orgtree_core::change::{Change, FactKind, JournalEntry, Whom};

use crate::{
    draft::all_topics,
    generate::lawful_cases,
    world::{MAX_DEPTH, NOW, parse},
};

#[test]
fn the_journal_takes_back_edits_of_every_kind() {
    let mut kinds = BTreeSet::new();
    for case in lawful_cases() {
        let change = case.draft().gathered(&all_topics(), Whom::Actor).change;
        let entries = case.before.journal(&change);
        kinds.extend(entries.iter().map(|entry| entry.fact));
        for kind in FactKind::ALL {
            assert_eq!(kind.is_edited(&change), change.journal().any(|entry| entry.fact == kind.name()), "{case}");
        }

        let reversed = entries.into_iter().map(|it| JournalEntry { before: it.after, after: it.before, ..it });
        let reversed = Vec::from_iter(reversed);
        assert!(case.after.with(reversed.iter().map(parse)) == case.before, "{case}");

        let mut undo = Change::new(NOW, MAX_DEPTH, None);
        reversed.iter().for_each(|entry| undo.recall(parse(entry)));
        assert_eq!(undo.journal().count(), reversed.len(), "{case}");
        assert!(undo.journal().all(|entry| reversed.contains(&entry)), "{case}");
    }
    assert_eq!(kinds, FactKind::ALL.iter().map(|kind| kind.name()).collect());
}

/// Otherwise a new kind's part of the token would not be pinned.
#[test]
fn the_pinned_change_edits_every_kind() {
    let change = crate::token::change_of_every_kind();
    assert!(FactKind::ALL.iter().all(|kind| kind.is_edited(&change)));
}
