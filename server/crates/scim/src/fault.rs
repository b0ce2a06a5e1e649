//! How a request is refused.

use orgtree_core::problem::{Code, Problem};
use serde_json::{Value, json};

use crate::json::Document;

pub type Outcome<T> = Result<T, Fault>;

/// A refusal in SCIM's terms.
#[derive(Debug)]
pub struct Fault {
    pub problem: Problem,
    scim_type: Option<&'static str>,
}

impl Fault {
    pub(crate) fn new(scim_type: &'static str, detail: impl Into<String>) -> Self {
        Self { problem: Problem::new(Code::Malformed, detail), scim_type: Some(scim_type) }
    }

    pub fn invalid_value(detail: impl Into<String>) -> Self {
        Self::new("invalidValue", detail)
    }

    pub fn document(&self) -> Value {
        let mut fields = Document::from_iter(self.scim_type.map(|kind| ("scimType".into(), kind.into())));
        fields.insert("schemas".into(), json!(["urn:ietf:params:scim:api:messages:2.0:Error"]));
        fields.insert("status".into(), self.problem.status.to_string().into());
        fields.insert("detail".into(), self.problem.detail.as_str().into());
        fields.into()
    }
}

impl From<Problem> for Fault {
    fn from(problem: Problem) -> Self {
        match problem.code {
            Code::Invalid => Self::invalid_value(&problem.detail),
            Code::Malformed => Self::new("invalidSyntax", &problem.detail),
            Code::KeyTaken => Self { problem, scim_type: Some("uniqueness") },
            _ => Self { problem, scim_type: None },
        }
    }
}

/// Some of what was sent, for a refusal.
pub fn quoted(text: &str) -> String {
    format!("“{}”", String::from_iter(text.chars().filter(|c| !c.is_control()).take(80)))
}
