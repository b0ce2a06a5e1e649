//! Editing something that a request has read before.

use orgtree_core::problem::{Code, Problem};

use crate::Result;

/// The versions that an `If-Match` header accepts; `None` accepts any.
#[derive(Default)]
pub struct IfMatch(pub Option<Vec<i64>>);

impl IfMatch {
    pub fn check(&self, version: i64) -> Result<()> {
        if self.0.as_ref().is_none_or(|accepted| accepted.contains(&version)) {
            return Ok(());
        }
        Err(Problem::new(Code::Stale, "It has changed since you read it. Read it again, then repeat your change."))
    }
}

/// Sets a field from a patch, noting its name if that changes it.
pub fn patch<T: PartialEq>(field: &mut T, value: Option<T>, name: &str, changed: &mut Vec<String>) {
    if let Some(value) = value.filter(|value| value != field) {
        *field = value;
        changed.push(name.into());
    }
}

pub fn text(value: Option<impl ToString>) -> Option<String> {
    value.map(|value| value.to_string())
}
