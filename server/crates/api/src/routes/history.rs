//! The audit log, and what it did to access.

use super::{
    files::{day, download, listed_as_csv},
    prelude::*,
};

pub fn section() -> Section {
    handlers!("History":
        get_history: Read in Api,
        list_org_events: Read in Api,
        list_events: Read in Api,
        get_impact: Read in Api,
        list_access_changes: Read in File,
    )
}

/// Read when history begins
///
/// `asOf` and `since` can be any time from then on.
#[utoipa::path(get, path = "/history", responses((status = 200, body = History)))]
async fn get_history(Caller(actor): Caller) -> Reply {
    json(actor.history().await?)
}

/// Read a subtree's audit log
///
/// Needs `audit:read`. Newest first. With a resource as `targetId`, it includes the moves, deletions and restores of what
/// the resource was in. A search can give a short page that is not the last.
#[utoipa::path(
    get, path = "/orgs/{id}/audit",
    params(EventFilter, Concerning, Paging, ListFormat),
    responses((status = 200, content((Page<Event> = "application/json"), (String = "text/csv"))))
)]
async fn list_org_events(
    Caller(actor): Caller,
    Ids(org): Ids<OrgId>,
    Params(filter): Params<EventFilter>,
    Params(concerning): Params<Concerning>,
    Params(paging): Params<Paging>,
    Params(form): Params<ListFormat>,
) -> Reply {
    events(actor, Some(org), filter, concerning, paging, form).await
}

/// Read the whole audit log
///
/// Operators only. Newest first.
#[utoipa::path(
    get, path = "/audit",
    params(EventFilter, Concerning, Paging, ListFormat),
    responses((status = 200, content((Page<Event> = "application/json"), (String = "text/csv"))))
)]
async fn list_events(
    Caller(actor): Caller,
    Params(filter): Params<EventFilter>,
    Params(concerning): Params<Concerning>,
    Params(paging): Params<Paging>,
    Params(form): Params<ListFormat>,
) -> Reply {
    events(actor, None, filter, concerning, paging, form).await
}

async fn events(
    actor: orgtree_service::Actor,
    org: Option<OrgId>,
    filter: EventFilter,
    concerning: Concerning,
    paging: Paging,
    form: ListFormat,
) -> Reply {
    match form.format {
        Some(ExportFormat::Csv) => {
            listed_as_csv(actor, "audit", None, async move |actor| {
                actor.audit_file(org, filter, concerning, paging).await
            })
            .await
        }
        _ => json(actor.audit(org, filter, concerning, paging).await?),
    }
}

/// Read whom an event's change affected
///
/// The event must be in a log that the caller can read. People are named where the caller has `audit:read` and
/// `member:read` now, and counted elsewhere. The answer has no token, warnings or blockers.
#[utoipa::path(
    get, path = "/audit/{eventId}/impact",
    params(ChangeFilter, Paging),
    responses((status = 200, body = Preview))
)]
async fn get_impact(Caller(actor): Caller, Ids(event): Ids<EventId>, Shown(page): Shown) -> Reply {
    json(actor.impact(event, page).await?)
}

/// List who gained and lost what in a subtree between two times
///
/// Needs `audit:read` and `member:read`. It is the net difference, and includes what expired.
#[utoipa::path(
    get, path = "/orgs/{id}/access-changes",
    params(Period, ChangeFilter, Paging, ListFormat),
    responses((status = 200, content((AccessChanges = "application/json"), (String = "text/csv"))))
)]
async fn list_access_changes(
    Caller(actor): Caller,
    Ids(org): Ids<OrgId>,
    Params(period): Params<Period>,
    Shown(page): Shown,
    Params(form): Params<ListFormat>,
) -> Reply {
    match form.format {
        Some(ExportFormat::Csv) => {
            let [since, until] =
                [period.since, period.until].map(|end| day(end.unwrap_or(actor.now()).min(actor.now())));
            download(
                actor.access_changes_file(org, period).await?,
                &format!("access-changes-{since}-to-{until}"),
                ExportFormat::Csv,
            )
        }
        _ => json(actor.access_changes(org, period, page).await?),
    }
}
