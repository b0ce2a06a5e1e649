//! All that evaluations would allow someone, as a condition for an application's own rows. It is whole, or refused.

use std::collections::{BTreeSet, HashMap, HashSet};

use orgtree_core::{
    access::{Extent, Rules},
    ids::OrgId,
    limits::FILTER_ENTRIES,
    numbers::ResourceNo,
    path::Path,
    permission::Permission,
    problem::{Code, Problem},
    text::grouped,
    time::{Timestamp, sooner},
    wire::{FilterForm, FilterRequest, NamedBy, RowFilter},
};
use orgtree_store::{self as store, filters::Listed, resources::Head, shares::ShareRow};

use super::permission;
use crate::{Actor, Result, kernel::work::Work};

/// One more than fits, which tells that there are too many.
const READ_AT_MOST: usize = FILTER_ENTRIES + 1;

impl Actor {
    pub async fn filter(&self, org: OrgId, asked: FilterRequest) -> Result<RowFilter> {
        let (mut work, point) = self.at_decision_point(org).await?;
        let form = asked.form.unwrap_or_default();
        let by = asked.by.unwrap_or_default();
        let (extent, lineages, later) = match work.extent(&point.path, &asked).await? {
            Some((extent, lineages, later)) => (Some(extent), lineages, later),
            None => Default::default(),
        };
        let (subtrees, except) = extent.as_ref().map(|it| (it.subtrees(), it.except())).unwrap_or_default();

        let tx = &mut work.tx;
        let with_keys = by == NamedBy::Key;
        let shared = store::filters::resources(tx, &lineages, asked.resource_type.as_ref(), READ_AT_MOST).await?;
        let (orgs, left_out) = match form {
            FilterForm::List => {
                (store::filters::orgs_within(tx, subtrees, except, with_keys, READ_AT_MOST).await?, Vec::new())
            }
            FilterForm::Subtrees => (
                store::filters::orgs_at(tx, subtrees, with_keys, READ_AT_MOST).await?,
                store::filters::orgs_at(tx, except, with_keys, READ_AT_MOST).await?,
            ),
        };
        if orgs.len() + left_out.len() + shared.len() > FILTER_ENTRIES {
            return Err(too_large(form));
        }

        let mut filter = RowFilter::default();
        let is_narrower = |later: &Extent| {
            (later.subtrees(), later.except()) != (subtrees, except)
                || !shared.iter().all(|it| later.is_only_shared(&it.item()))
        };
        let exempt_until = later.iter().find(|(_, later)| is_narrower(later)).map(|(time, _)| *time);
        let held_until = extent.as_ref().and_then(|extent| extent.valid_until(shared.iter().map(Head::item)));
        filter.valid_until = sooner(held_until, exempt_until);
        work.require_all_readable(&shared).await?;
        filter.resources = match asked.resources_by.unwrap_or(by) {
            NamedBy::Id => shared.iter().map(|resource| resource.id.to_string()).collect(),
            NamedBy::Key => work.resource_keys(&point.path, shared, asked.resource_type.is_some()).await?,
        };
        let orgs = Some(work.org_names(orgs).await?);
        match form {
            FilterForm::List => filter.orgs = orgs,
            FilterForm::Subtrees => (filter.subtrees, filter.except) = (orgs, Some(work.org_names(left_out).await?)),
        }
        Ok(filter)
    }
}

fn too_large(form: FilterForm) -> Problem {
    let other_form = if form == FilterForm::List { "for the form subtrees, " } else { "" };
    let detail = format!(
        "The filter would list more than {} orgs and resources. Ask {other_form}for one resourceType, or at an org further down.",
        grouped(FILTER_ENTRIES as u64)
    );
    Problem::new(Code::FilterTooLarge, detail)
}

