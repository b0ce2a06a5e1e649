//! Materialised paths: where something is in a tree, from the top down.

use std::{fmt, str::FromStr};

use crate::{
    numbers::{OrgNo, ResourceNo},
    text::Invalid,
};

/// The internal numbers of a node's ancestors, then its own. The empty path is above every root.
///
/// As text each number ends in a dot (`1.5.23.`), so the paths of a subtree are exactly those that start with its
/// path, and they sort together bytewise.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Path(Vec<i64>);

impl Path {
    /// Sorts after every character of a path's text, so `text + END` bounds the subtree from above.
    pub const END: char = '~';

    pub fn nodes(&self) -> &[i64] {
        &self.0
    }

    pub fn depth(&self) -> u32 {
        self.0.len() as u32
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn root(&self) -> Option<i64> {
        self.0.first().copied()
    }

    pub fn last(&self) -> Option<i64> {
        self.0.last().copied()
    }

    pub fn child(&self, node: i64) -> Self {
        self.0.iter().copied().chain([node]).collect()
    }

    pub fn parent(&self) -> Self {
        self.prefix(self.0.len().saturating_sub(1))
    }

    /// The path of the ancestor at this depth.
    pub fn prefix(&self, depth: usize) -> Self {
        self.0.iter().copied().take(depth).collect()
    }

    /// The paths of the ancestors from the root down, then this one.
    pub fn prefixes(&self) -> impl Iterator<Item = Self> + '_ {
        (1..=self.0.len()).map(|depth| self.prefix(depth))
    }

    /// Whether `other` is this node or below it.
    pub fn contains(&self, other: &Self) -> bool {
        other.0.starts_with(&self.0)
    }

    /// Whether the node at `other` is on this path. It goes by the node alone, so it also holds for paths that a
    /// planned move would give.
    pub fn passes(&self, other: &Self) -> bool {
        other.last().is_some_and(|node| self.0.contains(&node))
    }

    /// The paths that no other one contains.
    pub fn topmost(paths: impl IntoIterator<Item = Self>) -> Vec<Self> {
        let mut paths: Vec<Self> = paths.into_iter().collect();
        paths.sort();
        paths.dedup_by(|next, kept| kept.contains(next));
        paths
    }
}

/// A path is of orgs, or else it is a lineage of resources. Only its holder knows which.
#[doc(hidden)]
impl Path {
    pub fn orgs(&self) -> impl DoubleEndedIterator<Item = OrgNo> + '_ {
        self.0.iter().copied().map(OrgNo)
    }

    pub fn resources(&self) -> impl DoubleEndedIterator<Item = ResourceNo> + '_ {
        self.0.iter().copied().map(ResourceNo)
    }

    pub fn root_no(&self) -> Option<OrgNo> {
        self.orgs().next()
    }

    pub fn last_no(&self) -> Option<OrgNo> {
        self.orgs().next_back()
    }
}

impl FromIterator<i64> for Path {
    fn from_iter<I: IntoIterator<Item = i64>>(nodes: I) -> Self {
        Self(nodes.into_iter().collect())
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|node| write!(f, "{node}."))
    }
}

impl FromStr for Path {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        text.split_terminator('.').map(|node| node.parse().map_err(|_| Invalid::new("must be a path"))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn path(text: &str) -> Path {
        text.parse().unwrap()
    }

    #[test]
    fn a_subtree_is_one_range_of_text() {
        let top = path("1.2.");
        let range = top.to_string()..format!("{top}{}", Path::END);
        for other in ["1.", "1.2.", "1.2.9.", "1.20.", "1.3.", "12."] {
            assert_eq!(range.contains(&other.to_owned()), top.contains(&path(other)), "{other}");
        }
    }

    #[test]
    fn topmost_drops_what_is_already_covered() {
        let paths = ["1.2.4.", "1.20.", "1.2.", "1.2.", "1.2.5.6."].map(path);
        assert_eq!(Path::topmost(paths), [path("1.2."), path("1.20.")]);
    }
}
