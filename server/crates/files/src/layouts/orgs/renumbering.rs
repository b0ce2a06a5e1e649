//! Keys that only number a file's rows, and so stand for other orgs in the next file.

use std::collections::{HashMap, HashSet};

use crate::model::{
    chart::{Entry, Parent, fit_to_key, parents, path_key},
    columns::{Columns, Place},
    directory::{Directory, TOP},
};

/// A row whose name was that of the org with another key.
pub struct ChangedKey {
    pub line: u32,
    pub name: String,
    pub key: String,
    pub key_before: String,
}

/// Each value that only one of the pairs has, with what it is paired with. Any other has `None`.
fn unique_positions<K: std::hash::Hash + Eq>(pairs: impl Iterator<Item = (K, usize)>) -> HashMap<K, Option<usize>> {
    let mut found = HashMap::new();
    for (value, at) in pairs {
        found.entry(value).and_modify(|twin| *twin = None).or_insert(Some(at));
    }
    found
}

/// The first sign that numbers have passed from one org to another, which would take their access along.
pub fn changed_key(entries: &[Entry], columns: &Columns, directory: &Directory) -> Option<ChangedKey> {
    let is_number = |key: &str| matches!(columns.place, Place::Outline(_)) || !key.contains(char::is_alphabetic);
    let existing = |entry: &Entry| directory.orgs.get(directory.by_key(&entry.key)?);
    let renamed: HashMap<&str, &str> = entries
        .iter()
        .filter(|entry| is_number(&entry.key))
        .filter_map(|entry| existing(entry).filter(|org| org.name != entry.name))
        .filter_map(|org| Some((org.name, org.key?)))
        .collect();
    if renamed.is_empty() {
        return None;
    }
    let listed: HashSet<usize> = entries.iter().filter_map(|entry| directory.by_key(&entry.key)).collect();
    let names = unique_positions(directory.orgs.iter().map(|org| org.name).zip(0..).skip(TOP + 1));
    let left_out = |name: &str| directory.orgs.get((*names.get(name)?).filter(|org| !listed.contains(org))?)?.key;
    entries.iter().filter(|entry| is_number(&entry.key)).find_map(|entry| {
        let passed_on = renamed.get(entry.name.as_str()).copied();
        let key_before = match existing(entry) {
            Some(org) if org.name == entry.name => None,
            Some(_) => passed_on.or_else(|| left_out(&entry.name).filter(|key| is_number(key))),
            None => passed_on,
        }?;
        Some(ChangedKey {
            line: entry.line,
            name: entry.name.clone(),
            key: entry.key.clone(),
            key_before: key_before.into(),
        })
    })
}

/// Gives each entry the key of the org that has its name and its place. With `follows_moves`, a name is enough if both
/// the file and the subtree have it only once. Any other entry gets a key that no org of another name has.
pub fn match_by_name(entries: &mut [Entry], follows_moves: bool, directory: &Directory) {
    if directory.orgs.len() <= 1 {
        return;
    }
    let orgs = || directory.orgs.iter().zip(0..).skip(TOP + 1);
    let by_place = unique_positions(orgs().map(|(org, at)| ((org.parent, org.name), at)));
    let by_name = unique_positions(orgs().map(|(org, at)| (org.name, at)));
    let in_file = unique_positions(entries.iter().map(|entry| entry.name.as_str()).zip(0..));
    let above = parents(entries);
    let mut children = HashMap::<Option<usize>, Vec<usize>>::new();
    above.iter().zip(0..).for_each(|(parent, at)| children.entry(*parent).or_default().push(at));

    // By the key in the file, which several rows may repeat.
    let mut keys = HashMap::<String, String>::new();
    let mut found = HashMap::<usize, usize>::new();
    let mut used = HashSet::new();
    let mut open = Vec::from_iter(children.remove(&None).into_iter().flatten().rev());
    while let Some((at, entry)) = open.pop().and_then(|at| Some((at, entries.get(at)?))) {
        open.extend(children.remove(&Some(at)).into_iter().flatten().rev());
        if keys.contains_key(&entry.key) {
            continue;
        }
        let name = entry.name.as_str();
        let parent = above.get(at).copied().flatten();
        let place = match (parent, &entry.parent) {
            (Some(parent), _) => found.get(&parent).copied(),
            (None, Parent::Written(cell) | Parent::Key(cell)) => directory.by_key_or_name(cell).org().or(Some(TOP)),
            (None, _) => Some(TOP),
        };
        let is_alone = follows_moves && in_file.get(name).is_some_and(Option::is_some);
        let is_namesake = |org: &usize| directory.orgs.get(*org).is_some_and(|org| org.name == name);
        let org = by_place.get(&(place, name)).copied().flatten();
        let org = org.or_else(|| *by_name.get(name).filter(|_| is_alone)?);
        let org = org
            .or_else(|| directory.by_key(&entry.key).filter(|org| *org == TOP || !follows_moves).filter(is_namesake));
        let key =
            |org: usize| directory.orgs.get(org).map(|org| org.key.map_or_else(|| org.id.to_string(), String::from));
        let is_free = |key: &str| directory.by_key(key).is_none() && !used.contains(key);
        let key = match org.zip(org.and_then(key)).filter(|(_, key)| !used.contains(key)) {
            Some((org, key)) => {
                found.insert(at, org);
                key
            }
            None if is_free(&entry.key) => entry.key.clone(),
            None => {
                let path =
                    path_key(parent.and_then(|parent| keys.get(&entries.get(parent)?.key)).map(String::as_str), name);
                if is_free(&path) { path } else { fit_to_key(&format!("{path} ({})", entry.line)) }
            }
        };
        used.insert(key.clone());
        keys.insert(entry.key.clone(), key);
    }
    let new_key = |at: usize| keys.get(&entries.get(at)?.key).cloned();
    let changes = Vec::from_iter(above.iter().zip(0..).map(|(parent, at)| (new_key(at), parent.and_then(new_key))));
    for (entry, (key, parent)) in entries.iter_mut().zip(changes) {
        key.into_iter().for_each(|key| entry.key = key);
        parent.into_iter().for_each(|key| entry.parent = Parent::Key(key));
    }
}
