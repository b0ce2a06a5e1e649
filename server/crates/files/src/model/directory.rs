//! The orgs that exist in the subtree imported into, as the cells of a file refer to them.

use std::{
    cell::OnceCell,
    collections::{HashMap, HashSet},
};

use orgtree_core::{
    ids::OrgId,
    text::{Key, fold},
};

use super::{cells::dn::Dn, chart::path_key, words::trim_zero_decimals};

/// The org that is imported into.
pub const TOP: usize = 0;
/// Of orgs with one name, how many are tried as the end of a path that does not start at the top.
const MAX_NAMESAKES: usize = 500;
const SEPARATORS: [&str; 12] = [" / ", " > ", "->", "→", "»", "›", ">", "\\", "::", "|", "/", ":"];

pub struct ExistingOrg<'a> {
    pub id: OrgId,
    pub key: Option<&'a str>,
    pub name: &'a str,
    /// Its parent's position in the directory.
    pub parent: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Found {
    One(usize),
    Several,
    None,
}

impl Found {
    fn among(mut orgs: impl Iterator<Item = usize>) -> Self {
        match (orgs.next(), orgs.next()) {
            (Some(org), None) => Self::One(org),
            (Some(_), Some(_)) => Self::Several,
            (None, _) => Self::None,
        }
    }

    fn or_else(self, other: impl FnOnce() -> Self) -> Self {
        if self == Self::None { other() } else { self }
    }

    pub fn org(self) -> Option<usize> {
        if let Self::One(org) = self { Some(org) } else { None }
    }
}

#[derive(Default)]
struct Names {
    anywhere: HashMap<String, Vec<usize>>,
    under: HashMap<(usize, String), Vec<usize>>,
}

/// Ids, names and parents are indexed when they are first needed, since most charts refer to no org outside the file.
pub struct Directory<'a> {
    /// The top first, and each org after its parent.
    pub orgs: Vec<ExistingOrg<'a>>,
    keys: HashMap<&'a str, usize>,
    ids: OnceCell<HashMap<OrgId, usize>>,
    names: OnceCell<Names>,
    parents: OnceCell<HashSet<usize>>,
}

impl<'a> Directory<'a> {
    pub fn new(orgs: Vec<ExistingOrg<'a>>) -> Self {
        let keys = (0..).zip(&orgs).filter_map(|(at, org)| Some((org.key?, at))).collect();
        Self { orgs, keys, ids: OnceCell::new(), names: OnceCell::new(), parents: OnceCell::new() }
    }

    /// An id comes first, since anyone who can edit an org can give it another's id as its key.
    pub fn by_key(&self, cell: &str) -> Option<usize> {
        let ids = || self.ids.get_or_init(|| self.orgs.iter().map(|org| org.id).zip(0..).collect());
        let keys = &self.keys;
        let by_id = cell.parse::<OrgId>().ok().and_then(|id| ids().get(&id));
        let as_stored = || keys.get(cell.parse::<Key>().ok()?.as_str());
        by_id.or_else(|| keys.get(cell)).or_else(as_stored).or_else(|| keys.get(trim_zero_decimals(cell))).copied()
    }

    fn names(&self) -> &Names {
        self.names.get_or_init(|| {
            let mut names = Names::default();
            for (index, org) in self.orgs.iter().enumerate() {
                names.anywhere.entry(fold(org.name)).or_default().push(index);
                if let Some(parent) = org.parent {
                    names.under.entry((parent, fold(org.name))).or_default().push(index);
                }
            }
            names
        })
    }

    fn named(&self, name: &str) -> &[usize] {
        self.names().anywhere.get(&fold(name)).map_or(&[], Vec::as_slice)
    }

    pub fn by_key_or_name(&self, cell: &str) -> Found {
        self.by_key(cell).map_or_else(|| Found::among(self.named(cell).iter().copied()), Found::One)
    }

    /// By its id, key, name, path or distinguished name.
    pub fn find(&self, cell: &str) -> Found {
        self.by_key_or_name(cell).or_else(|| {
            if let Some(Dn(parts)) = Dn::parse(cell) {
                let steps = parts.iter().filter(|part| !part.is_domain()).map(|part| part.value.as_str());
                return Some(Vec::from_iter(steps))
                    .filter(|steps| !steps.is_empty())
                    .map_or(Found::None, |steps| self.below_top(&steps));
            }
            let by_path = |separator: &&str| {
                let steps: Vec<&str> = cell.split(separator).map(str::trim).filter(|step| !step.is_empty()).collect();
                match cell.starts_with(separator) {
                    true if steps.is_empty() && !matches!(cell, "/" | "\\") => Found::None,
                    true => self.below_top(&steps),
                    false => self.by_steps(&steps),
                }
            };
            let paths = SEPARATORS.iter().filter(|separator| cell.contains(**separator)).map(by_path);
            paths.into_iter().find(|found| *found != Found::None).unwrap_or(Found::None)
        })
    }

    /// By the keys or names of an org and of those directly above it, from the top down.
    pub fn by_steps(&self, steps: &[&str]) -> Found {
        let Some((last, above)) = steps.split_last() else { return Found::None };
        if above.is_empty() {
            return self.by_key_or_name(last);
        }
        let fits = |org: &usize| {
            let mut line = self.line(*org).skip(1);
            above.iter().rev().all(|step| line.next().is_some_and(|above| self.is_called(above, step)))
        };
        let as_key = || self.by_key(&steps.iter().fold(None, |path, step| Some(path_key(path.as_deref(), step)))?);
        self.below_top(steps).or_else(|| as_key().map_or(Found::None, Found::One)).or_else(|| match self.named(last) {
            named if named.len() > MAX_NAMESAKES => Found::Several,
            named => {
                let keyed = self.by_key(last).filter(|org| !named.contains(org));
                Found::among(named.iter().copied().chain(keyed).filter(fits))
            }
        })
    }

    /// A path that starts at the top, or directly below it.
    fn below_top(&self, steps: &[&str]) -> Found {
        let descend = |steps: &[&str]| {
            let mut reached = vec![TOP];
            for step in steps {
                let keyed = self
                    .by_key(step)
                    .filter(|org| self.line(*org).nth(1).is_some_and(|above| reached.contains(&above)));
                let named = reached.iter().filter_map(|org| self.names().under.get(&(*org, fold(step)))).flatten();
                reached = keyed.map_or_else(|| named.copied().take(MAX_NAMESAKES).collect(), |org| vec![org]);
            }
            Found::among(reached.into_iter())
        };
        descend(steps).or_else(|| match steps {
            [first, rest @ ..] if self.is_called(TOP, first) => descend(rest),
            _ => Found::None,
        })
    }

    fn is_called(&self, org: usize, step: &str) -> bool {
        self.orgs.get(org).is_some_and(|org| org.key == Some(step) || fold(org.name) == fold(step))
    }

    /// An org and those above it.
    pub fn line(&self, org: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(org), |org| self.orgs.get(*org)?.parent)
    }

    pub fn has_children(&self, org: usize) -> bool {
        self.parents.get_or_init(|| self.orgs.iter().filter_map(|org| org.parent).collect()).contains(&org)
    }

    /// Its names from below the top down, or the top's own.
    pub fn path(&self, org: usize) -> String {
        let below_top = self.line(org).filter(|above| *above != TOP || org == TOP);
        let mut names: Vec<&str> = below_top.filter_map(|org| Some(self.orgs.get(org)?.name)).collect();
        names.reverse();
        names.join(" / ")
    }
}
