//! Lays a file's orgs over those that exist, and repairs the result until it is a tree.

use std::collections::{HashMap, HashSet};

use orgtree_core::{ids::OrgId, numbers::OrgNo, wire::RowCode};
use orgtree_files::{Entry, Parent, Problems, Reference, TOP, is_null, quoted, resolve};
use orgtree_store::orgs::OrgRow;

/// An org of the final tree.
pub struct Node {
    /// `None` for a new one, which then takes no room for it.
    pub existing: Option<Box<OrgRow>>,
    /// `None` for one that is not in the file.
    pub line: Option<u32>,
    pub key: Option<String>,
    pub name: String,
    pub parent: usize,
    pub parent_before: Option<usize>,
    /// Whether it goes to the trash.
    pub is_removed: bool,
}

impl Node {
    pub fn is_moved(&self) -> bool {
        self.parent_before.is_some_and(|before| before != self.parent)
    }

    pub fn renamed_from(&self) -> Option<&str> {
        self.existing.as_ref().map(|org| org.name.as_str()).filter(|before| *before != self.name)
    }
}

pub struct Merged {
    pub nodes: Vec<Node>,
    /// Every node, each after its parent.
    pub order: Vec<usize>,
}

impl Merged {
    /// Marks the orgs that are not in the file, except those that one of its orgs would lie below.
    pub fn remove_missing(&mut self) {
        let mut needed = HashSet::from([TOP]);
        for index in self.order.iter().rev() {
            let Some(node) = self.nodes.get_mut(*index) else { continue };
            node.is_removed = node.line.is_none() && !needed.contains(index);
            if !node.is_removed {
                needed.insert(node.parent);
            }
        }
    }
}

/// The keys that a file cannot use.
pub struct Taken {
    /// Those of orgs outside the subtree.
    pub elsewhere: HashSet<String>,
    /// Those of orgs inside it that are another org's id.
    pub ids: HashSet<String>,
}

/// `existing` is the live subtree, its top first. `levels` is how many more fit below the top.
pub fn merge(
    existing: Vec<OrgRow>,
    entries: Vec<Entry>,
    taken: &Taken,
    levels: u32,
    problems: &mut Problems,
) -> Merged {
    let places: HashMap<OrgNo, usize> = existing.iter().enumerate().map(|(index, org)| (org.no, index)).collect();
    let node = |org: OrgRow| {
        let before = org.path.parent().last_no().and_then(|parent| places.get(&parent)).copied();
        Node {
            line: None,
            key: org.key.clone(),
            name: org.name.clone(),
            parent: before.unwrap_or(TOP),
            parent_before: before,
            is_removed: false,
            existing: Some(Box::new(org)),
        }
    };
    let mut nodes: Vec<Node> = existing.into_iter().map(node).collect();
    nodes.reserve_exact(entries.len());
    // An export names an org that has no key by its id.
    let ids: HashMap<OrgId, usize> =
        nodes.iter().enumerate().filter_map(|(index, node)| Some((node.existing.as_ref()?.id, index))).collect();
    let keys = nodes.iter().enumerate().filter_map(|(index, node)| Some((node.key.clone()?, index)));
    let keys = keys.filter(|(key, _)| !taken.ids.contains(key));
    let mut by_key: HashMap<String, usize> =
        keys.chain(ids.iter().map(|(id, index)| (id.to_string(), *index))).collect();
    by_key.reserve(entries.len());

    let mut placed = Vec::with_capacity(entries.len());
    for Entry { line, key, name, parent } in entries {
        let by_id = key.parse().ok().and_then(|id| ids.get(&id));
        by_key.extend(by_id.map(|index| (key.clone(), *index)));
        if by_id.is_none() && (taken.elsewhere.contains(&key) || taken.ids.contains(&key)) {
            problems.skip(
                line,
                RowCode::KeyTaken,
                format!("The key {} belongs to an org outside the one that you are importing into.", quoted(&key)),
            );
            continue;
        }
        let index = *by_key.entry(key).or_insert_with_key(|key| {
            nodes.push(Node {
                existing: None,
                line: None,
                key: Some(key.clone()),
                name: String::new(),
                parent: TOP,
                parent_before: None,
                is_removed: false,
            });
            nodes.len() - 1
        });
        let Some(node) = nodes.get_mut(index) else { continue };
        let other_name = match node.line {
            None => {
                node.line = Some(line);
                node.name = name;
                None
            }
            Some(_) => Some(name).filter(|name| *name != node.name),
        };
        placed.push((index, line, parent, other_name));
    }
    link(&mut nodes, &by_key, placed, problems);
    break_cycles(&mut nodes, problems);
    let order = limit_depth(&mut nodes, levels, problems);
    Merged { nodes, order }
}