impl Work {
    /// With the resources that only a share allows, and so all that is nested in them, and with what is left each time that
    /// the subject leaves an exempt group. `None` for an unknown subject or action.
    async fn extent(
        &mut self,
        top: &Path,
        asked: &FilterRequest,
    ) -> Result<Option<(Extent, Vec<Path>, Vec<(Timestamp, Extent)>)>> {
        let id = asked.subject.id.as_deref().ok_or_else(|| Problem::invalid("subject.id", "is required"))?;
        let person = self.named_subject((&asked.subject.r#type, id)).await?;
        let Some((person, permission)) = person.zip(permission(&asked.action.name)) else { return Ok(None) };
        let mut shares = person.shares_giving(&mut self.tx, &permission).await?;
        for ShareRow { principal, expires_at, .. } in &mut shares {
            *expires_at = principal.as_ref().map_or(*expires_at, |holder| person.ends.limit(holder.id, *expires_at));
        }
        let denies = store::policies::denies_meeting(&mut self.tx, std::slice::from_ref(top)).await?;
        let exempt = denies.iter().flat_map(|deny| &deny.except);
        let exempt_until = BTreeSet::from_iter(exempt.filter_map(|group| person.ends.limit(*group, None)));
        let rules = Rules::new(person.now).with_grants(person.grants_as_held().map(|grant| grant.fact()));
        let rules = rules.with_shares(shares.iter().map(ShareRow::fact)).with_denies(denies);
        let extent = rules.extent(&person.subject, &permission, top);
        let shared = shares.iter().map(|share| share.resource.item()).filter(|item| extent.is_only_shared(item));
        let lineages = Path::topmost(shared.map(|item| item.lineage));
        let later = exempt_until.into_iter().map(|time| {
            let mut subject = person.subject.clone();
            subject.groups.retain(|group| time.is_within(person.ends.limit(*group, None)));
            (time, rules.extent(&subject, &permission, top))
        });
        Ok(Some((extent, lineages, later.collect())))
    }

    /// To name a resource would tell of it, and to leave it out would cut the filter short.
    async fn require_all_readable(&mut self, resources: &[Head]) -> Result<()> {
        if self.readable(Vec::from_iter(resources), |resource| resource.item()).await?.len() == resources.len() {
            return Ok(());
        }
        Err(Problem::forbidden(
            Permission::ResourceRead,
            "that are shared with this subject, so the filter cannot list them",
        ))
    }

    /// An id outranks a key, so an org whose key is another's id goes by its own.
    async fn org_names(&mut self, orgs: Vec<Listed>) -> Result<Vec<String>> {
        let keyed = Vec::from_iter(orgs.iter().filter(|(_, key)| key.is_some()).map(|(id, key)| (*id, key.as_ref())));
        let outranked =
            if keyed.is_empty() { HashSet::new() } else { store::orgs::keys_that_are_ids(&mut self.tx, keyed).await? };
        let name = |(id, key): Listed| key.filter(|key| !outranked.contains(key)).unwrap_or_else(|| id.to_string());
        Ok(orgs.into_iter().map(name).collect())
    }

    /// Like `org_names`. Without a type, a key that several resources have would select them all.
    async fn resource_keys(&mut self, top: &Path, resources: Vec<Head>, is_one_type: bool) -> Result<Vec<String>> {
        let keys = || resources.iter().filter_map(|resource| resource.key.as_ref());
        if !is_one_type {
            let listed = HashSet::<ResourceNo>::from_iter(resources.iter().map(|resource| resource.no));
            let twins = store::resources::by_keys(&mut self.tx, top.root_no().unwrap_or_default(), keys()).await?;
            if twins.iter().any(|twin| !listed.contains(&twin.no)) {
                return Err(Problem::invalid(
                    "resourceType",
                    "is required, since resources of several types share a key",
                ));
            }
        }
        let by_id = store::resources::heads(&mut self.tx, keys().filter_map(|key| key.parse().ok()).collect()).await?;
        let by_id = HashMap::<_, _>::from_iter(by_id.into_iter().map(|other| (other.id, other.kind)));
        let name = |Head { id, kind, key, .. }| {
            let is_outranked = |key: &String| key.parse().ok().and_then(|other| by_id.get(&other)) == Some(&kind);
            key.filter(|key| !is_outranked(key)).unwrap_or_else(|| id.to_string())
        };
        Ok(resources.into_iter().map(name).collect())
    }
}
