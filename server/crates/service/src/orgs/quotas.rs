//! Quotas, usage and billing.

use std::collections::BTreeMap;

use orgtree_core::{
    change::{At, Rights},
    ids::OrgId,
    numbers::OrgNo,
    permission::Permission,
    policy::billing_org,
    problem::Problem,
    text::counted,
    wire::{BillingLine, BillingReport, Counts, Handle, Quota, QuotaAbove, Usage},
};
use orgtree_db::Reads;
use orgtree_store::{self as store, orgs::OrgRow, phrase};

use crate::{
    Actor, Result,
    kernel::{
        change::{Draft, definition::Definition},
        events::Note,
        locks::Locks,
        phrasing::org_named,
        work::Work,
    },
};

fn caps(quota: Quota) -> Vec<String> {
    let cap =
        |cap: Option<u32>, one, many| cap.map_or(format!("any number of {many}"), |cap| counted(cap.into(), one, many));
    vec![cap(quota.max_orgs, "org", "orgs"), cap(quota.max_resources, "resource", "resources")]
}

pub fn set(org: Handle, quota: Quota) -> Definition {
    let sentence = phrase!["Allow ", org_named(&org), " ", caps(quota).join(" and ")];
    Definition::new(sentence, Locks::trees([&org]), move |draft| {
        Box::pin(async move { draft.set_quota(draft.id("orgId", org)?, quota).await })
    })
}

impl Draft<'_> {
    async fn set_quota(&mut self, id: OrgId, quota: Quota) -> Result<()> {
        let caller = self.caller()?;
        // An operator answers for every root, with or without a role in it.
        let is_root =
            |draft: &Self, org: OrgNo| draft.at_parent(org).is_none() && draft.change.after().is_live(org.node());
        let org = match self.find_org(id).await? {
            Some(root) if caller.me.operator && is_root(self, root) => root,
            _ => self.org(id).await?,
        };
        let place = self.place(org)?;
        match self.at_parent(org) {
            Some(held) => {
                let above = format!("above {}, where its quota is set", place.name);
                Rights::by_roles(held).require(Permission::OrgUpdate, At::Phrase(&above))?
            }
            None => caller.require_operator("set the quota of a root")?,
        }
        let old = self.change.quota(org);
        if old != quota {
            self.change.set_quota(org, quota);
            let note = Note::org("quota.set", &place).changed(caps(quota), &place.name);
            let note = note.value("most orgs", old.max_orgs, quota.max_orgs);
            self.record(note.value("most resources", old.max_resources, quota.max_resources));
        }
        Ok(())
    }
}

impl Actor {
    pub async fn usage(&self, org: OrgId) -> Result<Usage> {
        let (mut work, org) = self.read_in_tree(org).await?;
        work.usage(&org).await
    }

    pub async fn set_quota(&self, org: OrgId, quota: Quota) -> Result<Usage> {
        let operation = set(org.into(), quota);
        let mut work = self.write_for(&operation).await?;
        work.apply(operation).await?;
        let org = store::orgs::get(&mut work.tx, org).await?.ok_or_else(|| Problem::not_found("org"))?;
        let usage = work.usage(&org).await?;
        work.commit(usage).await
    }

    pub async fn billing_report(&self, org: OrgId) -> Result<BillingReport> {
        let (mut work, org) = self.read_in_tree(org).await?;
        org.require(Permission::AuditRead)?;
        let root = org.path.root_no().unwrap_or_default();
        // The tree falls into parts: one below each org that names a billing org, and one below the root.
        let mut parts = store::orgs::by_numbers(&mut work.tx, vec![root]).await?;
        parts.extend(store::orgs::billed(&mut work.tx, root).await?.into_iter().map(|top| (top.no, top)));
        let mut carved_out = BTreeMap::<OrgNo, Counts>::new();
        for top in parts.values() {
            if let Some(outer) = top.path.parent().orgs().rev().find(|node| parts.contains_key(node)) {
                let counts = carved_out.entry(outer).or_default();
                *counts = *counts + top.counts();
            }
        }
        let line = |top: &OrgRow| {
            let inner = carved_out.get(&top.no).copied().unwrap_or_default();
            BillingLine {
                org: work.caller.shown(&top.into()),
                orgs: top.org_count.saturating_sub(inner.orgs),
                resources: top.resource_count.saturating_sub(inner.resources),
            }
        };
        let lines: Vec<BillingLine> =
            parts.values().filter(|top| top.billing_no.unwrap_or(root) == org.no).map(line).collect();
        Ok(BillingReport {
            orgs: lines.iter().map(|line| line.orgs).sum(),
            resources: lines.iter().map(|line| line.resources).sum(),
            lines,
        })
    }
}

impl<X: Reads> Work<X> {
    async fn usage(&mut self, org: &OrgRow) -> Result<Usage> {
        let line = store::orgs::by_numbers(&mut self.tx, org.path.orgs().collect()).await?;
        let billing = billing_org(&org.path, |node| Some(line.get(&OrgNo(node))?.billing_no?.0)).map(OrgNo);
        let billing = store::orgs::by_numbers(&mut self.tx, Vec::from_iter(billing)).await?.into_values().next();
        let (billing_org_id, billing_org_name) =
            billing.map(|billing| self.caller.shown_parts(&(&billing).into())).unwrap_or_default();
        let above = org.path.parent().orgs().filter_map(|node| line.get(&node)).cloned().collect::<Vec<_>>();
        let resources_limited_above = above.iter().any(|above| above.max_resources.is_some());
        let orgs_limited_above = above.iter().any(|above| above.max_orgs.is_some());
        let above = above.iter().filter(|above| above.quota() != Quota::default() && self.caller.sees(&above.path));
        Ok(Usage {
            resources: org.resource_count,
            orgs: org.org_count,
            max_resources: org.max_resources,
            max_orgs: org.max_orgs,
            above: above
                .map(|above| QuotaAbove { org: above.reference(), used: above.counts(), quota: above.quota() })
                .collect(),
            resources_limited_above,
            orgs_limited_above,
            billing_org_id,
            billing_org_name,
        })
    }
}
