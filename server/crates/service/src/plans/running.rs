//! A list of operations as one change.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    vec::IntoIter,
};

use orgtree_core::{
    change::Side,
    ids::{GrantId, OrgId, PrincipalId},
    problem::Problem,
    role::RoleRef,
    text::Email,
    wire::{
        Applied, GrantPatch, Handle, NewGrant, NewOrg, NewPolicy, NewResource, NewShare, Operation, OrgPatch,
        PlanRequest, PolicyPatch, Preview, PreviewPage, PrincipalKind, RolePatch,
    },
};
use orgtree_db::Tx;
use orgtree_logging::internal;
use orgtree_store::{facts::select, new_id};
use uuid::Uuid;

use super::phrasing::phrase_of;
use crate::{
    Actor, Result, Service,
    kernel::{
        change::{Draft, Steps, known},
        work::Work,
    },
};

/// What a plan's earlier operations have created.
#[derive(Default)]
struct Created {
    ids: BTreeMap<String, Uuid>,
    /// By their refs, which are UUIDs, since a `principalId` can be nothing else.
    users: HashMap<PrincipalId, PrincipalId>,
}

impl Created {
    /// `field` names the handle if it is refused.
    fn id<T: From<Uuid>>(&self, field: &str, handle: Handle) -> Result<T> {
        match handle {
            Handle::Id(id) => Ok(id.into()),
            Handle::Ref(name) => self.ids.get(name.as_str()).map(|id| (*id).into()).ok_or_else(|| {
                Problem::invalid(field, format!("names the ref “{name}”, which no earlier operation has"))
            }),
        }
    }

    fn id_if<T: From<Uuid>>(&self, field: &str, handle: Option<Handle>) -> Result<Option<T>> {
        handle.map(|handle| self.id(field, handle)).transpose()
    }

    fn keep(&mut self, name: Option<impl ToString>, id: Uuid) -> Result<()> {
        match name.and_then(|name| self.ids.insert(name.to_string(), id)) {
            Some(_) => Err(Problem::invalid("ref", "is already that of an earlier operation")),
            None => Ok(()),
        }
    }
}

/// What lets each operation of a long plan cost no more than one of a short plan.
pub(crate) struct Progress {
    created: Created,
    org_numbers: IntoIter<i64>,
    resource_numbers: IntoIter<i64>,
    /// The known grants by what they give, for as long as one `member.add` follows another.
    held: Option<HashMap<(i64, PrincipalId, RoleRef), GrantId>>,
    addresses: HashSet<Email>,
}

impl Progress {
    pub(crate) fn into_ids(self) -> BTreeMap<String, Uuid> {
        self.created.ids
    }
}

impl Actor {
    pub async fn preview_plan(&self, plan: PlanRequest, page: PreviewPage) -> Result<Preview> {
        let mut work = self.read().await?;
        let mut draft = work.trial();
        draft.run(&plan.operations).await?;
        draft.preview(&page).await
    }

    pub async fn apply_plan(&self, plan: PlanRequest) -> Result<Applied> {
        let mut work = self.work(self.service.lock_for(&plan.operations).await?).await?;
        work.log.reason = plan.reason;
        let applied = work.carry_out(&plan.operations, plan.preview_token.as_deref()).await?;
        work.commit(applied).await
    }
}

impl Service {
    /// A transaction that is the only writer of all that these operations touch.
    pub(crate) async fn lock_for(&self, operations: &[Operation]) -> Result<Tx> {
        use Operation::*;
        // What a principal holds may lie in any tree, and a deleted definition is in none.
        let spans_trees = |operation: &Operation| {
            matches!(
                operation,
                DeleteGroup { .. }
                    | DeleteServiceAccount { .. }
                    | RestoreGroup { .. }
                    | RestoreServiceAccount { .. }
                    | RestoreRole { .. }
                    | CreateUser { .. }
                    | UpdateUser { .. }
            )
        };
        match operations.iter().any(spans_trees) {
            true => self.lock_everything().await,
            false => {
                self.lock(&Vec::from_iter(HashSet::<Uuid>::from_iter(operations.iter().flat_map(Operation::anchors))))
                    .await
            }
        }
    }
}

impl Work {
    /// Writes a plan's change into a transaction from [`Service::lock_for`].
    pub(crate) async fn carry_out(&mut self, operations: &[Operation], token: Option<&str>) -> Result<Applied> {
        let mut draft = self.draft();
        let created = draft.run(operations).await?;
        let edits = draft.change.principals().edits();
        let deactivated =
            Vec::from_iter(edits.filter(|edit| edit.after.is_some_and(|user| !user.active)).map(|edit| edit.key));
        let event_id = draft.commit(token).await?;
        for user in deactivated {
            self.shut_out(user, self.caller.id().0).await?;
        }
        Ok(Applied { event_id, created })
    }
}

