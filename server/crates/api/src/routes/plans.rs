//! Plans: several operations as one change.

use axum::extract::Request;
use orgtree_core::{limits::BATCH_ITEMS, problem::Problem, text::listed};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::prelude::*;
use crate::{
    Result,
    extract::{json_object, name_the_field},
};

pub fn section() -> Section {
    handlers!("Plans":
        preview_plan: Read in Api,
        apply_plan: WriteOrProvision in Api,
    )
}

/// Preview a plan
///
/// Says what the operations would do together. Answers with the 403, 404 or 422 that applying them would get, and lists
/// any 409 in `blockers`. Each has the index of the `operation` at fault.
#[utoipa::path(
    post, path = "/plans:preview",
    params(ChangeFilter, Paging),
    request_body = PlanRequest,
    responses((status = 200, body = Preview))
)]
async fn preview_plan(Caller(actor): Caller, Shown(page): Shown, request: Request) -> Reply {
    json(actor.preview_plan(plan(request).await?, page).await?)
}

/// Apply a plan
///
/// All of it, or nothing. Each operation needs what its single route does, by the rights that the caller had before the
/// plan. The laws are judged on the result. With the scope `provision` alone, it takes only `user.create` and `user.update`.
#[utoipa::path(post, path = "/plans:apply", request_body = PlanRequest, responses((status = 200, body = Applied)))]
async fn apply_plan(Caller(actor): Caller, request: Request) -> Reply {
    json(actor.apply_plan(plan(request).await?).await?)
}

async fn plan(request: Request) -> Result<PlanRequest> {
    let (rest, operations) = with_operations(request).await?;
    Ok(PlanRequest { operations, ..rest })
}

/// A body whose list of operations is left empty, and those operations. It reads them one by one, so that a refusal can
/// name both the operation and its field.
pub(super) async fn with_operations<T: DeserializeOwned>(request: Request) -> Result<(T, Vec<Operation>)> {
    let mut body = json_object(request).await?;
    let listed = body.get_mut("operations").and_then(Value::as_array_mut).map(std::mem::take).unwrap_or_default();
    if listed.len() > BATCH_ITEMS {
        return Err(Problem::invalid("operations", format!("must have at most {BATCH_ITEMS} entries")));
    }
    let rest = serde_path_to_error::deserialize(body).map_err(name_the_field)?;
    let read = |(index, fields): (u32, Value)| {
        operation(fields).map_err(|mut problem| {
            problem.operation = Some(index);
            problem
        })
    };
    Ok((rest, (0..).zip(listed).map(read).collect::<Result<_>>()?))
}

#[derive(serde::Deserialize)]
#[serde(transparent)]
struct Keyed(#[serde(deserialize_with = "Operation::deserialize_keyed")] Operation);

fn operation(fields: Value) -> Result<Operation> {
    match fields {
        Value::Object(fields) => Operation::read(fields, plain_operation),
        _ => Err(Problem::invalid("operations", "must hold only objects")),
    }
}

fn plain_operation(mut fields: Map<String, Value>) -> Result<Operation> {
    let op = fields.remove("op").and_then(|op| Operation::NAMES.iter().find(|name| op == **name));
    let op = op.ok_or_else(|| Problem::invalid("op", format!("must be one of {}", listed(Operation::NAMES))))?;
    let keyed = Value::Object(Map::from_iter([(op.to_string(), Value::Object(fields))]));
    let Keyed(operation) = serde_path_to_error::deserialize(keyed).map_err(|error| {
        // The path starts with the operation's name, which is no part of what was sent.
        let mut problem = name_the_field(error);
        let bare = |text: &str| text.strip_prefix(op).map_or(text, |rest| rest.trim_start_matches('.')).to_owned();
        problem.field = problem.field.as_deref().map(bare);
        problem.detail = bare(&problem.detail);
        problem
    })?;
    Ok(operation)
}
