//! Policies, quotas and billing.

use super::prelude::*;

pub fn section() -> Section {
    handlers!("Policies and quotas":
        list_policies: Read in Api,
        create_policy: Write in Api,
        get_policy: Read in Api,
        update_policy: Write in Api,
        delete_policy: Write in Api,
        get_usage: Read in Api,
        get_quota: Read in Api,
        set_quota: Write in Api,
        delete_quota: Write in Api,
        get_billing: Read in Api,
    )
}

/// List the policies that apply at an org
#[utoipa::path(
    get, path = "/orgs/{id}/policies",
    params(Inherited, Paging),
    responses((status = 200, body = Page<Policy>))
)]
async fn list_policies(
    Caller(actor): Caller,
    Ids(org): Ids<OrgId>,
    Params(filter): Params<Inherited>,
    Params(paging): Params<Paging>,
) -> Reply {
    json(actor.policies(org, filter, paging).await?)
}

/// Set a policy
///
/// Needs `policy:manage`. It applies at this org and below.
#[utoipa::path(post, path = "/orgs/{id}/policies", request_body = NewPolicy, responses((status = 201, body = Policy)))]
async fn create_policy(Caller(actor): Caller, Ids(org): Ids<OrgId>, Body(body): Body<NewPolicy>) -> Reply {
    let policy = actor.create_policy(org, body).await?;
    created(format!("/orgs/{org}/policies/{}", policy.id), tagged(policy))
}

/// Read a policy
#[utoipa::path(get, path = "/orgs/{id}/policies/{policyId}", responses((status = 200, body = Policy)))]
async fn get_policy(Caller(actor): Caller, Ids((org, policy)): Ids<(OrgId, PolicyId)>) -> Reply {
    tagged(actor.policy(org, policy).await?)
}

/// Edit a policy
#[utoipa::path(
    patch, path = "/orgs/{id}/policies/{policyId}",
    params(IfMatch),
    request_body = PolicyPatch,
    responses((status = 200, body = Policy))
)]
async fn update_policy(
    Caller(actor): Caller,
    Ids((org, policy)): Ids<(OrgId, PolicyId)>,
    IfMatch(if_match): IfMatch,
    Body(body): Body<PolicyPatch>,
) -> Reply {
    tagged(actor.update_policy(org, policy, body, if_match).await?)
}

/// Remove a policy
#[utoipa::path(delete, path = "/orgs/{id}/policies/{policyId}", params(IfMatch), responses((status = 204)))]
async fn delete_policy(
    Caller(actor): Caller,
    Ids((org, policy)): Ids<(OrgId, PolicyId)>,
    IfMatch(if_match): IfMatch,
) -> Reply {
    no_content(actor.delete_policy(org, policy, if_match).await?)
}

/// Read a subtree's usage, its quota and its billing org
#[utoipa::path(get, path = "/orgs/{id}/usage", responses((status = 200, body = Usage)))]
async fn get_usage(Caller(actor): Caller, Ids(org): Ids<OrgId>) -> Reply {
    json(actor.usage(org).await?)
}

/// Read an org's quota
#[utoipa::path(get, path = "/orgs/{id}/quota", responses((status = 200, body = Quota)))]
async fn get_quota(Caller(actor): Caller, Ids(org): Ids<OrgId>) -> Reply {
    let Usage { max_resources, max_orgs, .. } = actor.usage(org).await?;
    json(Quota { max_resources, max_orgs })
}

/// Set an org's quota
///
/// Needs `org:update` at its parent; for a root, an operator. A cap that is left out is lifted.
#[utoipa::path(put, path = "/orgs/{id}/quota", request_body = Quota, responses((status = 200, body = Usage)))]
async fn set_quota(Caller(actor): Caller, Ids(org): Ids<OrgId>, Body(body): Body<Quota>) -> Reply {
    json(actor.set_quota(org, body).await?)
}

/// Lift an org's quota
#[utoipa::path(delete, path = "/orgs/{id}/quota", responses((status = 204)))]
async fn delete_quota(Caller(actor): Caller, Ids(org): Ids<OrgId>) -> Reply {
    no_content(actor.set_quota(org, Quota::default()).await.map(drop)?)
}

/// Report what is billed to an org
///
/// Needs `audit:read`.
#[utoipa::path(get, path = "/orgs/{id}/billing", responses((status = 200, body = BillingReport)))]
async fn get_billing(Caller(actor): Caller, Ids(org): Ids<OrgId>) -> Reply {
    json(actor.billing_report(org).await?)
}
