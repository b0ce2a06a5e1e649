//! Importing and exporting files.

use axum::{extract::Request, http::header, response::IntoResponse};
use orgtree_core::{limits::IMPORT_BYTES, text::fold};
use orgtree_service::Spool;

use orgtree_core::time::Timestamp;
use orgtree_service::Actor;

use super::prelude::*;
use crate::{extract::bytes, long_work};

pub fn section() -> Section {
    handlers!("Files":
        preview_import: Read in File,
        import: Write in File,
        export: Read in File,
        access_review: Read in File,
    )
}

/// Preview importing a file
///
/// The body is the file itself: CSV, TSV, a workbook, JSON or LDIF, whatever the content type says. Problems are listed
/// here and refuse nothing; `limit` and `cursor` page the changes in `impact`.
#[utoipa::path(
    post, path = "/orgs/{id}:previewImport",
    params(ImportOptions, ChangeFilter, Paging),
    request_body(content((String = "text/csv"), (String = "application/octet-stream"))),
    responses((status = 200, body = ImportReport))
)]
async fn preview_import(
    Caller(actor): Caller,
    Ids(org): Ids<OrgId>,
    Params(options): Params<ImportOptions>,
    Shown(page): Shown,
    file: Request,
) -> Reply {
    json(actor.import(org, options, Some(page), received(file).await?).await?)
}

/// Import a file
///
/// All of it, or nothing. Each change needs the rights that it would need singly. With `saveAs`, it answers a draft
/// instead.
#[utoipa::path(
    post, path = "/orgs/{id}:import",
    params(ImportOptions, SaveAs),
    request_body(content((String = "text/csv"), (String = "application/octet-stream"))),
    responses((status = 200, body = ImportReport), (status = 201, body = Plan))
)]
async fn import(
    Caller(actor): Caller,
    Ids(org): Ids<OrgId>,
    Params(options): Params<ImportOptions>,
    Params(SaveAs { save_as }): Params<SaveAs>,
    file: Request,
) -> Reply {
    match save_as {
        Some(name) => super::saved_plans::drafted(actor.draft_import(org, options, name, received(file).await?).await?),
        None => json(actor.import(org, options, None, received(file).await?).await?),
    }
}

async fn received(file: Request) -> crate::Result<axum::body::Bytes> {
    let (parts, body) = file.into_parts();
    bytes(&parts.headers, body, IMPORT_BYTES).await
}

/// Export a subtree
///
/// The file imports back to the same tree.
#[utoipa::path(
    get, path = "/orgs/{id}/export",
    params(ExportOptions, AsOf),
    responses((status = 200, content((String = "text/csv"), (Vec<serde_json::Value> = "application/json"))))
)]
async fn export(
    Caller(actor): Caller,
    Ids(org): Ids<OrgId>,
    Params(options): Params<ExportOptions>,
    Params(when): Params<AsOf>,
) -> Reply {
    let format = options.format.unwrap_or_default();
    download(actor.export(org, format, when.as_of).await?, &dated("orgs", &actor, when.as_of), format)
}

/// Export who has access in a subtree
///
/// Needs `member:read`. One row for each way in which a person holds a role, with what a policy denies of it.
#[utoipa::path(
    get, path = "/orgs/{id}/access-review",
    params(AsOf),
    responses((status = 200, body = String, content_type = "text/csv"))
)]
async fn access_review(Caller(actor): Caller, Ids(org): Ids<OrgId>, Params(when): Params<AsOf>) -> Reply {
    download(actor.access_review(org, when.as_of).await?, &dated("access", &actor, when.as_of), ExportFormat::Csv)
}

/// In UTC.
pub(super) fn day(time: Timestamp) -> String {
    time.to_string().chars().take_while(|letter| *letter != 'T').collect()
}

/// The end of a file's name: what it holds, and the day that it is about.
fn dated(what: &str, actor: &Actor, as_of: Option<Timestamp>) -> String {
    as_of.map_or_else(|| format!("{what}-{}", day(actor.now())), |time| format!("{what}-as-of-{}", day(time)))
}

/// A list as CSV. That is a report, though its route is in the lane of the list's pages.
pub(super) fn listed_as_csv<F: Future<Output = crate::Result<(String, Spool)>> + Send + 'static>(
    actor: Actor,
    what: &str,
    as_of: Option<Timestamp>,
    file: impl FnOnce(Actor) -> F,
) -> impl Future<Output = Reply> {
    let (what, file) = (dated(what, &actor, as_of), Box::pin(file(actor.clone())));
    async move { long_work::report(&actor, Box::pin(async move { download(file.await?, &what, ExportFormat::Csv) })).await }
}

/// Only plain letters and digits of the org's name reach the header.
pub(super) fn download((org, file): (String, Spool), what: &str, format: ExportFormat) -> Reply {
    let (media_type, extension) =
        if format == ExportFormat::Json { ("application/json", "json") } else { ("text/csv; charset=utf-8", "csv") };
    let org = fold(&org);
    let words: Vec<&str> =
        org.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).take(6).chain([what]).collect();
    let disposition = format!("attachment; filename=\"{}.{extension}\"", words.join("-"));
    let headers = [
        (header::CONTENT_TYPE, media_type.to_owned()),
        (header::CONTENT_DISPOSITION, disposition),
        (header::CONTENT_LENGTH, file.length().to_string()),
    ];
    Ok((headers, axum::body::Body::from_stream(file.pieces())).into_response())
}
