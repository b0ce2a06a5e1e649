//! Questions about access.

use super::{files::listed_as_csv, prelude::*};
use crate::credentials::Credential;

pub fn section() -> Section {
    handlers!("Decisions":
        check: Decide in Api,
        filter_rows: Decide in Api,
        explain: Read in Api,
        list_access: Read in Api,
    )
}

/// Decide whether someone holds a permission
#[utoipa::path(post, path = "/check", request_body = DatedCheck, responses((status = 200, body = Verdict)))]
async fn check(credential: Credential, body: Reply<Body<DatedCheck>>) -> Reply {
    json(credential.check(body.map(|Body(asked)| asked)).await?)
}

/// Turn what someone may do into a condition for your own rows
///
/// Needs `member:read` at the org, and covers its subtree. It is of one instant, and never cut short: past 100,000 orgs and
/// resources it is refused.
#[utoipa::path(post, path = "/orgs/{id}:filter", request_body = FilterRequest, responses((status = 200, body = RowFilter)))]
async fn filter_rows(Caller(actor): Caller, Ids(org): Ids<OrgId>, Body(body): Body<FilterRequest>) -> Reply {
    json(actor.filter(org, body).await?)
}

/// Explain all that someone can and cannot do to an org or a resource
#[utoipa::path(get, path = "/explain", params(Explain, AsOf), responses((status = 200, body = Explanation)))]
async fn explain(Caller(actor): Caller, Params(question): Params<Explain>, Params(when): Params<AsOf>) -> Reply {
    json(actor.explain(question, when.as_of).await?)
}

/// List everyone with access to a resource
///
/// Needs `member:read` at its owner. Each user and service account is listed once, also if it is through a group or an
/// org. With `asOf`, the resource may since have been deleted.
#[utoipa::path(
    get, path = "/resources/{id}/access",
    params(AsOf, Paging, ListFormat),
    responses((status = 200, content((Page<Access> = "application/json"), (String = "text/csv"))))
)]
async fn list_access(
    Caller(actor): Caller,
    Ids(resource): Ids<ResourceId>,
    Params(when): Params<AsOf>,
    Params(paging): Params<Paging>,
    Params(form): Params<ListFormat>,
) -> Reply {
    match form.format {
        Some(ExportFormat::Csv) => {
            listed_as_csv(actor, "access", when.as_of, async move |actor| {
                actor.access_file(resource, when.as_of, paging).await
            })
            .await
        }
        _ => json(actor.access(resource, when.as_of, paging).await?),
    }
}
