//! Quotas, usage and billing.

use std::collections::BTreeMap;

use orgtree_core::{
    change::{At, Rights},
    ids::OrgId,
    numbers::OrgNo,
    permission::Permission,
    policy::billing_org,
    text::counted,
    wire::{BillingLine, BillingReport, Counts, Quota, QuotaAbove, Usage},
};
use orgtree_db::Reads;
use orgtree_store::{self as store, orgs::OrgRow};

use crate::{
    Actor, Result,
    kernel::{events::Note, work::Work},
};

impl Actor {
    pub async fn usage(&self, org: OrgId) -> Result<Usage> {
        let (mut work, org) = self.read_at(org).await?;
        work.usage(&org).await
    }

    pub async fn set_quota(&self, org: OrgId, quota: Quota) -> Result<Usage> {
        let mut work = self.write(&[org.0]).await?;
        // An operator answers for every root, with or without a role in it.
        let root =
            store::orgs::get(&mut work.tx, org).await?.filter(|org| org.path.depth() == 1 && work.caller.me.operator);
        let mut org = match root {
            Some(root) => root,
            None => work.org(org).await?.row,
        };
        match work.at_parent(&org.path) {
            Some(held) => {
                let place = format!("above {}, where its quota is set", org.name);
                Rights::by_roles(held).require(Permission::OrgUpdate, At::Phrase(&place))?
            }
            None => work.caller.require_operator("set the quota of a root")?,
        }
        if org.quota() != quota {
            store::orgs::set_quota(&mut work.tx, &mut org, quota).await?;
            let cap = |cap: Option<u32>, one, many| {
                cap.map_or(format!("any number of {many}"), |cap| counted(cap.into(), one, many))
            };
            let caps = vec![cap(quota.max_orgs, "org", "orgs"), cap(quota.max_resources, "resource", "resources")];
            work.record(Note::org("quota.set", &(&org).into()).changed(caps, &org.name));
        }
        let usage = work.usage(&org).await?;
        work.commit(usage).await
    }

    pub async fn billing_report(&self, org: OrgId) -> Result<BillingReport> {
        let (mut work, org) = self.read_at(org).await?;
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
        let above = above.iter().filter(|above| above.quota() != Quota::default() && self.caller.sees(&above.path));
        Ok(Usage {
            resources: org.resource_count,
            orgs: org.org_count,
            max_resources: org.max_resources,
            max_orgs: org.max_orgs,
            above: above
                .map(|above| QuotaAbove { org: above.reference(), used: above.counts(), quota: above.quota() })
                .collect(),
            billing_org_id,
            billing_org_name,
        })
    }
}
