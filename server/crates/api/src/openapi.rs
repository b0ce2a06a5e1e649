//! Builds the router and the OpenAPI document from the same list of handlers, so neither can have a route that the
//! other lacks.

use std::{collections::BTreeSet, sync::LazyLock};

use axum::{
    Router,
    http::{Method, StatusCode},
    middleware::{from_fn, from_fn_with_state},
};
use orgtree_core::{
    problem::{Code, ProblemDocument},
    text::Search,
    wire::{
        API_BASE, ExportFormat, Extended, ImportKind, LeftBehind, Missing, OnProblem, Ranking, Scope, Shared, Sort,
        Spellings, TokenScope, Visibility, Why, authzen::OWNER_PROPERTY,
    },
};
use orgtree_service::Service;
use serde_json::{Value, json};
use utoipa::{
    IntoParams, OpenApi,
    openapi::{
        extensions::Extensions,
        path::{Operation, ParameterIn, PathItem},
    },
};
use utoipa_axum::router::UtoipaMethodRouter;

use crate::{
    extract::optional_header,
    idempotency, long_work, scim,
    terms::{Declared, Lane, Terms},
    unexpected::{self, Expected},
    verbs,
};

/// Handlers under one heading.
pub type Section = (&'static str, Vec<(UtoipaMethodRouter<Service>, Terms)>);

/// Lists the schemas that no handler's body leads to.
#[derive(OpenApi)]
#[openapi(
    info(
        title = "Orgtree",
        description = "Nested organisations, inherited roles, and moves that show who gains and loses access."
    ),
    components(schemas(
        ProblemDocument,
        Search,
        Ranking,
        Scope,
        Shared,
        Sort,
        ExportFormat,
        ImportKind,
        LeftBehind,
        OnProblem,
        Missing,
        Spellings,
        Visibility
    ))
)]
struct Base;

static SECTIONS: LazyLock<Vec<Section>> = LazyLock::new(crate::routes::all);

fn operations(item: &mut PathItem) -> impl Iterator<Item = (Method, &mut Operation)> {
    let slots = [
        (Method::GET, &mut item.get),
        (Method::POST, &mut item.post),
        (Method::PUT, &mut item.put),
        (Method::PATCH, &mut item.patch),
        (Method::DELETE, &mut item.delete),
    ];
    slots.into_iter().filter_map(|(method, operation)| Some((method, operation.as_mut()?)))
}

pub fn routes(service: &Service, declared: &mut Declared) -> Router<Service> {
    let mut router = Router::new();
    for ((_, paths, handler), terms) in SECTIONS.iter().flat_map(|(_, handlers)| handlers) {
        let mut handler = handler.clone();
        if terms.takes_a_key {
            let state = (service.clone(), terms.lane);
            handler = handler
                .route_layer(from_fn(idempotency::name_the_event))
                .route_layer(from_fn_with_state(state, idempotency::once));
        }
        if terms.lane == Lane::File {
            handler = handler.route_layer(from_fn_with_state(service.clone(), long_work::in_turn));
        }
        for (path, item) in &paths.paths {
            let route = verbs::routable(&format!("{API_BASE}{path}"));
            let mut handler = handler.clone();
            for (method, operation) in operations(&mut item.clone()) {
                declared.add(Some(method), &route, *terms);
                describe(operation, *terms);
                if let Some(expected) = Expected::of(path, operation) {
                    handler = handler.route_layer(from_fn_with_state(expected, unexpected::refuse));
                }
            }
            router = router.route(&route, handler);
        }
    }
    router
}

/// The OpenAPI document, as JSON. It is made on first use, since most servers are never asked for it.
pub fn document() -> &'static str {
    static DOCUMENT: LazyLock<String> = LazyLock::new(|| assemble().to_string());
    &DOCUMENT
}

fn assemble() -> Value {
    let mut document = Base::openapi();
    for (tag, handlers) in SECTIONS.iter() {
        for ((schemas, paths, _), terms) in handlers {
            document.components.get_or_insert_default().schemas.extend(schemas.clone());
            for (path, mut item) in paths.paths.clone() {
                for (_, operation) in operations(&mut item) {
                    operation.tags = Some(vec![(*tag).into()]);
                    describe(operation, *terms);
                }
                let path = format!("{API_BASE}{path}");
                match document.paths.paths.get_mut(&path) {
                    Some(known) => known.merge_operations(item),
                    None => drop(document.paths.paths.insert(path, item)),
                }
            }
        }
    }
    let mut document = json!(document);
    add_conventions(&mut document, SECTIONS.iter().map(|(tag, _)| json!({ "name": tag })).collect());
    document
}

/// `x-scopes` lists each scope that is enough by itself.
fn describe(operation: &mut Operation, Terms { needs, lane, takes_a_key }: Terms) {
    if takes_a_key {
        let about = "Any text of up to 255 ASCII characters. For 24 hours, the same request with the same key gets the \
                     first answer, without any secret.";
        operation.parameters.get_or_insert_default().push(optional_header(idempotency::KEY, about).into());
    }
    if needs.takes_a_reason() {
        let reason = Why::into_params(|| Some(ParameterIn::Query));
        operation.parameters.get_or_insert_default().extend(reason.into_iter().map(Into::into));
    }
    let is_enough = |held: &&TokenScope| needs.one_of().iter().any(|scope| scope.is_within(&[**held]));
    let scopes = Vec::from_iter(TokenScope::ALL.iter().filter(is_enough));
    operation.extensions = Some(Extensions::from_iter([("x-scopes", json!(scopes)), ("x-lane", json!(lane.name()))]));
}