impl Draft<'_> {
    /// Returns the id behind each ref.
    pub async fn run(&mut self, operations: &[Operation]) -> Result<BTreeMap<String, Uuid>> {
        let mut progress = self.prepare(operations).await?;
        for (index, operation) in (0..).zip(operations) {
            match self.take_step(index, operation, &mut progress).await {
                Ok(()) => {}
                // It may fail only because a blocked operation was left undone, so that one is the answer.
                Err(problem) if problem.status < 500 && !self.blockers.is_empty() => break,
                Err(problem) => return Err(self.worded(problem)),
            }
        }
        Ok(progress.into_ids())
    }

    /// Reads and draws at once what the operations would one by one.
    pub(crate) async fn prepare(&mut self, operations: &[Operation]) -> Result<Progress> {
        self.load_named(operations.iter().filter_map(phrase_of)).await?;
        let gifts = operations.iter().filter_map(|operation| match operation {
            Operation::AddMember { org_id: Handle::Id(org), principal_id, .. } => {
                Some((*self.loaded.orgs.get(&OrgId(*org))?, *principal_id))
            }
            _ => None,
        });
        let (orgs, holders): (HashSet<i64>, HashSet<PrincipalId>) = gifts.unzip();
        self.load([select::grants_at(&Vec::from_iter(orgs)).held_by(Some(&Vec::from_iter(holders)))]).await?;
        let orgs = operations.iter().filter(|it| matches!(it, Operation::CreateOrg { .. })).count();
        let resources = operations.iter().filter(|it| matches!(it, Operation::CreateResource { .. })).count();
        Ok(Progress {
            created: Created::default(),
            org_numbers: if orgs > 0 { self.org_numbers(orgs).await? } else { Vec::new() }.into_iter(),
            resource_numbers: if resources > 0 { self.resource_numbers(resources).await? } else { Vec::new() }
                .into_iter(),
            held: None,
            addresses: HashSet::new(),
        })
    }

    pub(crate) async fn take_step(&mut self, index: u32, operation: &Operation, progress: &mut Progress) -> Result<()> {
        self.begin(Steps::Operations, index);
        tokio::task::consume_budget().await;
        if !matches!(operation, Operation::AddMember { .. }) {
            progress.held = None;
        }
        Box::pin(self.run_one(operation.clone(), progress)).await
    }

    async fn run_one(&mut self, operation: Operation, progress: &mut Progress) -> Result<()> {
        let Progress { created, org_numbers, resource_numbers, held, addresses } = progress;
        match operation {
            Operation::CreateOrg { parent_org_id, name, key, r#ref } => {
                let new = NewOrg { parent_org_id: created.id_if("parentOrgId", parent_org_id)?, name, key };
                created.keep(r#ref, self.create_org_numbered(known(org_numbers.next())?, new).await?.0)
            }
            Operation::UpdateOrg { org_id, name, key, parent_org_id, billing_org_id } => {
                let parent_org_id = parent_org_id.map(|parent| created.id_if("parentOrgId", parent)).transpose()?;
                let billing_org_id =
                    billing_org_id.map(|billing| created.id_if("billingOrgId", billing)).transpose()?;
                self.update_org(created.id("orgId", org_id)?, OrgPatch { name, key, parent_org_id, billing_org_id })
                    .await
            }
            Operation::MoveOrg { org_id, new_parent_org_id } => {
                self.move_org(created.id("orgId", org_id)?, created.id_if("newParentOrgId", new_parent_org_id)?).await
            }
            Operation::DeleteOrg { org_id, reparent_to, cascade } => {
                self.delete_org(created.id("orgId", org_id)?, created.id_if("reparentTo", reparent_to)?, cascade).await
            }
            Operation::RestoreOrg { org_id } => self.restore_org(created.id("orgId", org_id)?).await,
            Operation::MergeOrg { org_id, into_org_id } => {
                self.merge_org(created.id("orgId", org_id)?, created.id("intoOrgId", into_org_id)?).await
            }
            Operation::MoveResource { resource_id, target_org_id, target_resource_id } => {
                self.move_resources(&[resource_id], created.id("targetOrgId", target_org_id)?, target_resource_id).await
            }
            Operation::CreateResource { org_id, r#type, name, key, r#ref } => {
                let new =
                    NewResource { owner_org_id: None, name, r#type, key, attributes: None, parent_resource_id: None };
                let (no, owner) = (known(resource_numbers.next())?, created.id("orgId", org_id)?);
                created.keep(r#ref, self.create_resource_numbered(no, owner, new).await?.0)
            }
            Operation::UpdateResource { resource_id, name, key } => self.update_resource(resource_id, name, key).await,
            Operation::DeleteResource { resource_id } => self.delete_resource(resource_id).await,
            Operation::RestoreResource { resource_id } => self.restore_resource(resource_id).await,
            Operation::AddMember { org_id, principal_id, role, expires_at, r#ref } => {
                let org = self.org(created.id("orgId", org_id)?).await?;
                let principal_id = created.users.get(&principal_id).copied().unwrap_or(principal_id);
                let grant = self.gift(org, NewGrant { principal_id, role, expires_at }).await?;
                let grants = self.change.grants().iter(Side::After);
                let held =
                    held.get_or_insert_with(|| grants.map(|(id, it)| ((it.org, it.holder, it.role), id)).collect());
                let id = *held.entry((org, grant.holder, role)).or_insert_with(new_id);
                self.put_grant(id, grant)?;
                created.keep(r#ref, id.0)
            }
            Operation::UpdateMember { grant_id, role, expires_at } => {
                self.update_member(created.id("grantId", grant_id)?, GrantPatch { role, expires_at }).await
            }
            Operation::RemoveMember { grant_id } => self.remove_member(created.id("grantId", grant_id)?).await,
            Operation::RemovePerson { org_id, principal_id } => {
                self.remove_person(created.id("orgId", org_id)?, principal_id).await
            }
            Operation::AddGroupMember { group_id, principal_id } => {
                self.set_group_member(group_id, principal_id, true).await
            }
            Operation::RemoveGroupMember { group_id, principal_id } => {
                self.set_group_member(group_id, principal_id, false).await
            }
            Operation::DeleteGroup { group_id } => self.delete_principal(PrincipalKind::Group, group_id).await,
            Operation::DeleteServiceAccount { service_account_id } => {
                self.delete_principal(PrincipalKind::ServiceAccount, service_account_id).await
            }
            Operation::UpdateRole { role_id, name, permissions } => {
                self.update_role(role_id, RolePatch { name, permissions }).await
            }
            Operation::DeleteRole { role_id } => self.delete_role(role_id).await,
            Operation::CreateShare { resource_id, org_id, principal_id, role, expires_at, r#ref } => {
                let new = NewShare { org_id: created.id_if("orgId", org_id)?, principal_id, role, expires_at };
                created.keep(r#ref, self.create_share(resource_id, new).await?.0)
            }
            Operation::UpdateShare { share_id, expires_at } => {
                self.update_share(created.id("shareId", share_id)?, expires_at).await
            }
            Operation::DeleteShare { share_id } => self.delete_share(created.id("shareId", share_id)?).await,
            Operation::CreatePolicy { org_id, kind, permissions, except, types, r#ref } => {
                let id = self
                    .create_policy(created.id("orgId", org_id)?, NewPolicy { kind, permissions, except, types })
                    .await?;
                created.keep(r#ref, id.0)
            }
            Operation::UpdatePolicy { policy_id, permissions, except, types } => {
                self.update_policy(created.id("policyId", policy_id)?, PolicyPatch { permissions, except, types }).await
            }
            Operation::DeletePolicy { policy_id } => self.delete_policy(created.id("policyId", policy_id)?).await,
            Operation::MoveGroup { group_id, org_id } => {
                self.move_principal(PrincipalKind::Group, group_id, created.id("orgId", org_id)?).await
            }
            Operation::MoveServiceAccount { service_account_id: id, org_id } => {
                self.move_principal(PrincipalKind::ServiceAccount, id, created.id("orgId", org_id)?).await
            }
            Operation::MoveRole { role_id, org_id } => self.move_role(role_id, created.id("orgId", org_id)?).await,
            Operation::RestoreGroup { group_id } => self.restore_principal(PrincipalKind::Group, group_id).await,
            Operation::RestoreServiceAccount { service_account_id: id } => {
                self.restore_principal(PrincipalKind::ServiceAccount, id).await
            }
            Operation::RestoreRole { role_id } => self.restore_role(role_id).await,
            Operation::CreateUser { email, name, r#ref } => {
                let id = self.create_user(email.clone(), name, !addresses.insert(email)).await?;
                if r#ref.is_some_and(|stand_in| self.change.principals().knows(stand_in)) {
                    return Err(Problem::invalid("ref", "must not be the id of an account"));
                }
                created.users.extend(r#ref.map(|stand_in| (stand_in, id)));
                created.keep(r#ref, id.0)
            }
            Operation::UpdateUser { user_id, active } => self.update_user(user_id, active).await,
            _ => Err(internal("an operation is not handled")),
        }
    }
}
