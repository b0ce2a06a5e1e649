//! Importing resources. They are matched by type and key, and created, renamed or moved.

use std::collections::{BTreeSet, HashMap};

use orgtree_core::{
    numbers::{OrgNo, ResourceNo},
    permission::Permission,
    wire::RowCode,
};
use orgtree_db::Reads;
use orgtree_files::{Problems, Resource, path_key, quoted};
use orgtree_store::{
    self as store,
    facts::select,
    new_id,
    orgs::{OrgRow, Place},
    resources::Head,
};

use super::{Findings, subtree::Subtree};
use crate::{
    Result,
    kernel::{change::Draft, work::Work},
};

/// Each with its line.
#[derive(Default)]
pub struct Wanted {
    pub created: Vec<(u32, Head)>,
    /// Each with its new name.
    pub renamed: Vec<(u32, Head, String)>,
    /// Each with its new owner.
    pub moved: Vec<(u32, Head, Place)>,
}

/// What the rows ask for, each key once, as resources with no number yet.
fn listed(rows: Vec<Resource>, subtree: &Subtree, problems: &mut Problems) -> Result<Vec<(u32, Head)>> {
    let mut wanted = Vec::<(u32, Head)>::new();
    let mut first = HashMap::new();
    for Resource { line, kind, key, name, org } in rows {
        let owner = subtree.org(org)?;
        let key =
            key.unwrap_or_else(|| path_key(Some(&owner.key.clone().unwrap_or_else(|| owner.id.to_string())), &name));
        let head = Head {
            no: ResourceNo::default(),
            id: new_id(),
            nested_in: None,
            kind: kind.to_string(),
            name,
            key: Some(key.clone()),
            owner: owner.into(),
        };
        match wanted.get(*first.entry((kind, key.clone())).or_insert(wanted.len())) {
            None => wanted.push((line, head)),
            Some((_, earlier)) if (&earlier.name, earlier.owner.id) == (&head.name, head.owner.id) => {}
            Some((first, _)) => {
                let detail = format!("The key {} has another name or owner here than on line {first}.", quoted(&key));
                problems.add(line, RowCode::DuplicateKey, detail, format!("Line {first} wins."));
            }
        }
    }
    Ok(wanted)
}

impl<X: Reads> Work<X> {
    pub(super) async fn prepare_resources(
        &mut self,
        top: &OrgRow,
        subtree: Subtree,
        rows: Vec<Resource>,
        Findings { problems, report, .. }: &mut Findings,
    ) -> Result<Wanted> {
        let listed = listed(rows, &subtree, problems)?;
        let keys = listed.iter().filter_map(|(_, head)| head.key.as_ref());
        let existing = store::resources::by_keys(&mut self.tx, top.path.root_no().unwrap_or_default(), keys).await?;
        let existing = self.with_rights(existing, Head::item).await?;
        let mut existing: HashMap<_, _> =
            existing.into_iter().map(|found| ((found.kind.clone(), found.key.clone()), found)).collect();

        let mut wanted = Wanted::default();
        let mut matched = Vec::new();
        for (line, head) in listed {
            match existing.remove(&(head.kind.clone(), head.key.clone())) {
                None => wanted.created.push((line, head)),
                Some(found)
                    if top.path.contains(&found.owner.path)
                        && found.rights.effective.has(&Permission::ResourceRead) =>
                {
                    matched.push((line, found.row, head));
                }
                Some(_) => {
                    let key = quoted(head.key.as_deref().unwrap_or_default());
                    let detail = format!("The key {key} belongs to a resource that this import cannot reach.");
                    problems.skip(line, RowCode::KeyTaken, detail);
                }
            }
        }
        // A file without an org column says nothing about where an existing resource belongs.
        let has_orgs = report.layout.org.is_some() || !report.layout.levels.is_empty();
        let owner = |found: &Head, head: &Head| if has_orgs { head.owner.no() } else { found.owner.no() };
        let rows: HashMap<ResourceNo, (u32, OrgNo)> =
            matched.iter().map(|(line, found, head)| (found.no, (*line, owner(found, head)))).collect();
        report.counts.missing = top.resource_count.saturating_sub(matched.len() as u64);
        for (line, found, head) in matched {
            let to = owner(&found, &head);
            // What is nested goes with the outermost resource that has a row.
            let leader = found.nested_in.iter().flat_map(|above| above.resources()).find_map(|above| rows.get(&above));
            let is_moved = leader.map_or(to, |(_, owner)| *owner) != found.owner.no();
            match leader {
                Some((first, owner)) if *owner != to => {
                    let detail = format!(
                        "{} is nested in the resource on line {first}, whose row names another org.",
                        quoted(&found.name)
                    );
                    problems.add(line, RowCode::InvalidValue, detail, "It stays in that resource.");
                }
                None if is_moved => wanted.moved.push((line, found.clone(), head.owner)),
                _ => {}
            }
            report.counts.moved += u64::from(is_moved);
            report.counts.unchanged += u64::from(found.name == head.name && !is_moved);
            if found.name != head.name {
                wanted.renamed.push((line, found, head.name));
            }
        }
        report.counts.created = wanted.created.len() as u64;
        report.counts.renamed = wanted.renamed.len() as u64;
        Ok(wanted)
    }
}

impl Draft<'_> {
    pub(super) async fn import_resources(
        &mut self,
        Wanted { created, renamed, moved }: Wanted,
        top: OrgNo,
    ) -> Result<()> {
        let owners = created.iter().map(|(_, head)| head.owner.no()).chain(moved.iter().map(|(.., owner)| owner.no()));
        let renaming = Vec::from_iter(renamed.iter().map(|(_, found, _)| found.no));
        self.load([select::orgs(&Vec::from_iter(BTreeSet::from_iter(owners))), select::resources(&renaming)]).await?;
        self.load_nested(&Vec::from_iter(moved.iter().map(|(_, resource, _)| resource.no))).await?;
        for (no, (line, head)) in self.draw::<ResourceNo>(created.len()).await?.into_iter().zip(created) {
            self.begin_line(line).await;
            self.add_resource(no, head.owner.no().node(), head.kind, head.name, head.key)?;
            // The import's own event does not show in a sub-org's feed.
            if head.owner.no() != top {
                self.record(self.owned_note("resource.create", no)?);
            }
        }
        for (line, found, name) in renamed {
            self.begin_line(line).await;
            self.describe_resource(found.no, name, found.key)?;
            self.record(self.owned_note("resource.update", found.no)?.changed(vec!["name".into()], &found.name));
        }
        for (line, resource, owner) in moved {
            self.begin_line(line).await;
            self.reparent_resource(resource.no, owner.no().node())?.into_iter().for_each(|note| self.record(note));
        }
        Ok(())
    }
}
