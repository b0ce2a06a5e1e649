//! Saving what a file asks for as a plan: the import's own steps, in its own order.

use std::str::FromStr;

use bytes::Bytes;
use orgtree_core::{
    ids::OrgId,
    problem::{Code, Problem},
    text::{Key, Name},
    wire::{ChangePage, Handle, ImportOptions, NewPlan, Operation},
};
use orgtree_logging::internal;
use orgtree_store as store;

use super::{Prepared, Reading, is_refused, members, merge::Merged, refusal, resources};
use crate::{Actor, PlanView, Result, kernel::work::Work};

/// The file's cells have been cleaned by the same rules.
fn valid<T: FromStr<Err: std::fmt::Display>>(text: &str) -> Result<T> {
    text.parse().map_err(internal)
}

impl Actor {
    pub async fn draft_import(&self, org: OrgId, options: ImportOptions, name: Name, bytes: Bytes) -> Result<PlanView> {
        let file = self.receive_file(org, &options, bytes).await?;
        let mut work = self.read().await?;
        let Reading { report, prepared, .. } = work.read_file(org, file, true).await?;
        let operations = match prepared.filter(|_| !is_refused(&options, &report)) {
            None => return Err(refusal(report.problems)),
            Some(Prepared::Orgs(orgs)) => for_orgs(&orgs)?,
            Some(Prepared::Members(members)) => for_members(&mut work, members).await?,
            Some(Prepared::Resources(resources)) => for_resources(resources)?,
        };
        if let Some(token) = &options.preview_token {
            let mut draft = work.trial();
            draft.run(&operations).await?;
            let preview = draft.preview(&ChangePage::default()).await?;
            if preview.token != *token {
                let mut problem = Problem::new(Code::PreviewStale, "The impact has changed since the preview.");
                problem.preview = Some(preview);
                return Err(problem);
            }
        }
        drop(work);
        self.create_plan(org, NewPlan { name, operations, reviewers: Vec::new() }).await
    }
}

fn for_orgs(Merged { nodes, order }: &Merged) -> Result<Vec<Operation>> {
    let node = |index: usize| nodes.get(index).ok_or_else(|| internal("an imported org has no parent"));
    let label = |index: usize| valid::<Key>(&format!("org{index}"));
    let handle =
        |index: usize| node(index)?.existing.as_ref().map_or(label(index).map(Handle::Ref), |org| Ok(org.id.into()));
    let mut operations = Vec::new();
    let mut removals = Vec::new();
    for index in order.iter().copied() {
        let org = node(index)?;
        if org.existing.is_none() {
            operations.push(Operation::CreateOrg {
                parent_org_id: Some(handle(org.parent)?),
                name: valid(&org.name)?,
                key: org.key.as_deref().map(valid).transpose()?,
                r#ref: Some(label(index)?),
            });
        }
        if org.renamed_from().is_some() {
            let org_id = handle(index)?;
            let name = Some(valid(&org.name)?);
            operations.push(Operation::UpdateOrg {
                org_id,
                name,
                key: None,
                parent_org_id: None,
                billing_org_id: None,
            });
        }
        if org.is_moved() {
            operations
                .push(Operation::MoveOrg { org_id: handle(index)?, new_parent_org_id: Some(handle(org.parent)?) });
        }
        if org.is_removed && !node(org.parent)?.is_removed {
            removals.push(Operation::DeleteOrg { org_id: handle(index)?, reparent_to: None, cascade: Some(true) });
        }
    }
    operations.append(&mut removals);
    Ok(operations)
}

async fn for_members(work: &mut Work, wanted: members::Wanted) -> Result<Vec<Operation>> {
    let orgs =
        store::orgs::by_numbers(&mut work.tx, wanted.grants.iter().map(|(.., grant)| grant.org_no()).collect()).await?;
    let users = wanted.users.into_iter().map(|user| {
        let email = valid(&user.who.email.unwrap_or_default())?;
        Ok(Operation::CreateUser { email, name: valid(&user.who.name)?, r#ref: Some(user.who.id) })
    });
    let grants = wanted.grants.into_iter().map(|(.., grant)| {
        Ok(Operation::AddMember {
            org_id: orgs.get(&grant.org_no()).ok_or_else(|| internal("a row's org is gone"))?.id.into(),
            principal_id: grant.holder,
            role: grant.role,
            expires_at: grant.expires_at,
            r#ref: None,
        })
    });
    let removals = wanted.removed.into_iter().map(|id| Ok(Operation::RemoveMember { grant_id: id.into() }));
    users.chain(grants).chain(removals).collect()
}

fn for_resources(wanted: resources::Wanted) -> Result<Vec<Operation>> {
    let created = wanted.created.into_iter().map(|(_, new)| {
        Ok(Operation::CreateResource {
            org_id: new.owner.id.into(),
            r#type: Some(valid(&new.kind)?),
            name: valid(&new.name)?,
            key: new.key.as_deref().map(valid).transpose()?,
            r#ref: None,
        })
    });
    let renamed = wanted.renamed.into_iter().map(|(_, found, name)| {
        Ok(Operation::UpdateResource { resource_id: found.id, name: Some(valid(&name)?), key: None })
    });
    let moved = wanted.moved.into_iter().map(|(_, found, owner)| {
        Ok(Operation::MoveResource { resource_id: found.id, target_org_id: owner.id.into(), target_resource_id: None })
    });
    created.chain(renamed).chain(moved).collect()
}
