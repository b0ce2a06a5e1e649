//! The API reference: one page, made from the OpenAPI document, with no script.

use axum::http::{HeaderName, header};
use leptos::prelude::*;
use serde_json::Value;

use crate::assets::BASE;

pub const HEADERS: [(HeaderName, &str); 2] = [
    (header::CONTENT_TYPE, "text/html; charset=utf-8"),
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'none'; style-src 'self'; img-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    ),
];

fn at<'a>(value: &'a Value, pointer: &str) -> &'a Value {
    value.pointer(pointer).unwrap_or(&Value::Null)
}

fn text(value: &Value, pointer: &str) -> String {
    at(value, pointer).as_str().unwrap_or_default().into()
}

fn fields<'a>(value: &'a Value, pointer: &str) -> impl Iterator<Item = (&'a String, &'a Value)> + use<'a> {
    at(value, pointer).as_object().into_iter().flatten()
}

fn items<'a>(value: &'a Value, pointer: &str) -> impl Iterator<Item = &'a Value> + use<'a> {
    at(value, pointer).as_array().into_iter().flatten()
}

/// Descriptions mark code with backticks, and nothing else.
fn prose(text: String) -> AnyView {
    let part = |(index, part): (usize, &str)| {
        if index % 2 == 1 { view! { <code>{part.to_owned()}</code> }.into_any() } else { part.to_owned().into_any() }
    };
    text.split('`').enumerate().map(part).collect_view().into_any()
}

fn anchor(name: &str) -> String {
    name.to_lowercase().replace(' ', "-")
}

/// A schema in a few words. Objects link to their own entry.
fn kind(schema: &Value, document: &Value) -> AnyView {
    let joined = |parts: Vec<AnyView>, by: &'static str| {
        parts.into_iter().enumerate().map(|(index, part)| ((index > 0).then_some(by), part)).collect_view().into_any()
    };
    if let Some(name) = at(schema, "/$ref").as_str().and_then(|target| target.rsplit('/').next()) {
        let target = resolved(schema, document);
        return if is_listed(target) {
            view! { <a href=format!("#schema-{name}")>{name.replace("Page_", "Page of ")}</a> }.into_any()
        } else {
            kind(target, document)
        };
    }
    let options: Vec<AnyView> =
        items(schema, "/oneOf").chain(items(schema, "/allOf")).map(|option| kind(option, document)).collect();
    let types: Vec<String> =
        items(schema, "/type").chain([at(schema, "/type")]).filter_map(Value::as_str).map(String::from).collect();
    match () {
        () if !options.is_empty() => joined(options, " or "),
        () if schema.get("enum").is_some() => {
            joined(items(schema, "/enum").map(|value| prose(format!("`{}`", text(value, "")))).collect(), ", ")
        }
        () if schema.get("items").is_some() => ("list of ", kind(at(schema, "/items"), document)).into_any(),
        () if types.is_empty() => "any".into_any(),
        () if matches!(text(schema, "/format").as_str(), "uuid" | "date-time") => {
            types.join(" or ").replace("string", &text(schema, "/format")).into_any()
        }
        () => types.join(" or ").into_any(),
    }
}

fn is_listed(schema: &Value) -> bool {
    schema.get("properties").is_some() || schema.get("allOf").is_some()
}

/// Each row is a name, whether it is required, a schema and a description.
fn table(heading: &'static str, rows: Vec<(String, bool, &Value, String)>, document: &Value) -> Option<AnyView> {
    let row = |(name, required, schema, about): (String, bool, &Value, String)| {
        view! { <tr><td><code>{name}</code>{(!required).then(|| view! { <span class="hint">"optional"</span> })}</td><td>{kind(schema, document)}</td><td>{prose(about)}</td></tr> }
    };
    let rows: Vec<_> = rows.into_iter().map(row).collect();
    (!rows.is_empty()).then(|| view! { <table><thead><tr><th>{heading}</th><th>"Type"</th><th>"Meaning"</th></tr></thead><tbody>{rows}</tbody></table> }.into_any())
}

