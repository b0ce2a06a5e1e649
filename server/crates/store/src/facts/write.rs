//! Writing a lawful change, and its journal.

use std::collections::BTreeMap;

use orgtree_core::{
    change::{Change, FactKind, Lawful},
    ids::{ChangeId, PrincipalId},
    numbers::{OrgNo, ResourceNo},
    wire::Attributes,
};
use orgtree_db::WriteTx;

use super::kinds::{self, Writing};
use crate::{
    Result, departures, journal,
    principals::{self, PrincipalRow},
    revisions::{RevisionGuard, Written},
};

/// What is written beside the facts.
pub struct Metadata<'a> {
    pub id: ChangeId,
    pub actor: Option<PrincipalId>,
    /// Whom the trash names as having deleted something.
    pub actor_name: Option<&'a str>,
    /// Those of new resources, by number.
    pub attributes: &'a BTreeMap<ResourceNo, Attributes>,
    /// New principals. They are no facts of access until they are given something.
    pub newcomers: &'a [PrincipalRow],
    /// Each principal who is removed from a subtree, with its top.
    pub departures: &'a [(PrincipalId, OrgNo)],
}

pub async fn write(tx: &mut WriteTx, change: Lawful<'_>, metadata: Metadata<'_>) -> Result<()> {
    let change: &Change = &change;
    if change.is_empty() && metadata.departures.is_empty() {
        return principals::insert(tx, metadata.newcomers).await;
    }
    let number = journal::begin(tx, metadata.id, change.now(), metadata.actor).await?;
    journal::append(tx, number, change.journal()).await?;
    kinds::journal_unknown_resources(tx, number, change).await?;

    let mut writing = Writing { change, metadata, remarked_orgs: Vec::new() };
    let (followed, others): (Vec<FactKind>, Vec<FactKind>) =
        FactKind::ALL.iter().partition(|kind| kinds::of(**kind).is_followed_by_decisions);
    for kind in others {
        (kinds::of(kind).write)(tx, &mut writing).await?;
    }
    if followed.iter().any(|kind| kind.is_edited(change)) {
        let guard = RevisionGuard::begin(tx).await?;
        for kind in followed {
            (kinds::of(kind).write)(tx, &mut writing).await?;
        }
        guard.end(tx, Written::Holdings(number)).await?;
    }
    departures::note(tx, writing.metadata.departures, number).await?;
    for kind in FactKind::ALL.iter().rev() {
        if let Some(deletion) = (kinds::of(*kind).last_deletion)(change) {
            tx.run(deletion).await?;
        }
    }
    Ok(())
}