fn named(nodes: &[Node], index: usize) -> String {
    nodes.get(index).map(|node| quoted(&node.name)).unwrap_or_default()
}

/// Gives each node the parent that its first row names. A later row for the same key must agree.
fn link(
    nodes: &mut [Node],
    by_key: &HashMap<String, usize>,
    rows: Vec<(usize, u32, Parent, Option<String>)>,
    problems: &mut Problems,
) {
    let by_name = std::cell::OnceCell::new();
    let mut parents: HashMap<usize, usize> = HashMap::with_capacity(rows.len());
    let orphan = format!("It goes directly under {}.", named(nodes, TOP));
    for (index, line, parent, other_name) in rows {
        let Some(node) = nodes.get(index) else { continue };
        let find = |text: &str| {
            let names = || {
                let mut names = HashMap::<&str, Option<usize>>::new();
                for (index, node) in nodes.iter().enumerate() {
                    names.entry(&node.name).and_modify(|twin| *twin = None).or_insert(Some(index));
                }
                names
            };
            by_key.get(text).copied().or_else(|| by_name.get_or_init(names).get(text).copied().flatten())
        };
        let (written, reference) = match &parent {
            Parent::Top => ("", Reference::Nothing),
            Parent::Unstated => ("", Reference::One(node.parent)),
            Parent::Key(key) => (key.as_str(), by_key.get(key).copied().map_or(Reference::Unknown, Reference::One)),
            Parent::Written(cell) => (cell.as_str(), resolve(cell, find)),
        };
        let is_first = !parents.contains_key(&index);
        let mut report = |code, what: String, repair: &str| {
            if is_first {
                problems.add(line, code, format!("{} {what}.", quoted(&node.name)), repair);
            }
        };
        let parent = match reference {
            Reference::Nothing | Reference::One(TOP) => TOP,
            // Its own parent lies outside the import, and is none of the file's business.
            Reference::Unknown if index == TOP => TOP,
            Reference::One(parent) if parent == index && is_null(written) => TOP,
            Reference::One(parent) if parent == index => {
                report(RowCode::OwnParent, "is its own parent".into(), &orphan);
                TOP
            }
            Reference::One(_) | Reference::Several(_) if index == TOP => {
                report(
                    RowCode::Cycle,
                    "is the org that you are importing into, so it cannot go under one of its own".into(),
                    "It stays where it is.",
                );
                TOP
            }
            Reference::One(parent) => parent,
            Reference::Several(first) => {
                let first = first.filter(|first| *first != index);
                let repair = first.map_or_else(
                    || orphan.clone(),
                    |first| format!("It goes under the first, {}.", named(nodes, first)),
                );
                report(RowCode::SeveralParents, format!("has several parents: {}", quoted(written)), &repair);
                first.unwrap_or(TOP)
            }
            Reference::Unknown => {
                report(
                    RowCode::UnknownParent,
                    format!(
                        "has the parent {}, which matches no one org in the file or in this subtree",
                        quoted(written)
                    ),
                    &orphan,
                );
                TOP
            }
        };
        let first = node.line.unwrap_or(line);
        let key = quoted(node.key.as_deref().unwrap_or_default());
        match (*parents.entry(index).or_insert(parent) != parent, other_name) {
            (_, Some(name)) => {
                let detail = format!(
                    "The key {key} is named {} here, but {} on line {first}.",
                    quoted(&name),
                    quoted(&node.name)
                );
                problems.add(line, RowCode::DuplicateKey, detail, format!("Line {first} wins."));
            }
            (true, None) => {
                let detail = format!("The key {key} has another parent here than on line {first}.");
                problems.add(line, RowCode::DuplicateKey, detail, format!("Line {first} wins."));
            }
            (false, None) => {}
        }
    }
    drop(by_name);
    for (index, parent) in parents {
        nodes.get_mut(index).into_iter().for_each(|node| node.parent = parent);
    }
}

