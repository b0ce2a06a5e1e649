//! Notices a level that is written in two ways, such as `Sales` and `SALES.`, and settles on one if told to.

use std::collections::HashMap;

use crate::model::{
    cells::normalised,
    digest,
    directory::{Directory, TOP},
};

/// Of one level, how many are counted.
const MAX_SPELLINGS: usize = 16;

pub struct SpellingClash {
    pub line: u32,
    pub first: String,
    pub second: String,
}

/// A way down from the top, however its steps are written.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct PathDigest(u64);

impl PathDigest {
    pub fn then(self, step: &str) -> Self {
        Self(digest((self.0, normalised(step))))
    }
}

struct Spelling {
    text: Box<str>,
    rows: u32,
    /// An org of the tree is keyed by it.
    exists: bool,
}

pub struct Speller<'a> {
    /// Until its orgs have been noted.
    directory: Option<&'a Directory<'a>>,
    seen: HashMap<PathDigest, Vec<Spelling>>,
    clash: Option<SpellingClash>,
    is_settled: bool,
}

impl<'a> Speller<'a> {
    pub fn new(directory: &'a Directory<'a>) -> Self {
        Self { directory: Some(directory), seen: HashMap::new(), clash: None, is_settled: false }
    }

    /// An org that an earlier file made is keyed by its spelling there, so another spelling would make a second one.
    /// With `is_by_parent`, a way has only the last two steps.
    fn note_existing(&mut self, is_by_parent: bool) {
        let Some(directory) = self.directory.take() else { return };
        let mut ways = vec![PathDigest::default()];
        for org in directory.orgs.iter().skip(TOP + 1) {
            let way = org.parent.and_then(|parent| ways.get(parent)).copied().unwrap_or_default().then(org.name);
            ways.push(if is_by_parent { PathDigest::default().then(org.name) } else { way });
            if org.key.is_some_and(|key| key.ends_with(org.name)) {
                self.seen.entry(way).or_default().push(Spelling { text: org.name.into(), rows: 0, exists: true });
            }
        }
    }

    /// The spelling to use for an org of which only the parent's name is known.
    pub fn spell_child(&mut self, parent: Option<&str>, written: String, line: u32) -> String {
        self.note_existing(true);
        let above = parent.map_or_else(PathDigest::default, |parent| PathDigest::default().then(parent));
        self.spell(above.then(&written), written, line)
    }

    /// The spelling to use for the last step of `way`.
    pub fn spell(&mut self, way: PathDigest, written: String, line: u32) -> String {
        self.note_existing(false);
        let spellings = self.seen.entry(way).or_insert_with(|| Vec::with_capacity(1));
        if self.is_settled {
            let best = spellings.iter().rev().max_by_key(|spelling| (spelling.exists, spelling.rows));
            return best.map_or(written, |best| best.text.to_string());
        }
        if let Some(same) = spellings.iter_mut().find(|spelling| *spelling.text == written) {
            same.rows += 1;
            return written;
        }
        if let Some(first) = spellings.first() {
            self.clash.get_or_insert_with(|| SpellingClash {
                line,
                first: first.text.to_string(),
                second: written.clone(),
            });
        }
        if spellings.len() < MAX_SPELLINGS {
            spellings.push(Spelling { text: written.as_str().into(), rows: 1, exists: false });
        }
        written
    }

    /// From now on, each level has one spelling. Returns whether that changes any.
    pub fn settle(&mut self) -> bool {
        self.is_settled = true;
        self.clash.take().is_some()
    }

    pub fn clash(self) -> Option<SpellingClash> {
        self.clash
    }
}
