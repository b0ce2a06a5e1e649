//! The known facts of one kind: as they are stored, and as a change leaves them.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::RangeBounds,
    sync::{Mutex, OnceLock, PoisonError},
};

use super::Referent;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Before,
    After,
}

/// One fact with its value before and after. `None` is "does not exist".
#[derive(Debug)]
pub struct Edit<'a, K, V> {
    pub key: K,
    pub before: Option<&'a V>,
    pub after: Option<&'a V>,
    /// The step that last set it.
    pub step: u32,
}

impl<'a, K, V> Edit<'a, K, V> {
    /// The values that exist, each with its side.
    pub fn sides(&self) -> impl Iterator<Item = (Side, &'a V)> + use<'a, K, V> {
        self.before.map(|value| (Side::Before, value)).into_iter().chain(self.after.map(|value| (Side::After, value)))
    }
}

#[derive(Clone, Debug)]
pub struct Table<K, V> {
    stored: BTreeMap<K, V>,
    /// Each with the step that set it.
    touched: BTreeMap<K, (Option<V>, u32)>,
    /// The keys that the store was asked for and does not have.
    absent: BTreeSet<K>,
    miss: Miss<K>,
    /// Made when it is first needed, and kept up from then on.
    referrers: OnceLock<Referrers<K, V>>,
}

/// What a fact can be found by.
type Referents<K, V> = fn(&V, K) -> Vec<Referent>;

/// The keys of the facts that refer to each thing, or that have at some step.
#[derive(Clone, Debug)]
struct Referrers<K, V> {
    keys: BTreeSet<(Referent, Option<K>)>,
    referents: Referents<K, V>,
}

impl<K: Ord + Copy, V> Referrers<K, V> {
    fn add(&mut self, key: K, value: &V) {
        self.keys.extend((self.referents)(value, key).into_iter().map(|referent| (referent, Some(key))));
    }
}

/// A key that was looked up although nothing was known of it, not even that it is absent.
#[derive(Debug)]
struct Miss<K>(Mutex<Option<K>>);

impl<K> Miss<K> {
    fn replace(&self, key: Option<K>) -> Option<K> {
        std::mem::replace(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner), key)
    }
}

impl<K> Clone for Miss<K> {
    fn clone(&self) -> Self {
        Self(Mutex::new(None))
    }
}

impl<K, V> Default for Table<K, V> {
    fn default() -> Self {
        Self {
            stored: BTreeMap::new(),
            touched: BTreeMap::new(),
            absent: BTreeSet::new(),
            miss: Miss(Mutex::new(None)),
            referrers: OnceLock::new(),
        }
    }
}

impl<K: Ord + Copy, V: PartialEq> Table<K, V> {
    /// `None` also for a key that has not been loaded. That is noted, and fails the law that asked.
    pub fn get(&self, side: Side, key: K) -> Option<&V> {
        let found = match (side == Side::After).then(|| self.touched.get(&key)).flatten() {
            Some((value, _)) => return value.as_ref(),
            None => self.stored.get(&key),
        };
        if found.is_none() && !self.is_loaded(key) {
            self.miss.replace(Some(key));
        }
        found
    }

    /// Whether it is known, or known to be absent.
    pub(super) fn is_loaded(&self, key: K) -> bool {
        self.knows(key) || self.absent.contains(&key)
    }

    /// Notes that the store was asked for these keys.
    pub(super) fn mark_loaded(&mut self, keys: &[K]) {
        self.absent.extend(keys.iter().filter(|key| !self.stored.contains_key(key)));
    }

    pub(super) fn take_miss(&self) -> Option<K> {
        self.miss.replace(None)
    }

    pub fn knows(&self, key: K) -> bool {
        self.stored.contains_key(&key) || self.touched.contains_key(&key)
    }

    pub fn iter(&self, side: Side) -> impl Iterator<Item = (K, &V)> {
        self.range(side, ..)
    }

    pub(super) fn range(&self, side: Side, keys: impl RangeBounds<K> + Clone) -> impl Iterator<Item = (K, &V)> {
        let is_after = side == Side::After;
        let kept = self.stored.range(keys.clone()).filter(move |(key, _)| !is_after || !self.touched.contains_key(key));
        let set = self.touched.range(keys).take_while(move |_| is_after);
        kept.map(|(key, value)| (*key, value)).chain(set.filter_map(|(key, (value, _))| Some((*key, value.as_ref()?))))
    }

    /// Every value on either side. One that is not edited comes once.
    pub fn either_side(&self) -> impl Iterator<Item = (K, &V)> {
        self.iter(Side::Before).chain(self.edits().filter_map(|edit| Some((edit.key, edit.after?))))
    }

    pub(super) fn referring(&self, side: Side, to: Referent, referents: Referents<K, V>) -> Vec<(K, &V)> {
        let referrers = self.referrers.get_or_init(|| {
            let mut referrers = Referrers { keys: BTreeSet::new(), referents };
            self.either_side().for_each(|(key, value)| referrers.add(key, value));
            referrers
        });
        let keys = referrers.keys.range((to, None)..).map_while(|(referent, key)| key.filter(|_| *referent == to));
        let values = keys.filter_map(|key| Some((key, self.get(side, key)?)));
        values.filter(|(key, value)| referents(value, *key).contains(&to)).collect()
    }

    /// What some step has set, even to the value that it had.
    pub fn touched(&self) -> impl Iterator<Item = Edit<'_, K, V>> {
        self.touched.iter().map(|(key, (after, step))| Edit {
            key: *key,
            before: self.stored.get(key),
            after: after.as_ref(),
            step: *step,
        })
    }

    /// What differs in the end.
    pub fn edits(&self) -> impl Iterator<Item = Edit<'_, K, V>> {
        self.touched().filter(|edit| edit.before != edit.after)
    }

    pub fn is_edited(&self, key: K) -> bool {
        self.touched.get(&key).is_some_and(|(after, _)| after.as_ref() != self.stored.get(&key))
    }

    pub(super) fn step(&self, key: K) -> Option<u32> {
        self.touched.get(&key).map(|(_, step)| *step)
    }

    pub(super) fn len(&self) -> usize {
        self.stored.len() + self.touched.len()
    }

    /// The same keys, with nothing for a value.
    pub(crate) fn keys_only(&self) -> Table<K, ()> {
        Table {
            stored: self.stored.keys().map(|key| (*key, ())).collect(),
            touched: self
                .touched
                .iter()
                .map(|(key, (value, step))| (*key, (value.as_ref().map(|_| ()), *step)))
                .collect(),
            ..Table::default()
        }
    }

    /// Returns whether it is news.
    pub(super) fn learn(&mut self, key: K, value: V) -> bool {
        self.referrers.get_mut().into_iter().for_each(|referrers| referrers.add(key, &value));
        self.stored.insert(key, value).is_none()
    }

    pub(super) fn set(&mut self, key: K, value: Option<V>, step: u32) {
        if let Some((referrers, value)) = self.referrers.get_mut().zip(value.as_ref()) {
            referrers.add(key, value);
        }
        self.touched.insert(key, (value, step));
    }
}
