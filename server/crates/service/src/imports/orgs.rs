//! Importing orgs: the creates, renames, moves and removals that turn a subtree into what a file describes.

use std::{collections::BTreeSet, mem::take};

use orgtree_core::{
    numbers::OrgNo,
    wire::{ImportCounts, ImportReport, MissingOrg},
};
use orgtree_db::Reads;
use orgtree_files::{Entry, TOP};
use orgtree_logging::internal;
use orgtree_store::{self as store, facts::select, orgs::OrgRow};

use super::{
    Findings, MISSING_LISTED,
    merge::{Merged, Node, Taken, merge},
    off_thread,
    outline::outline,
    subtree::Subtree,
};
use crate::{
    Result,
    kernel::{change::Draft, work::Work},
};

impl<X: Reads> Work<X> {
    pub(super) async fn prepare_orgs(
        &mut self,
        top: &OrgRow,
        subtree: Subtree,
        entries: Vec<Entry>,
        is_preview: bool,
        found: &mut Findings,
    ) -> Result<Merged> {
        let elsewhere = store::orgs::keys_outside(&mut self.tx, top, entries.iter().map(|entry| &entry.key)).await?;
        let taken = Taken { elsewhere, ids: subtree.shadowed };
        let levels = self.max_depth.saturating_sub(top.path.depth());
        let mut own = take(found);
        let merged;
        (merged, *found) = off_thread(move || {
            let mut merged = merge(subtree.orgs, entries, &taken, levels, &mut own.problems);
            if own.removes {
                merged.remove_missing();
            }
            tally(&merged.nodes, &mut own.report);
            if is_preview {
                own.report.tree = outline(&merged);
            }
            Ok((merged, own))
        })
        .await?;
        Ok(merged)
    }
}

/// Where an org of the file has been put.
#[derive(Clone, Copy)]
struct Placed {
    no: OrgNo,
    /// Whether it is in a subtree that was there before, below the top. Somebody may follow that subtree's feed, where
    /// the import's own event does not show.
    is_followed: bool,
}

impl Draft<'_> {
    /// From the top down, so that no step on the way forms a cycle.
    pub(super) async fn import_orgs(
        &mut self,
        Merged { mut nodes, order }: Merged,
        counts: &mut ImportCounts,
    ) -> Result<()> {
        let stored = |node: &Node| node.existing.as_ref().map(|org| org.no);
        let changing =
            nodes.iter().filter(|node| node.existing.is_none() || node.is_moved() || node.renamed_from().is_some());
        let touched: BTreeSet<OrgNo> =
            changing.flat_map(|node| [Some(node), nodes.get(node.parent)]).flatten().filter_map(stored).collect();
        let is_topmost =
            |node: &&Node| node.is_removed && nodes.get(node.parent).is_some_and(|above| !above.is_removed);
        let removed = Vec::from_iter(nodes.iter().filter(is_topmost).filter_map(stored));
        self.load([select::orgs(&Vec::from_iter(touched)), select::orgs(&removed)]).await?;
        let mut numbers =
            self.draw::<OrgNo>(nodes.iter().filter(|node| node.existing.is_none()).count()).await?.into_iter();

        let lost = || internal("an imported org comes before its parent");
        let mut placed: Vec<Option<Placed>> = vec![None; nodes.len()];
        for index in order {
            let node = nodes.get_mut(index).ok_or_else(lost)?;
            let parent = placed.get(node.parent).copied().flatten();
            self.begin_line(node.line.unwrap_or_default()).await;
            let place = match stored(node) {
                Some(no) => {
                    if node.renamed_from().is_some() {
                        self.describe_org(no, Some(node.name.clone()), None, None)?;
                    }
                    if node.is_moved() {
                        self.reparent_org(no, Some(parent.ok_or_else(lost)?.no))?
                            .into_iter()
                            .for_each(|note| self.record(note));
                    }
                    Placed { no, is_followed: index != TOP }
                }
                None => {
                    let no = numbers.next().ok_or_else(lost)?;
                    let parent = parent.ok_or_else(lost)?;
                    self.add_org(no, Some(parent.no), take(&mut node.name), node.key.take())?;
                    if parent.is_followed {
                        self.note_new_org(no)?;
                    }
                    Placed { no, ..parent }
                }
            };
            *placed.get_mut(index).ok_or_else(lost)? = Some(place);
        }
        self.begin_line(0).await;
        counts.resources_removed = self.trash_orgs(&removed).await?.resources;
        Ok(())
    }
}

fn tally(nodes: &[Node], report: &mut ImportReport) {
    let counts = &mut report.counts;
    for (index, node) in nodes.iter().enumerate() {
        match (&node.existing, node.line) {
            (None, _) => counts.created += 1,
            (Some(_), None) if index == TOP => {}
            (Some(org), None) => {
                counts.missing += 1;
                counts.removed += u64::from(node.is_removed);
                let listed = report.missing_orgs.len() < MISSING_LISTED;
                report.missing_orgs.extend(listed.then(|| MissingOrg {
                    id: org.id,
                    name: org.name.clone(),
                    key: org.key.clone(),
                    removed: node.is_removed,
                }));
            }
            (Some(_), Some(_)) => {
                counts.renamed += u64::from(node.renamed_from().is_some());
                counts.moved += u64::from(node.is_moved());
                counts.unchanged += u64::from(!node.is_moved() && node.renamed_from().is_none());
            }
        }
    }
}
