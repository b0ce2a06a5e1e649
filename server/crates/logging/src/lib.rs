//! What every crate's log lines share: the id of the request, and the way that a fault of the server's own is reported.

use orgtree_core::problem::{Code, Problem};

tokio::task_local! {
    pub static REQUEST_ID: String;
}

/// The id of the request that is being answered, for a log line.
pub fn request_id() -> Option<String> {
    REQUEST_ID.try_with(String::clone).ok()
}

/// Logs a fault of the server's own. The caller learns nothing about it.
pub fn internal(error: impl std::fmt::Display) -> Problem {
    tracing::error!(request_id = request_id(), %error, "internal error");
    Problem::new(Code::Internal, "Something went wrong on the server. Its log says what.")
}
