//! Methods of [`Path`].

use crate::path::Path;

impl Path {
    /// This path once the node at `moved` hangs under `parent`.
    #[deprecated = "use `path` on the state after a `change::Change`"]
    pub fn after_move(&self, moved: &Self, parent: &Self) -> Self {
        if moved.is_empty() || !moved.contains(self) {
            return self.clone();
        }
        parent.nodes().iter().chain(self.nodes().iter().skip(moved.nodes().len() - 1)).copied().collect()
    }
}

#[cfg(test)]
#[allow(deprecated)]
mod tests {
    use super::*;

    fn path(text: &str) -> Path {
        text.parse().unwrap()
    }

    #[test]
    fn a_move_changes_only_its_subtree() {
        let moved = path("1.2.");
        let parent = path("7.8.");
        assert_eq!(path("1.2.4.").after_move(&moved, &parent), path("7.8.2.4."));
        assert_eq!(path("1.20.").after_move(&moved, &parent), path("1.20."));
        assert_eq!(moved.after_move(&moved, &Path::default()), path("2."));
    }
}
