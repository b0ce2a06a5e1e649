//! Exporting a subtree, and who has access in it.

use std::collections::{BTreeMap, HashMap};

use orgtree_core::{
    access::require,
    ids::{OrgId, PrincipalId},
    permission::Permission,
    text::fold,
    time::Timestamp,
    wire::{ExportFormat, PrincipalKind, PrincipalRef},
};
use serde_json::json;

use crate::{
    Result,
    files::spreadsheet,
    internal,
    service::{Actor, text, work::Work},
    store::{
        self,
        grants::GrantRow,
        orgs::{OrgRow, Place},
        principals::Person,
        shares::ShareRow,
    },
};

/// An org, as a file names it.
#[derive(Clone)]
pub struct Keyed {
    pub place: Place,
    pub key: Option<String>,
}

impl From<&OrgRow> for Keyed {
    fn from(org: &OrgRow) -> Self {
        Self { place: org.into(), key: org.key.clone() }
    }
}

/// An org without a key goes by its id, which an import matches too.
fn key(org: &Keyed) -> String {
    org.key.clone().unwrap_or_else(|| org.place.id.to_string())
}

/// What is held in and above a subtree, and by whom.
pub struct Review {
    pub top: Keyed,
    /// By number: at least those of the subtree where something is held.
    pub orgs: BTreeMap<i64, Keyed>,
    pub grants: Vec<GrantRow>,
    pub shares: Vec<ShareRow>,
    pub people: Vec<Person>,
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

    async fn review(&mut self, org: OrgId, as_of: Option<Timestamp>) -> Result<Review> {
        if let Some(time) = as_of {
            let then = self.org_then(org, time).await?;
            require(&then.granted, Permission::MemberRead, "there")?;
            return then.review(self).await;
        }
        let top = self.org(org).await?;
        top.require(Permission::MemberRead)?;
        let tops = std::slice::from_ref(&top.path);
        let mut grants = store::grants::at(&mut self.tx, top.path.parent().nodes().to_vec()).await?;
        grants.extend(store::grants::within(&mut self.tx, tops).await?);
        let shares = store::shares::out_of(&mut self.tx, tops).await?;
        let shares = self.readable(shares, |share| share.resource.item()).await?;
        let shares = Vec::from_iter(shares.into_iter().map(|share| share.row));
        let holders = grants
            .iter()
            .map(|grant| grant.holder.id)
            .chain(shares.iter().filter_map(|share| Some(share.principal.as_ref()?.id)));
        let people = store::principals::people(&mut self.tx, holders.collect()).await?;
        let places =
            grants.iter().map(|grant| grant.at.no()).chain(shares.iter().map(|share| share.resource.owner.no()));
        let orgs = store::orgs::by_numbers(&mut self.tx, places.collect()).await?;
        let orgs = orgs.values().filter(|org| top.path.contains(&org.path)).map(|org| (org.no, org.into())).collect();
        Ok(Review { top: (&top.row).into(), orgs, grants, shares, people })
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
        let keys: HashMap<i64, String> = orgs.iter().map(|org| (org.place.no(), key(org))).collect();
        let rows = orgs.into_iter().map(|org| {
            (key(&org), org.place.path.parent().last().and_then(|parent| keys.get(&parent)), org.place.name)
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

    /// One row for each way in which a person holds a role in the subtree. Groups are expanded, and what is inherited
    /// is listed at the top.
    pub async fn access_review(&self, org: OrgId, as_of: Option<Timestamp>) -> Result<(String, Vec<u8>)> {
        let mut work = self.read().await?;
        let Review { top, orgs, grants, shares, people } = work.review(org, as_of).await?;
        let mut reached = BTreeMap::<PrincipalId, Vec<&PrincipalRef>>::new();
        for person in &people {
            person.subject.identities().for_each(|id| reached.entry(id).or_default().push(&person.who));
        }

        let mut rows = Vec::new();
        let mut add =
            |holder: Option<&PrincipalRef>, at: i64, role: &str, source: String, expires_at: Option<Timestamp>| {
                let org = orgs.get(&at).unwrap_or(&top);
                let group = holder
                    .filter(|holder| holder.kind == PrincipalKind::Group)
                    .map(|group| format!(", through the group {}", group.name));
                let row = |name: &str, email: Option<String>| {
                    let source = format!("{source}{}", group.clone().unwrap_or_default());
                    [
                        name.into(),
                        email.unwrap_or_default(),
                        org.place.name.clone(),
                        key(org),
                        role.into(),
                        source,
                        text(expires_at).unwrap_or_default(),
                    ]
                };
                match holder {
                    _ if !work.caller.now.is_within(expires_at) => {}
                    Some(holder) => rows.extend(
                        reached.get(&holder.id).into_iter().flatten().map(|who| row(&who.name, who.email.clone())),
                    ),
                    None => rows.push(row("Members of another org", None)),
                }
            };
        for grant in &grants {
            let source = match work.caller.shown(&grant.at) {
                _ if top.place.path.contains(&grant.at.path) => "Direct".into(),
                above => format!("Inherited from {}", above.map_or_else(|| "an org further up".into(), |org| org.name)),
            };
            add(Some(&grant.holder), grant.at.no(), &grant.role.name, source, grant.expires_at);
        }
        for share in &shares {
            let with = share
                .org
                .as_ref()
                .and_then(|org| work.caller.shown(org))
                .map(|org| format!(" with {}", org.name))
                .unwrap_or_default();
            add(
                share.principal.as_ref(),
                share.resource.owner.no(),
                &share.role.name,
                format!("Share of {}{with}", share.resource.name),
                share.expires_at,
            );
        }
        rows.sort_by_cached_key(|[person, email, org, ..]| (fold(person), email.clone(), fold(org)));
        let header = ["person", "email", "org", "org key", "role", "source", "expiry"];
        Ok((top.place.name, spreadsheet::write(header, rows.into_iter())?))
    }
}
