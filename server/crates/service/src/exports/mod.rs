//! Exporting a subtree.

mod access_review;

use std::collections::HashMap;

use orgtree_core::{ids::OrgId, numbers::OrgNo, time::Timestamp, wire::ExportFormat};
use orgtree_files::spreadsheet;
use orgtree_logging::internal;
use orgtree_store as store;
use serde_json::json;

use crate::{Actor, Result, history::subtree::Keyed, kernel::work::Work};

/// An org without a key goes by its id, which an import matches too.
pub(crate) fn key(org: &Keyed) -> String {
    org.key.clone().unwrap_or_else(|| org.place.id.to_string())
}

impl Work {
    /// Parents first.
    async fn exported(&mut self, org: OrgId, as_of: Option<Timestamp>) -> Result<Vec<Keyed>> {
        if let Some(time) = as_of {
            return self.org_then(org, time).await?.subtree(self).await;
        }
        let top = self.org(org).await?;
        let orgs = store::orgs::subtree(&mut self.tx, &top.path).await?;
        Ok(orgs.iter().filter(|org| org.deleted_with.is_none()).map(Keyed::from).collect())
    }
}

impl Actor {
    /// The org's name, and a file with one row for it and one for each org below, parents first.
    pub async fn export(
        &self,
        org: OrgId,
        format: ExportFormat,
        as_of: Option<Timestamp>,
    ) -> Result<(String, Vec<u8>)> {
        let mut work = self.read().await?;
        let mut orgs = work.exported(org, as_of).await?;
        let name = orgs.first().map(|top| top.place.name.clone()).unwrap_or_default();
        let keys = orgs.iter().map(|org| (org.place.id, org.key.as_ref())).collect();
        let ids = store::orgs::keys_that_are_ids(&mut work.tx, keys).await?;
        orgs.iter_mut().for_each(|org| drop(org.key.take_if(|key| ids.contains(key))));
        let keys: HashMap<OrgNo, String> = orgs.iter().map(|org| (org.place.no(), key(org))).collect();
        let rows = orgs.into_iter().map(|org| {
            (key(&org), org.place.path.parent().last_no().and_then(|parent| keys.get(&parent)), org.place.name)
        });
        let bytes = match format {
            ExportFormat::Csv => spreadsheet::write(
                ["key", "name", "parent"],
                rows.map(|(key, parent, name)| [key, name, parent.cloned().unwrap_or_default()]),
            )?,
            ExportFormat::Json => {
                let lines = rows.map(|(key, parent, name)| {
                    serde_json::to_string(&json!({ "key": key, "name": name, "parent": parent }))
                });
                format!("[\n{}\n]\n", lines.collect::<serde_json::Result<Vec<_>>>().map_err(internal)?.join(",\n"))
                    .into_bytes()
            }
        };
        Ok((name, bytes))
    }
}