/// Cuts each cycle at its first row that makes a change, and reports it there.
fn break_cycles(nodes: &mut [Node], problems: &mut Problems) {
    // The walk on which each node was first reached.
    let mut reached: Vec<Option<usize>> = vec![None; nodes.len()];
    for start in 1..nodes.len() {
        let mut at = start;
        while let Some(mark @ None) = reached.get_mut(at).filter(|_| at != TOP) {
            *mark = Some(start);
            at = nodes.get(at).map_or(TOP, |node| node.parent);
        }
        if at == TOP || reached.get(at) != Some(&Some(start)) {
            continue;
        }
        let ring: Vec<usize> = std::iter::successors(Some(at), |index| {
            nodes.get(*index).map(|node| node.parent).filter(|next| *next != at)
        })
        .collect();
        let rows = ring.iter().filter_map(|index| {
            nodes.get(*index).filter(|node| node.parent_before != Some(node.parent)).map(|node| (node.line, *index))
        });
        let Some((Some(line), cut)) = rows.min() else { continue };
        let members: Vec<String> = ring
            .iter()
            .filter(|index| **index != cut)
            .take(5)
            .filter_map(|index| {
                nodes.get(*index).map(|node| {
                    node.line.map_or_else(|| quoted(&node.name), |line| format!("{} (line {line})", quoted(&node.name)))
                })
            })
            .collect();
        let detail =
            format!("{} would be inside itself, by way of {}.", named(nodes, cut), orgtree_core::text::listed(members));
        problems.add(line, RowCode::Cycle, detail, format!("It goes directly under {}.", named(nodes, TOP)));
        nodes.get_mut(cut).into_iter().for_each(|node| node.parent = TOP);
    }
}

/// Lifts the rows that lie too deep, and returns the nodes from the top down.
fn limit_depth(nodes: &mut [Node], levels: u32, problems: &mut Problems) -> Vec<usize> {
    let mut children = vec![Vec::new(); nodes.len()];
    for (index, node) in nodes.iter().enumerate().skip(1) {
        children.get_mut(node.parent).into_iter().for_each(|siblings| siblings.push(index));
    }
    // Each with its level, and the deepest org above it that has room for children.
    let mut order = Vec::with_capacity(nodes.len());
    let mut next = std::collections::VecDeque::from([(TOP, 0, TOP)]);
    while let Some((index, mut level, roomy)) = next.pop_front() {
        let roomy_name = (level > levels && levels > 0).then(|| named(nodes, roomy));
        if let (Some(roomy_name), Some(node @ Node { line: Some(_), .. })) = (roomy_name, nodes.get_mut(index)) {
            let detail = format!("{} would lie deeper than the limit on levels.", quoted(&node.name));
            problems.add(
                node.line.unwrap_or_default(),
                RowCode::TooDeep,
                detail,
                format!("It goes under {roomy_name}."),
            );
            node.parent = roomy;
            level = levels;
        }
        order.push(index);
        let roomy = if level < levels { index } else { roomy };
        next.extend(children.get(index).into_iter().flatten().map(|child| (*child, level + 1, roomy)));
    }
    order
}
