//! JSON as SCIM reads it.

use serde_json::{Map, Value};

/// A resource, with each attribute spelt as its schema has it.
pub type Document = Map<String, Value>;

/// A field of a message. SCIM's names ignore case, and `null` is the same as absent.
pub fn field<'a>(message: &'a Value, name: &str) -> Option<&'a Value> {
    let found = message.as_object()?.iter().find(|(key, _)| key.eq_ignore_ascii_case(name));
    found.map(|(_, value)| value).filter(|value| !value.is_null())
}
