//! What a drafted change does to the tree, for drawing it.

use std::collections::{BTreeMap, HashMap};

use orgtree_core::{
    change::{Node, OrgFact},
    limits::OUTLINE_ORGS,
    numbers::OrgNo,
    wire::{Fate, Handle, OrgRef, Outline, OutlinedOrg},
};
use orgtree_store as store;

use uuid::Uuid;

use crate::{
    Result,
    kernel::change::{Draft, known},
};

fn fate(before: Option<&OrgFact>, after: &OrgFact) -> Option<Fate> {
    match (before.map(|before| before.deleted_at.is_none()), after.deleted_at.is_none()) {
        (None, true) => Some(Fate::Created),
        (Some(false), true) => Some(Fate::Restored),
        (Some(true), true) => Some(Fate::Kept),
        (Some(true), false) => Some(Fate::Deleted),
        (_, false) => None,
    }
}

impl Draft<'_> {
    /// `created` has the id behind each ref.
    pub async fn outline(mut self, created: BTreeMap<String, Uuid>) -> Result<Outline> {
        let change = &self.change;
        let before = self.change.before();
        let after = self.change.after();
        let refs: HashMap<Uuid, String> = created.into_iter().map(|(name, id)| (id, name)).collect();
        let shown = |no: OrgNo| -> Option<OrgRef> {
            let fact = after.org_fact(no).filter(|_| change.sees(no.node()))?;
            // Each trial draws other ids, and a reader needs to know an org again.
            let id = match (before.org_fact(no), refs.get(&fact.id.0)) {
                (Some(_), _) => fact.id,
                (None, Some(name)) => Handle::stand_in(&format!("ref:{name}")).into(),
                (None, None) => Handle::stand_in(&no.to_string()).into(),
            };
            Some(OrgRef { id, name: fact.name.clone() })
        };
        let edited = change.orgs().edits().filter(|edit| change.sees(Node::Org(edit.key)));
        let mut edited =
            Vec::from_iter(edited.filter_map(|edit| Some((OrgNo(edit.key), fate(edit.before, edit.after?)?))));
        edited.sort_by_cached_key(|(no, _)| (after.org_line(no.node()).count(), *no));
        let more_orgs = edited.len().saturating_sub(OUTLINE_ORGS) as u64;
        edited.truncate(OUTLINE_ORGS);

        let kept = edited.iter().filter(|(_, fate)| *fate == Fate::Kept).map(|(no, _)| *no).collect();
        let children = store::orgs::child_counts(&mut self.tx, kept).await?;
        let entry = |(no, fate): (OrgNo, Fate)| {
            let fact = known(after.org_fact(no))?;
            let today = before.org_fact(no).filter(|_| fate != Fate::Restored);
            let parent_today = today.and_then(OrgFact::parent_no);
            let mut ancestors = Vec::from_iter(after.org_line(no.node()).skip(1).map_while(shown));
            ancestors.reverse();
            Ok(OutlinedOrg {
                id: known(shown(no))?.id,
                r#ref: refs.get(&fact.id.0).cloned(),
                name: fact.name.clone(),
                key: fact.key.clone(),
                ancestors,
                fate,
                is_moved: today.is_some_and(|today| today.parent != fact.parent),
                renamed_from: today.map(|today| today.name.clone()).filter(|name| *name != fact.name),
                parent_today: parent_today
                    .and_then(|no| Some(OrgRef { name: before.org_fact(no)?.name.clone(), ..shown(no)? })),
                children_today: children.get(&no).copied().unwrap_or(0),
            })
        };
        Ok(Outline { orgs: edited.into_iter().map(entry).collect::<Result<_>>()?, more_orgs })
    }
}
