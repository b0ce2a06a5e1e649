//! Orgs that are known by their names alone, each beside its parent's.

use std::collections::{HashMap, HashSet};

use super::{
    aliases::{Aliases, MatchedOrgs},
    links::is_top,
    spelling::Speller,
};
use crate::model::{
    chart::{Entry, Parent, Reference, cleaned, path_key, resolve},
    digest,
    directory::{Directory, Found, TOP},
    problems::Problems,
};

fn parent_of(entry: &Entry) -> Option<&str> {
    if let Parent::Written(parent) = &entry.parent { Some(parent.as_str()).filter(|cell| !is_top(cell)) } else { None }
}

/// Makes an org of each parent that is neither in the file nor in the subtree.
pub fn add_parents(entries: &mut Vec<Entry>, directory: &Directory, problems: &mut Problems) {
    let known: HashSet<&str> = entries.iter().flat_map(|entry| [entry.key.as_str(), entry.name.as_str()]).collect();
    let find = |text: &str| (known.contains(text) || directory.by_key_or_name(text) != Found::None).then_some(());
    let mut seen = HashSet::new();
    let mut added = Vec::new();
    for (line, parent) in entries.iter().filter_map(|entry| Some((entry.line, parent_of(entry)?))) {
        if seen.insert(parent) && matches!(resolve(parent, find), Reference::Unknown) {
            let name = cleaned(parent, "name", line, problems);
            added.push(Entry { line, key: name.clone(), name, parent: Parent::Top });
        }
    }
    entries.splice(..0, added);
}

/// Gives siblings the spelling that `speller` has for them, also where they are named as parents.
pub fn respell(entries: &mut [Entry], speller: &mut Speller) {
    let mut changed = HashMap::new();
    for entry in entries.iter_mut() {
        let name = speller.spell_child(parent_of(entry), entry.name.clone(), entry.line);
        if name != entry.name {
            entry.key.clone_from(&name);
            changed.insert(std::mem::replace(&mut entry.name, name.clone()), name);
        }
    }
    for entry in entries.iter() {
        changed.remove(&entry.name);
    }
    for entry in entries {
        if let Some(parent) = parent_of(entry).and_then(|parent| changed.get(parent)) {
            entry.parent = Parent::Written(parent.clone());
        }
    }
}

/// One name under several parents is an org under each, provided that it is nobody's parent.
pub fn tell_namesakes_apart(entries: &mut [Entry], directory: &Directory) {
    let parents: HashSet<u64> = entries.iter().filter_map(parent_of).map(digest).collect();
    let mut first_parent = HashMap::new();
    let is_elsewhere = |entry: &&Entry| {
        *first_parent.entry(digest(&entry.key)).or_insert(digest(parent_of(entry))) != digest(parent_of(entry))
    };
    let namesakes: HashSet<u64> = entries.iter().filter(is_elsewhere).map(|entry| digest(&entry.key)).collect();
    // Where parents are the keys that paths have made, the file holds paths, and is matched as those are.
    let is_path = |cell: &str| {
        let org = || directory.orgs.get(directory.by_key(cell)?);
        cell.contains('/') && org().is_some_and(|org| org.name != cell)
    };
    let has_paths = entries.iter().filter_map(parent_of).any(is_path);
    let mut matched_orgs = MatchedOrgs::new(directory);
    let mut keys = Vec::with_capacity(entries.len());
    for entry in entries.iter() {
        let is_alone = !namesakes.contains(&digest(&entry.key));
        let is_parent = parents.contains(&digest(&entry.key));
        let parent = parent_of(entry);
        let long = path_key(parent.map(|parent| path_key(None, parent)).as_deref(), &entry.key);
        let is_above = |above: usize| match (parent, directory.orgs.get(above)) {
            _ if has_paths => false,
            (Some(parent), Some(above)) => above.name == parent || above.key == Some(parent),
            _ => above == TOP,
        };
        let aliases = Aliases { short: &entry.key, long: &long, is_short: is_alone };
        keys.push(if is_parent && !is_alone { (entry.key.clone(), true) } else { matched_orgs.key(aliases, is_above) });
    }
    let mut changed = HashMap::new();
    for (entry, key) in entries.iter_mut().zip(keys) {
        let key = matched_orgs.settled(key);
        if key != entry.key {
            changed.insert(std::mem::replace(&mut entry.key, key.clone()), key);
        }
    }
    for entry in entries {
        if let Some(key) = parent_of(entry).and_then(|parent| changed.get(parent)) {
            entry.parent = Parent::Key(key.clone());
        }
    }
}
