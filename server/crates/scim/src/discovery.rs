//! What the server says of itself. `base` is the directory's URL.

use orgtree_core::limits::PAGE_MAX;
use serde_json::{Value, json};

use crate::schema::{Attribute, Kind, RESOURCE_TYPES};

pub fn configuration(base: &str) -> Value {
    let unsupported = json!({ "supported": false });
    json!({
        "schemas": ["urn:ietf:params:scim:schemas:core:2.0:ServiceProviderConfig"],
        "patch": { "supported": true },
        "filter": { "supported": true, "maxResults": PAGE_MAX },
        "bulk": { "supported": false, "maxOperations": 0, "maxPayloadSize": 0 },
        "changePassword": unsupported,
        "sort": unsupported,
        "etag": unsupported,
        "authenticationSchemes": [{
            "type": "oauthbearertoken",
            "name": "API token",
            "description": "An Orgtree API token with the scope provision",
            "primary": true,
        }],
        "meta": { "resourceType": "ServiceProviderConfig", "location": format!("{base}/ServiceProviderConfig") },
    })
}

pub fn resource_types(base: &str) -> Vec<Value> {
    let described = RESOURCE_TYPES.iter().map(|kind| {
        json!({
            "schemas": ["urn:ietf:params:scim:schemas:core:2.0:ResourceType"],
            "id": kind.name,
            "name": kind.name,
            "endpoint": kind.endpoint,
            "schema": kind.urn,
            "schemaExtensions": Value::from_iter(kind.extension.map(|it| json!({ "schema": it.name, "required": false }))),
            "meta": { "resourceType": "ResourceType", "location": format!("{base}/ResourceTypes/{}", kind.name) },
        })
    });
    described.collect()
}

pub fn schemas(base: &str) -> Vec<Value> {
    let schema = |urn: &str, name: &str, attributes: &[Attribute]| {
        json!({
            "schemas": ["urn:ietf:params:scim:schemas:core:2.0:Schema"],
            "id": urn,
            "name": name,
            "attributes": Value::from_iter(attributes.iter().map(attribute)),
            "meta": { "resourceType": "Schema", "location": format!("{base}/Schemas/{urn}") },
        })
    };
    let core = RESOURCE_TYPES.iter().map(|kind| schema(kind.urn, kind.name, kind.attributes));
    let extensions = RESOURCE_TYPES.iter().filter_map(|kind| {
        kind.extension.map(|extension| schema(extension.name, &format!("Enterprise{}", kind.name), extension.parts()))
    });
    core.chain(extensions).collect()
}

fn attribute(described: &Attribute) -> Value {
    let (kind, more) = match described.kind {
        Kind::Text | Kind::Exact => ("string", None),
        Kind::Flag => ("boolean", None),
        Kind::Time => ("dateTime", None),
        Kind::Link(target) => ("reference", Some(("referenceTypes", json!([target])))),
        Kind::Complex(parts) => ("complex", Some(("subAttributes", parts.iter().map(attribute).collect()))),
    };
    let fields = [
        ("name", json!(described.name)),
        ("type", json!(kind)),
        ("multiValued", json!(described.is_list)),
        ("required", json!(described.is_the_name)),
        ("caseExact", json!(matches!(described.kind, Kind::Exact | Kind::Link(_)))),
        ("mutability", json!("readWrite")),
        ("returned", json!("default")),
        ("uniqueness", json!(if described.is_the_name { "server" } else { "none" })),
    ];
    fields.into_iter().chain(more).collect()
}