fn operation(method: &str, path: &str, operation: &Value, document: &Value) -> AnyView {
    let content = |holder: &Value| {
        let each = fields(holder, "/content").map(|(media, body)| {
            if media.ends_with("json") { kind(at(body, "/schema"), document) } else { media.clone().into_any() }
        });
        each.enumerate().map(|(index, part)| ((index > 0).then_some(" or "), part)).collect_view()
    };
    let parameters = items(operation, "/parameters").filter(|parameter| at(parameter, "/in") != "path");
    let parameters = parameters.map(|parameter| {
        (
            text(parameter, "/name"),
            at(parameter, "/required") == true,
            at(parameter, "/schema"),
            text(parameter, "/description"),
        )
    });
    let answers = fields(operation, "/responses").filter(|(status, _)| status.as_str() < "400");
    let answers = answers.map(|(status, answer)| view! { <p>"Answers " {status.clone()} " " {content(answer)} {prose(text(answer, "/description"))}</p> });
    let scopes = Vec::from_iter(items(operation, "/x-scopes").map(|scope| format!("`{}`", text(scope, ""))));
    let scopes = match scopes.is_empty() {
        true => "Not for a token with scopes.".into(),
        false => format!("Token scopes that allow it: {}.", scopes.join(", ")),
    };
    view! {
        <details>
            <summary><span class="badge accent">{method.to_uppercase()}</span><code>{path.to_owned()}</code><span class="muted">{text(operation, "/summary")}</span></summary>
            <div class="stack">
                {operation.get("description").map(|_| view! { <p>{prose(text(operation, "/description"))}</p> })}
                <p class="muted">{prose(scopes)}</p>
                {operation.get("requestBody").map(|body| view! { <p>"Takes " {content(body)}</p> })}
                {field_table(at(operation, "/requestBody/content/application~1json/schema"), document)}
                {answers.collect_view()}
                {table("Parameter", parameters.collect(), document)}
            </div>
        </details>
    }
    .into_any()
}

/// What a schema refers to, or the schema itself.
fn resolved<'a>(schema: &'a Value, document: &'a Value) -> &'a Value {
    schema.get("$ref").map_or(schema, |target| at(document, text(target, "").trim_start_matches('#')))
}

fn field_table(schema: &Value, document: &Value) -> Option<AnyView> {
    let schema = resolved(schema, document);
    let parts = items(schema, "/allOf").map(|part| resolved(part, document)).chain([schema]);
    let rows = parts.flat_map(|part| {
        fields(part, "/properties").map(move |(field, schema)| {
            let about = [schema]
                .into_iter()
                .chain(items(schema, "/oneOf"))
                .map(|schema| text(schema, "/description"))
                .collect();
            (field.clone(), items(part, "/required").any(|required| required == field), schema, about)
        })
    });
    table("Field", rows.collect(), document)
}

fn schema(name: &str, schema: &Value, document: &Value) -> AnyView {
    let fields = match name.strip_prefix("Page_") {
        Some(item) => view! { <p><code>"items"</code>", a list of "<a href=format!("#schema-{item}")>{item.to_owned()}</a>", and "<code>"nextCursor"</code>"."</p> }.into_any(),
        None => field_table(schema, document).into_any(),
    };
    view! { <article id=format!("schema-{name}")><h3>{name.replace("Page_", "Page of ")}</h3><p class="muted">{prose(text(schema, "/description"))}</p>{fields}</article> }.into_any()
}

pub fn page(document: &Value) -> String {
    let tags: Vec<String> = items(document, "/tags").map(|tag| text(tag, "/name")).collect();
    let section = |tag: &String| {
        let all = fields(document, "/paths")
            .flat_map(|(path, item)| fields(item, "").map(move |(method, found)| (path, method, found)));
        let listed = all
            .filter(|(.., found)| at(found, "/tags/0") == tag)
            .map(|(path, method, found)| operation(method, path, found, document));
        view! { <section id=anchor(tag)><h2>{tag.clone()}</h2>{listed.collect_view()}</section> }
    };
    let schemas = fields(document, "/components/schemas")
        .filter(|(_, found)| is_listed(found))
        .map(|(name, found)| schema(name, found, document));
    let links = tags
        .iter()
        .map(String::as_str)
        .chain(["Objects"])
        .map(|tag| view! { <a href=format!("#{}", anchor(tag))>{tag.to_owned()}</a> });
    let page = view! {
        <!DOCTYPE html>
        <html lang="en">
            <head>
                <meta charset="utf-8" />
                <meta name="viewport" content="width=device-width, initial-scale=1" />
                <title>"API reference · Orgtree"</title>
                <link rel="icon" href=format!("{BASE}/icon.svg") />
                <link rel="stylesheet" href=format!("{BASE}/style.css") />
            </head>
            <body class="reference">
                <nav aria-label="Contents"><a class="brand" href="/">"Orgtree"</a>{links.collect_view()}</nav>
                <main>
                    <div class="stack">
                        <h1>"API reference"</h1>
                        <p>
                            "Send an API token as " <code>"Authorization: Bearer"</code> ". Any route can answer with a "
                            <a href="#schema-Problem">"Problem"</a> ". For generating a client, there is the "
                            <a href="/api/v1/openapi.json">"OpenAPI document"</a> "."
                        </p>
                    </div>
                    {tags.iter().map(section).collect_view()}
                    <section id="objects"><h2>"Objects"</h2>{schemas.collect_view()}</section>
                </main>
            </body>
        </html>
    };
    page.to_html()
}
