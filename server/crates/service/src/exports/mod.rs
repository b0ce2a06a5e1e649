//! Exporting a subtree.

mod access_review;

use std::collections::HashMap;

use orgtree_core::{ids::OrgId, numbers::OrgNo, time::Timestamp, wire::ExportFormat};
use orgtree_files::{Spool, spreadsheet::Spreadsheet};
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
    pub async fn export(&self, org: OrgId, format: ExportFormat, as_of: Option<Timestamp>) -> Result<(String, Spool)> {
        let mut work = self.read().await?;
        let mut orgs = work.exported(org, as_of).await?;
        let name = orgs.first().map(|top| top.place.name.clone()).unwrap_or_default();
        let keys = orgs.iter().map(|org| (org.place.id, org.key.as_ref())).collect();
        let ids = store::orgs::keys_that_are_ids(&mut work.tx, keys).await?;
        orgs.iter_mut().for_each(|org| drop(org.key.take_if(|key| ids.contains(key))));
        let keys: HashMap<OrgNo, String> = orgs.iter().map(|org| (org.place.no(), key(org))).collect();
        let rows = orgs.into_iter().map(|org| {
            (key(&org), org.place.path.parent().last_no().and_then(|parent| keys.get(&parent)).cloned(), org.place.name)
        });
        let file = match format {
            ExportFormat::Csv => {
                let mut file = Spreadsheet::new(["key", "name", "parent"]).await?;
                file.add(rows.map(|(key, parent, name)| [key, name, parent.unwrap_or_default()])).await?;
                file.finish().await?
            }
            ExportFormat::Json => {
                let lines =
                    rows.map(|(key, parent, name)| json!({ "key": key, "name": name, "parent": parent }).to_string());
                let mut file = Spool::default();
                file.write(format!("[\n{}\n]\n", Vec::from_iter(lines).join(",\n"))).await?;
                file
            }
        };
        Ok((name, file))
    }
}
