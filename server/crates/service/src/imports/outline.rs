//! The tree that an import would leave, cut down to what a person can look through.

use orgtree_core::wire::PlannedOrg;
use orgtree_files::TOP;

use super::merge::Merged;

const MOST_LINES: usize = 600;
/// Of one org's children, how many are shown for no other reason than that there is room.
const PLAIN_CHILDREN: usize = 40;

pub fn outline(Merged { nodes, order }: &Merged) -> Vec<PlannedOrg> {
    let mut shown: Vec<Option<Vec<usize>>> = vec![None; nodes.len()];
    let mut count = 0;
    // Moves, renames and removals first, then what is new, then the rest from the top down.
    for pass in 0..3 {
        for (index, node) in order.iter().filter_map(|index| Some((*index, nodes.get(*index)?))) {
            let has_room =
                shown.get(node.parent).and_then(Option::as_ref).is_none_or(|siblings| siblings.len() < PLAIN_CHILDREN)
                    || nodes.len() <= MOST_LINES;
            let is_wanted = match pass {
                0 => index == TOP || node.is_removed || node.is_moved() || node.renamed_from().is_some(),
                1 => node.existing.is_none() && has_room,
                _ => has_room,
            };
            if !is_wanted || count >= MOST_LINES {
                continue;
            }
            let mut at = index;
            let mut child = None;
            while let Some(slot) = shown.get_mut(at) {
                let is_new = slot.is_none();
                slot.get_or_insert_default().extend(child);
                count += usize::from(is_new);
                if !is_new || at == TOP {
                    break;
                }
                child = Some(at);
                at = nodes.get(at).map_or(TOP, |node| node.parent);
            }
        }
    }
    let mut children = vec![0_usize; nodes.len()];
    nodes.iter().skip(1).for_each(|node| children.get_mut(node.parent).into_iter().for_each(|count| *count += 1));

    let mut lines = Vec::new();
    let mut next = vec![(TOP, 0)];
    while let Some((index, level)) = next.pop() {
        let (Some(node), Some(Some(below))) = (nodes.get(index), shown.get_mut(index)) else { continue };
        below.sort_by_cached_key(|child| {
            std::cmp::Reverse(nodes.get(*child).map(|child| orgtree_core::text::fold(&child.name)))
        });
        next.extend(below.iter().map(|child| (*child, level + 1)));
        let left =
            node.parent_before.filter(|_| node.is_moved()).and_then(|before| nodes.get(before)?.existing.as_ref());
        lines.push(PlannedOrg {
            level,
            name: node.name.clone(),
            key: node.key.clone(),
            created: node.existing.is_none(),
            renamed_from: node.renamed_from().map(String::from),
            moved_from: left.map(|parent| parent.name.clone()),
            missing: node.line.is_none() && index != TOP,
            removed: node.is_removed,
            more_children: children.get(index).map_or(0, |all| all - below.len()) as u64,
        });
    }
    lines
}
