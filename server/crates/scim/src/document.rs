//! Reading what a directory sends into a [`Document`], and what a user's says of their account.

use orgtree_core::{
    ids::PrincipalId,
    limits::{SCIM_LIST_ENTRIES, SCIM_VALUE_CHARS},
    problem::Problem,
    text::{Email, Key, Name},
    time::Timestamp,
};
use serde_json::{Value, json};

use crate::{
    fault::{Fault, Outcome},
    json::Document,
    schema::{Attribute, Kind, MEMBERS, ResourceType},
};

/// A whole resource, from a POST or a PUT. What is not kept is left out.
pub fn read(kind: &'static ResourceType, body: &Value) -> Outcome<Document> {
    let mut document = Document::new();
    for (name, value) in body.as_object().into_iter().flatten() {
        if let Some([attribute]) = kind.resolve(name).as_deref()
            && !attribute.is_read_only()
        {
            document.extend(checked(attribute, value)?.map(|value| (attribute.name.into(), value)));
        }
    }
    Ok(document)
}

/// Entra may send a truth value as text.
pub fn flag(value: &Value) -> Option<bool> {
    value.as_bool().or_else(|| value.as_str()?.to_ascii_lowercase().parse().ok())
}

/// A value for an attribute. `None` if it amounts to no value.
pub fn checked(attribute: &Attribute, value: &Value) -> Outcome<Option<Value>> {
    if !attribute.is_list {
        return checked_entry(attribute, value);
    }
    let entries = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    check_length(attribute, entries.len())?;
    let entries = entries.iter().filter_map(|entry| checked_entry(attribute, entry).transpose());
    Ok(Some(entries.collect::<Outcome<Vec<_>>>()?).filter(|entries| !entries.is_empty()).map(Value::from))
}

pub fn check_length(attribute: &Attribute, entries: usize) -> Outcome<()> {
    match entries <= SCIM_LIST_ENTRIES || attribute.name == MEMBERS {
        true => Ok(()),
        false => {
            Err(Fault::invalid_value(format!("{} must have at most {SCIM_LIST_ENTRIES} entries.", attribute.name)))
        }
    }
}

fn checked_entry(attribute: &Attribute, value: &Value) -> Outcome<Option<Value>> {
    let wrong = |must: &str| Fault::invalid_value(format!("{} must {must}.", attribute.name));
    match (attribute.kind, value) {
        (_, Value::Null) => Ok(None),
        (Kind::Flag, _) => flag(value).map(|flag| Some(flag.into())).ok_or_else(|| wrong("be true or false")),
        // Entra may send a manager as a bare id.
        (Kind::Complex(_), Value::String(_)) if attribute.part("value").is_some() => {
            checked_entry(attribute, &json!({ "value": value }))
        }
        (Kind::Complex(_), Value::Array(entries)) if entries.len() <= 1 && !attribute.is_list => {
            checked_entry(attribute, entries.first().unwrap_or(&Value::Null))
        }
        (Kind::Complex(_), Value::Object(fields)) => {
            let mut parts = Document::new();
            for (part, value) in fields.iter().filter_map(|(name, value)| Some((attribute.part(name)?, value))) {
                parts.extend(checked(part, value)?.map(|value| (part.name.into(), value)));
            }
            // Otherwise a list of such members would be taken for an empty one.
            if attribute.name == MEMBERS && !parts.contains_key("value") {
                return Err(wrong("each have a value"));
            }
            Ok((!parts.is_empty()).then(|| parts.into()))
        }
        (Kind::Complex(_), _) => Err(wrong("be an object")),
        (_, Value::String(text)) if text.chars().count() > SCIM_VALUE_CHARS => {
            Err(wrong(&format!("be at most {SCIM_VALUE_CHARS} characters long")))
        }
        (_, Value::String(text)) if text.contains('\0') => Err(wrong("not contain the character U+0000")),
        (_, Value::String(_)) => Ok(Some(value.clone())),
        _ => Err(wrong("be a string")),
    }
}

/// The `value` of each entry of a list.
pub fn values(list: Option<&Value>) -> impl Iterator<Item = &str> {
    list.and_then(Value::as_array).into_iter().flatten().filter_map(|entry| entry.get("value")?.as_str())
}

pub fn text<'a>(document: &'a Document, name: &str) -> Option<&'a str> {
    document.get(name)?.as_str()
}

/// A `userName` or a group's `displayName`.
pub fn required_name(document: &Document, name: &str) -> Outcome<Name> {
    let given = text(document, name).ok_or_else(|| Problem::invalid(name, "is required"))?;
    Ok(given.parse().map_err(|reason| Problem::invalid(name, reason))?)
}

pub fn external_id(document: &Document) -> Outcome<Option<&str>> {
    let given = text(document, "externalId");
    // It is indexed, and so has the limits of a key.
    if let Some(Err(reason)) = given.filter(|id| !id.is_empty()).map(str::parse::<Key>) {
        return Err(Problem::invalid("externalId", reason).into());
    }
    Ok(given)
}

/// Adds what the server says of a resource.
pub fn complete(
    mut document: Document,
    kind: &ResourceType,
    base: &str,
    id: PrincipalId,
    times: [Timestamp; 2],
) -> Document {
    let [created, modified] = times;
    let location = format!("{base}{}/{id}", kind.endpoint);
    document.insert("schemas".into(), json!(kind.urns_of(&document)));
    document.insert("id".into(), json!(id));
    document.insert(
        "meta".into(),
        json!({ "resourceType": kind.name, "created": created, "lastModified": modified, "location": location }),
    );
    document
}

/// What a user's document says of their account.
#[derive(PartialEq)]
pub struct Profile {
    pub user_name: Name,
    pub name: Name,
    pub address: Option<Email>,
}

impl Profile {
    pub fn of(user: &Document) -> Outcome<Self> {
        let user_name = required_name(user, "userName")?;
        let part = |part: &str| user.get("name")?.get(part)?.as_str();
        let joined = Vec::from_iter(["givenName", "familyName"].into_iter().filter_map(part)).join(" ");
        let names = [text(user, "displayName"), part("formatted"), Some(&joined)];
        let name = names.into_iter().flatten().find_map(|name| name.parse().ok()).unwrap_or_else(|| user_name.clone());

        let mut emails = Vec::from_iter(user.get("emails").and_then(Value::as_array).into_iter().flatten());
        let is_work =
            |email: &Value| email.get("type").and_then(Value::as_str).is_some_and(|it| it.eq_ignore_ascii_case("work"));
        emails.sort_by_key(|email| (email.get("primary") != Some(&Value::Bool(true)), !is_work(email)));
        let addresses = emails.into_iter().filter_map(|email| email.get("value")?.as_str());
        let address = addresses.chain([user_name.as_str()]).find_map(|address| address.parse().ok());
        Ok(Self { user_name, name, address })
    }
}
