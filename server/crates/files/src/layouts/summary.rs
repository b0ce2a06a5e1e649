//! A summary of what a reading would give, in enough detail to compare it with another and to show it in a question.

use std::collections::{HashMap, HashSet};

use orgtree_core::wire::SampleRow;

use crate::model::{
    chart::{Entry, parents},
    digest,
};

pub const ROWS_SHOWN: usize = 8;

pub struct Summary {
    /// The same for readings that give the same result.
    pub digest: u64,
    pub rows: Vec<SampleRow>,
}

impl Summary {
    /// Of the names and their places, whatever the keys and the order of the rows.
    pub fn of_tree(entries: &[Entry]) -> Self {
        let mut keys = HashSet::with_capacity(entries.len());
        let mut children = HashMap::<Option<usize>, Vec<(usize, &Entry)>>::new();
        for ((index, entry), parent) in entries.iter().enumerate().zip(parents(entries)) {
            if keys.insert(&entry.key) {
                children.entry(parent).or_default().push((index, entry));
            }
        }
        let mut summary = Self { digest: 0, rows: Vec::new() };
        let mut below = |org, level: u32, above: u64| {
            children.remove(&org).into_iter().flatten().rev().map(move |(index, entry)| (index, entry, level, above))
        };
        let mut next: Vec<_> = below(None, 0, 0).collect();
        while let Some((index, entry, level, above)) = next.pop() {
            let path = digest((above, &entry.name));
            summary.digest = summary.digest.wrapping_add(path);
            if summary.rows.len() < ROWS_SHOWN {
                summary.rows.push(SampleRow { level, text: entry.name.clone() });
            }
            next.extend(below(Some(index), level + 1, path));
        }
        summary
    }

    /// Of a line for each member or resource.
    pub fn of_lines(lines: impl Iterator<Item = String>) -> Self {
        let mut summary = Self { digest: 0, rows: Vec::new() };
        for text in lines {
            summary.digest = digest((summary.digest, &text));
            if summary.rows.len() < ROWS_SHOWN {
                summary.rows.push(SampleRow { level: 0, text: text.chars().take(300).collect() });
            }
        }
        summary
    }
}
