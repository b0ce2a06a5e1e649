//! The parts that the sentences of several operations share.

use orgtree_core::{
    permission::Permissions,
    text::{Key, Name, listed},
    time::Timestamp,
    wire::Handle,
};
use orgtree_store::{
    phrase,
    phrases::{Phrase, Piece},
};

pub fn org_named(handle: &Handle) -> Piece {
    Piece::Org(handle.clone())
}

pub fn quoted(text: impl std::fmt::Display) -> String {
    format!("“{text}”")
}

pub fn until(end: Option<Timestamp>) -> String {
    end.map_or_else(String::new, |end| format!(" until {}", end.readable()))
}

pub fn lasting(end: Option<Timestamp>) -> Phrase {
    phrase![end.map_or_else(|| "it does not end".into(), |end| format!("it ends at {}", end.readable()))]
}

pub fn actions(permissions: &Permissions) -> String {
    listed(permissions.iter().map(|permission| permission.phrase()))
}

/// A subject, and the clauses that are there after a colon.
pub fn with_clauses(mut subject: Phrase, clauses: impl IntoIterator<Item = Option<Phrase>>) -> Phrase {
    for (index, clause) in clauses.into_iter().flatten().enumerate() {
        subject.push(if index == 0 { ": " } else { "; " }.into());
        subject.extend(clause);
    }
    subject
}

/// An edit of a name, a key and more.
pub fn edit_of(thing: Piece, name: &Option<Name>, key: &Option<Option<Key>>, more: Vec<Phrase>) -> Phrase {
    let subject = match name {
        Some(name) => phrase!["Rename ", thing, " to ", quoted(name)],
        None => phrase!["Change ", thing],
    };
    let key = key.as_ref().map(|key| match key {
        Some(key) => phrase!["its key becomes ", quoted(key)],
        None => phrase!["it has no key"],
    });
    with_clauses(subject, [key].into_iter().chain(more.into_iter().map(Some)))
}

/// With commas between.
pub fn enumerated(pieces: impl Iterator<Item = Piece>) -> Phrase {
    pieces.enumerate().flat_map(|(index, piece)| phrase![if index == 0 { "" } else { ", " }, piece]).collect()
}
