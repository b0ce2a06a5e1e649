//! Refusals of a file as a whole.

use orgtree_core::problem::{Code, Problem};

pub fn unreadable(detail: impl Into<String>) -> Problem {
    Problem::new(Code::Malformed, detail)
}

pub fn unsupported(what: &str) -> Problem {
    Problem::new(Code::UnsupportedMediaType, format!("This is {what}. Save it as CSV or as an .xlsx workbook."))
}
