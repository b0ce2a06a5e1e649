//! The part of an org tree that has been opened. Children load on demand, and again after every change.

use std::{
    borrow::Cow,
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use super::{
    drafted,
    twins::{Child, Loaded, tagged},
};
use crate::base::*;

/// The first page is small, because it is rendered on the server. The rest follow in the background.
const FIRST_PAGE: u32 = 100;
const LATER_PAGES: u32 = 500;

/// An org, or `None` for the level of the caller's topmost orgs.
pub type Parent = Option<OrgId>;

#[derive(Clone, Copy)]
pub struct Branches {
    client: Client,
    children: RwSignal<BTreeMap<Parent, Vec<Child>>>,
    open: RwSignal<BTreeSet<Parent>>,
    planned_tree: Memo<Option<Arc<PlannedTree>>>,
    /// The revision at which each branch was last asked for.
    asked: StoredValue<BTreeMap<Parent, u64>>,
    /// The branches whose last page has come, or that are gone.
    complete: RwSignal<BTreeSet<Parent>>,
    pub error: RwSignal<Option<Problem>>,
}

/// An org as one line of the tree.
#[derive(Clone, PartialEq)]
pub struct Line {
    pub org: Arc<Org>,
    /// From 1.
    pub level: usize,
    /// From 1, among `siblings`.
    pub position: usize,
    pub siblings: usize,
    pub is_open: bool,
    /// What tells it from siblings of the same name.
    pub tag: Option<String>,
}

fn request(parent: Parent, cursor: Option<String>) -> Call<Page<Org>> {
    let filter = OrgFilter { parent_org_id: parent, roots: parent.is_none().then_some(true), ..OrgFilter::default() };
    api::orgs(filter).page(if cursor.is_some() { LATER_PAGES } else { FIRST_PAGE }, cursor)
}

/// Those of today, or in a draft, those that it would have.
fn children_of<'a>(
    all: &'a BTreeMap<Parent, Vec<Child>>,
    planned_tree: Option<&PlannedTree>,
    parent: Parent,
) -> Cow<'a, [Child]> {
    let today = all.get(&parent).map(Vec::as_slice).unwrap_or_default();
    planned_tree.map_or(today.into(), |planned_tree| drafted::children(today, planned_tree, parent).into())
}

impl Branches {
    /// `open` starts with `top`.
    pub fn new(top: Parent, open: impl IntoIterator<Item = OrgId>) -> Self {
        let client = Client::get();
        let open: BTreeSet<Parent> = open.into_iter().map(Some).chain([top]).collect();
        let mut children = BTreeMap::new();
        let mut asked = BTreeMap::new();
        for parent in &open {
            if let Some(Ok(page)) = client.preloaded(&request(*parent, None)) {
                asked.extend(page.next_cursor.is_none().then_some((*parent, 0)));
                children.insert(*parent, tagged(&Vec::from_iter(page.items.into_iter().map(Loaded::new))));
            }
        }
        let branches = Self {
            client,
            children: RwSignal::new(children),
            open: RwSignal::new(open),
            planned_tree: Session::get().draft.planned_tree,
            complete: RwSignal::new(asked.keys().copied().collect()),
            asked: StoredValue::new(asked),
            error: RwSignal::new(None),
        };
        react(move || {
            let revision = client.revision.get();
            for parent in branches.reachable(top) {
                if branches.asked.write_value().insert(parent, revision) != Some(revision) {
                    branches.load(parent, revision, None, Vec::new());
                }
            }
        });
        branches
    }

    /// The open branches that can be seen from `top`. One inside a closed branch waits until that opens.
    fn reachable(self, top: Parent) -> Vec<Parent> {
        let children = self.children.read();
        let open = self.open.read();
        let mut found = BTreeSet::new();
        let mut next = vec![top];
        let planned_tree = self.planned_tree.get();
        while let Some(parent) = next.pop() {
            if found.insert(parent) {
                let below = children_of(&children, planned_tree.as_deref(), parent);
                let below = below.iter().map(|child| &child.org).filter(|org| org.child_count > 0);
                next.extend(below.map(|org| Some(org.id)).filter(|org| open.contains(org)));
            }
        }
        // The server has no children of what is not there yet.
        let is_there =
            |org: OrgId| planned_tree.as_ref().is_none_or(|planned_tree| planned_tree.fate(org) == Fate::Kept);
        found.into_iter().filter(|parent| parent.is_none_or(is_there)).collect()
    }

    fn load(self, parent: Parent, revision: u64, cursor: Option<String>, mut so_far: Vec<Loaded>) {
        self.client.send(request(parent, cursor), move |answer| {
            if self.asked.try_with_value(|asked| asked.get(&parent).copied()) != Some(Some(revision)) {
                return;
            }
            let page = match answer {
                Ok(page) => page,
                Err(problem) => {
                    self.complete.write().extend((problem.code == Code::NotFound).then_some(parent));
                    return self.error.set(Some(problem).filter(|problem| problem.status >= 500));
                }
            };
            so_far.extend(page.items.into_iter().map(Loaded::new));
            // A branch that is being refreshed keeps its length until the new one has caught up.
            let shown = self.children.read_untracked().get(&parent).map_or(0, Vec::len);
            if page.next_cursor.is_none() || so_far.len() > shown {
                self.children.write().insert(parent, tagged(&so_far));
                self.complete.update(|all| {
                    if page.next_cursor.is_none() {
                        all.insert(parent);
                    } else {
                        all.remove(&parent);
                    }
                });
                self.error.set(None);
            }
            if page.next_cursor.is_some() {
                self.load(parent, revision, page.next_cursor, so_far);
            }
        });
    }

    pub fn is_loaded(self, parent: Parent) -> bool {
        self.children.read().contains_key(&parent)
    }

    /// Whether every child of all that is open below `top` has come.
    pub fn is_complete(self, top: Parent) -> bool {
        self.reachable(top).iter().all(|parent| self.complete.read().contains(parent))
    }

    pub fn is_open(self, org: OrgId) -> bool {
        self.open.read().contains(&Some(org))
    }

    pub fn set_open(self, org: OrgId, open: bool) {
        if untrack(|| self.is_open(org)) != open {
            let mut all = self.open.write();
            if open {
                all.insert(Some(org))
            } else {
                all.remove(&Some(org))
            };
        }
    }

    /// What is open below `top`, from the top down, with at most `most(parent)` children of each.
    pub fn lines(self, top: Parent, most: impl Fn(Parent) -> usize) -> Vec<Line> {
        let children = self.children.read();
        let open = self.open.read();
        let planned_tree = self.planned_tree.get();
        let branch = |parent: Parent, level: usize, total: usize| -> Vec<Line> {
            let orgs = children_of(&children, planned_tree.as_deref(), parent);
            let line = |(index, Child { org, tag }): (usize, &Child)| Line {
                org: org.clone(),
                level,
                position: index + 1,
                siblings: total.max(orgs.len()),
                is_open: org.child_count > 0 && open.contains(&Some(org.id)),
                tag: tag.clone(),
            };
            orgs.iter().enumerate().take(most(parent)).rev().map(line).collect()
        };
        // Branches refresh one by one, so for a moment after a move an org can be in two of them.
        let mut lines = Vec::new();
        let mut seen = BTreeSet::new();
        let mut next = branch(top, 1, 0);
        while let Some(line) = next.pop() {
            if seen.insert(line.org.id) {
                if line.is_open {
                    next.extend(branch(Some(line.org.id), line.level + 1, line.org.child_count as usize));
                }
                lines.push(line);
            }
        }
        lines
    }
}
