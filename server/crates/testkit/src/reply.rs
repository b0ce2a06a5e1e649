//! A response, and what tests say about one.

use axum::http::HeaderMap;
use serde_json::Value;

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
}

impl Reply {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.text).unwrap_or_default()
    }

    #[track_caller]
    pub fn has_status(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.text);
        self.json()
    }

    #[track_caller]
    pub fn ok(&self) -> Value {
        self.has_status(200)
    }

    #[track_caller]
    pub fn created(&self) -> Value {
        assert!(self.status != 201 || self.header("location").starts_with("/api/v1/"));
        self.has_status(201)
    }

    #[track_caller]
    pub fn deleted(&self) {
        self.has_status(204);
    }

    /// A problem document with this status and code.
    #[track_caller]
    pub fn refused(&self, status: u16, code: &str) -> Value {
        let problem = self.has_status(status);
        assert_eq!(
            (problem.text("code").as_str(), self.header("content-type")),
            (code, "application/problem+json"),
            "{problem}"
        );
        assert!(!problem.text("detail").is_empty());
        problem
    }

    #[track_caller]
    pub fn not_found(&self) {
        self.refused(404, "not_found");
    }

    #[track_caller]
    pub fn lacks(&self, permission: &str) {
        assert_eq!(self.refused(403, "forbidden")["permission"], permission);
    }

    #[track_caller]
    pub fn invalid(&self, field: &str) {
        let problem = self.refused(422, "invalid");
        assert!(problem["field"] == field && problem.text("detail").contains(field), "{problem}");
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }
}

pub trait Fields {
    /// The string at a path such as `principal/name`.
    fn text(&self, path: &str) -> String;
    /// That string of each element of this array.
    fn each(&self, path: &str) -> Vec<String>;

    #[track_caller]
    fn id(&self) -> String {
        self.text("id")
    }
}

impl Fields for Value {
    #[track_caller]
    fn text(&self, path: &str) -> String {
        let value = if path.is_empty() { Some(self) } else { self.pointer(&format!("/{path}")) };
        value.and_then(Value::as_str).unwrap_or_else(|| panic!("no text at {path} in {self}")).into()
    }

    #[track_caller]
    fn each(&self, path: &str) -> Vec<String> {
        self.as_array().unwrap_or_else(|| panic!("not an array: {self}")).iter().map(|item| item.text(path)).collect()
    }
}
