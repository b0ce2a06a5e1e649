//! An org's key is its own code or name where the file has that only once, and otherwise its path. So one more row can
//! change what other rows would be keyed by, and an org that exists under either key keeps it.

use std::collections::HashSet;

use crate::model::{chart::fit_to_key, directory::Directory};

/// The keys that one org of a file could have.
#[derive(Clone, Copy)]
pub struct Aliases<'a> {
    pub short: &'a str,
    pub long: &'a str,
    /// Which of them a new org gets.
    pub is_short: bool,
}

/// The orgs that have been found where the file puts them.
pub struct MatchedOrgs<'a> {
    directory: &'a Directory<'a>,
    keys: HashSet<String>,
}

/// For an org whose path is another's own code.
fn rooted(key: &str) -> String {
    fit_to_key(&format!("/{key}"))
}

impl<'a> MatchedOrgs<'a> {
    pub fn new(directory: &'a Directory<'a>) -> Self {
        Self { directory, keys: HashSet::new() }
    }

    /// The key, and whether it is that of an org in this very place. `is_above` tells the parent's position.
    pub fn key(&mut self, aliases: Aliases, is_above: impl Fn(usize) -> bool) -> (String, bool) {
        let Aliases { short, long, is_short } = aliases;
        let (usual, other) = if is_short { (short, long) } else { (long, short) };
        if self.directory.orgs.len() <= 1 {
            return (usual.into(), false);
        }
        let parent = |key: &str| self.directory.orgs.get(self.directory.by_key(key)?)?.parent;
        let is_here = |key: &&str| parent(key).is_some_and(&is_above);
        let Some(key) = [usual, other, &rooted(usual)].into_iter().find(is_here).map(String::from) else {
            return (usual.into(), false);
        };
        self.keys.insert(key.clone());
        (key, true)
    }

    /// Once every org has been asked for: the same key, unless it belongs to another of them.
    pub fn settled(&self, (key, is_found): (String, bool)) -> String {
        if !is_found && self.keys.contains(&key) { rooted(&key) } else { key }
    }
}