fn set(object: &mut Value, field: &str, value: Value) {
    if let Some(object) = object.as_object_mut() {
        object.insert(field.into(), value);
    }
}

/// What holds for every operation, and so is not repeated beside each handler.
fn add_conventions(document: &mut Value, tags: Vec<Value>) {
    set(document, "tags", tags.into());
    set(document, "security", json!([{ "token": [] }, { "cookie": [] }]));
    if let Some(components) = document.get_mut("components") {
        let cookie = json!({ "type": "apiKey", "in": "cookie", "name": "orgtree_session" });
        set(
            components,
            "securitySchemes",
            json!({ "token": { "type": "http", "scheme": "bearer" }, "cookie": cookie }),
        );
    }
    // The core's `Entity` is released without this field.
    if let Some(fields) = document.pointer_mut("/components/schemas/Entity/properties") {
        let about = "For a resource that is not registered, `orgtree.owner` is the id or key of the org that owns it. \
                     Other properties are ignored.";
        let owner = json!({ OWNER_PROPERTY: { "type": "string" } });
        let schema =
            json!({ "type": "object", "description": about, "properties": owner, "additionalProperties": true });
        set(fields, "properties", schema);
    }
    let operations = document.pointer_mut("/components/schemas/Operation/oneOf").and_then(Value::as_array_mut);
    operations.into_iter().flatten().filter_map(|operation| operation.get_mut("properties")).for_each(extend_operation);
    for (path, item) in document.get_mut("paths").and_then(Value::as_object_mut).into_iter().flatten() {
        for operation in item.as_object_mut().into_iter().flat_map(|item| item.values_mut()) {
            let declared = operation.get("parameters").and_then(Value::as_array).cloned().unwrap_or_default();
            set(operation, "parameters", path_parameters(path).chain(declared).collect());
            if let Some(file) = operation.pointer_mut("/requestBody/content/application~1octet-stream") {
                set(file, "schema", json!({ "type": "string", "format": "binary" }));
            }
            if let Some(responses) = operation.get_mut("responses") {
                responses.as_object_mut().into_iter().flatten().for_each(|(status, it)| name_the_status(status, it));
                refusals(path).for_each(|(status, response)| set(responses, &status.to_string(), response));
            }
        }
    }
}

/// OpenAPI asks for a description of every response.
fn name_the_status(status: &str, response: &mut Value) {
    if response.get("description").is_none() {
        let name = status.parse::<StatusCode>().ok().and_then(|status| status.canonical_reason());
        set(response, "description", name.unwrap_or(status).into());
    }
}

/// Adds what [`Extended`] reads to the fields of one operation.
fn extend_operation(fields: &mut Value) {
    let or_ref = |schema: &mut Value, pattern: &str| {
        *schema = json!({ "anyOf": [schema.take(), { "type": "string", "pattern": pattern }] });
    };
    for name in Extended::ID_FIELDS {
        if let Some(schema) = fields.get_mut(name) {
            match schema.get_mut("items") {
                Some(item) => or_ref(item, "^ref:.+$"),
                None => or_ref(schema, "^ref:.+$"),
            }
        }
    }
    match fields.pointer("/op/enum/0").and_then(Value::as_str) {
        Some("user.create") => fields.get_mut("ref").into_iter().for_each(|schema| or_ref(schema, "^.+$")),
        Some("group.addMember") => {
            let time = json!({ "$ref": "#/components/schemas/Timestamp" });
            set(fields, "expiresAt", json!({ "oneOf": [{ "type": "null" }, time] }));
        }
        Some("person.remove") => {
            set(fields, "alsoEnd", json!({ "type": "array", "items": { "$ref": "#/components/schemas/LeftBehind" } }));
        }
        _ => {}
    }
}

fn path_parameters(path: &str) -> impl Iterator<Item = Value> {
    path.split('{').skip(1).filter_map(|rest| rest.split('}').next()).map(|name| {
        let schema = if ["roleId", "name"].contains(&name) {
            json!({ "type": "string" })
        } else {
            json!({ "type": "string", "format": "uuid" })
        };
        json!({ "name": name, "in": "path", "required": true, "schema": schema })
    })
}

fn refusals(path: &str) -> impl Iterator<Item = (u16, Value)> {
    let mut content = json!({ "application/problem+json": { "schema": { "$ref": "#/components/schemas/Problem" } } });
    if path.contains(scim::BASE) {
        set(&mut content, scim::MEDIA_TYPE, json!({ "schema": { "type": "object" } }));
    }
    BTreeSet::from_iter(Code::ALL.iter().map(|code| code.status())).into_iter().map(move |status| {
        let codes = Code::ALL.iter().filter(|code| code.status() == status);
        let names = Vec::from_iter(codes.map(|code| json!(code).to_string().replace('"', "`")));
        (status, json!({ "description": names.join(", "), "content": content }))
    })
}
