//! Saved plans: drafts, their review and their schedule, and undo.

use axum::extract::Request;
use orgtree_core::limits::BATCH_ITEMS;
use orgtree_service::PlanView;

use super::{plans::with_operations, prelude::*};
use crate::long_work;

pub fn section() -> Section {
    handlers!("Saved plans":
        list_my_plans: Read in Api,
        list_saved_plans: Read in Api,
        create_saved_plan: Write in Api,
        get_saved_plan: Read in Api,
        update_saved_plan: Write in File,
        delete_saved_plan: Write in Api,
        preview_saved_plan: Read in File,
        outline_saved_plan: Read in File,
        apply_saved_plan: Write in File,
        schedule_saved_plan: Write in File,
        cancel_saved_plan: Write in File,
        undo_event: Write in File,
    )
}

pub(super) fn drafted(plan: PlanView) -> Reply {
    created(format!("/plans/{}", plan.id), tagged(plan))
}

/// List plans in every tree
///
/// Those that the caller wrote or reviews, and the applied ones where they have `audit:read`. Newest first.
#[utoipa::path(get, path = "/plans", params(PlanFilter, Paging), responses((status = 200, body = Page<Plan>)))]
async fn list_my_plans(
    Caller(actor): Caller,
    Params(filter): Params<PlanFilter>,
    Params(paging): Params<Paging>,
) -> Reply {
    json(actor.saved_plans(None, filter, paging).await?)
}

/// List a subtree's plans
#[utoipa::path(get, path = "/orgs/{id}/plans", params(PlanFilter, Paging), responses((status = 200, body = Page<Plan>)))]
async fn list_saved_plans(
    Caller(actor): Caller,
    Ids(org): Ids<OrgId>,
    Params(filter): Params<PlanFilter>,
    Params(paging): Params<Paging>,
) -> Reply {
    json(actor.saved_plans(Some(org), filter, paging).await?)
}

/// Save a draft
///
/// It changes nothing. Until it is applied, it exists only for its author and its reviewers.
#[utoipa::path(post, path = "/orgs/{id}/plans", request_body = NewPlan, responses((status = 201, body = Plan)))]
async fn create_saved_plan(Caller(actor): Caller, Ids(org): Ids<OrgId>, request: Request) -> Reply {
    let (rest, operations) = with_operations(request).await?;
    drafted(actor.create_plan(org, NewPlan { operations, ..rest }).await?)
}

/// Read a saved plan
#[utoipa::path(get, path = "/plans/{id}", params(PlanExtent), responses((status = 200, body = Plan)))]
async fn get_saved_plan(Caller(actor): Caller, Ids(id): Ids<PlanId>, Params(extent): Params<PlanExtent>) -> Reply {
    let is_whole = extent.max_operations.is_none_or(|most| most as usize > BATCH_ITEMS);
    let reader = actor.clone();
    let read = Box::pin(async move { tagged(reader.saved_plan(id, extent).await?) });
    if is_whole { long_work::report(&actor, read).await } else { read.await }
}

/// Edit a saved plan
///
/// For its author. It becomes a draft again.
#[utoipa::path(
    patch, path = "/plans/{id}",
    params(IfMatch),
    request_body = PlanPatch,
    responses((status = 200, body = Plan))
)]
async fn update_saved_plan(
    Caller(actor): Caller,
    Ids(id): Ids<PlanId>,
    IfMatch(if_match): IfMatch,
    request: Request,
) -> Reply {
    let (rest, operations): (PlanPatch, _) = with_operations(request).await?;
    let operations = rest.operations.is_some().then_some(operations);
    tagged(actor.update_plan(id, PlanPatch { operations, ..rest }, if_match).await?)
}

/// Delete a plan that is not applied
#[utoipa::path(delete, path = "/plans/{id}", params(IfMatch), responses((status = 204)))]
async fn delete_saved_plan(Caller(actor): Caller, Ids(id): Ids<PlanId>, IfMatch(if_match): IfMatch) -> Reply {
    no_content(actor.delete_plan(id, if_match).await?)
}

/// Preview a saved plan
///
/// Whatever would refuse it is in `blockers`, a right that the caller lacks too.
#[utoipa::path(
    post, path = "/plans/{id}:preview",
    params(ChangeFilter, Paging),
    responses((status = 200, body = PlanPreview))
)]
async fn preview_saved_plan(Caller(actor): Caller, Ids(id): Ids<PlanId>, Shown(page): Shown) -> Reply {
    json(actor.preview_saved_plan(id, page).await?)
}

/// Read what a saved plan does to the tree
///
/// The orgs that it creates, moves, renames, deletes or restores, as it would leave them. A step that cannot be taken is
/// left out.
#[utoipa::path(get, path = "/plans/{id}/outline", responses((status = 200, body = Outline)))]
async fn outline_saved_plan(Caller(actor): Caller, Ids(id): Ids<PlanId>) -> Reply {
    json(actor.outline(id).await?)
}

/// Apply a saved plan
///
/// All of it or nothing, by the caller's own rights.
#[utoipa::path(
    post, path = "/plans/{id}:apply",
    params(IfMatch),
    request_body = ApplyPlan,
    responses((status = 200, body = Plan))
)]
async fn apply_saved_plan(
    Caller(actor): Caller,
    Ids(id): Ids<PlanId>,
    IfMatch(if_match): IfMatch,
    Body(body): Body<ApplyPlan>,
) -> Reply {
    tagged(actor.apply_saved_plan(id, body, if_match).await?)
}

/// Schedule a saved plan
///
/// It runs once, by the rights that the caller has then. If it cannot, it becomes `held`.
#[utoipa::path(
    post, path = "/plans/{id}:schedule",
    params(IfMatch),
    request_body = SchedulePlan,
    responses((status = 200, body = Plan))
)]
async fn schedule_saved_plan(
    Caller(actor): Caller,
    Ids(id): Ids<PlanId>,
    IfMatch(if_match): IfMatch,
    Body(body): Body<SchedulePlan>,
) -> Reply {
    tagged(actor.schedule_plan(id, body, if_match).await?)
}

/// Make a scheduled or held plan a draft again
#[utoipa::path(post, path = "/plans/{id}:cancel", params(IfMatch), responses((status = 200, body = Plan)))]
async fn cancel_saved_plan(Caller(actor): Caller, Ids(id): Ids<PlanId>, IfMatch(if_match): IfMatch) -> Reply {
    tagged(actor.cancel_plan(id, if_match).await?)
}

/// Draft the undo of an event's whole change
///
/// Needs `audit:read`, and changes nothing. The draft's `irreversible` says what it leaves as it is.
#[utoipa::path(post, path = "/audit/{eventId}:undo", responses((status = 201, body = Plan)))]
async fn undo_event(Caller(actor): Caller, Ids(event): Ids<EventId>) -> Reply {
    drafted(actor.undo(event).await?)
}
