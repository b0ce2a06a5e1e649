//! What a caller is told when the database fails: only whether trying again may help.

use std::io::ErrorKind;

use orgtree_core::problem::{Code, Problem};
use orgtree_logging::{internal, request_id};
use sqlx::{Error, error::DatabaseError, sqlite::SqliteError};

const DOWN: &str = "The database is not answering. Try again in a moment.";
const FULL: &str = "The database's disk is full, so nothing was saved. An operator must free some space.";
/// SQLite does not say which.
const EITHER_FULL: &str = "The database's disk is full, or that of the temporary folder, so nothing was saved. An operator must free some space.";
const BROKEN: &str = "The database cannot use its disk, which may be full. Nothing was saved. Tell an operator.";
const GONE: &str = "The database or its tables are missing, or it refuses Orgtree's login. Tell an operator.";

/// PgBouncer gives all its errors one code, so only their words tell them apart.
fn pooler_says(error: &dyn DatabaseError, phrases: &[&str]) -> bool {
    error.code().is_some_and(|code| code == "08P01") && phrases.iter().any(|phrase| error.message().contains(phrase))
}

fn outage(error: &dyn DatabaseError) -> Option<&'static str> {
    let code = error.code()?;
    if error.try_downcast_ref::<SqliteError>().is_some() {
        // The low byte is the primary result code: busy, locked, I/O error, full, cannot open.
        return match code.parse::<u32>().ok()? & 0xff {
            5 | 6 => Some(DOWN),
            10 | 14 => Some(BROKEN),
            13 => Some(EITHER_FULL),
            1 if error.message().starts_with("no such table") => Some(GONE),
            _ => None,
        };
    }
    if pooler_says(error, &["authentication failed", "no such user", "no such database", "does not exist"]) {
        return Some(GONE);
    }
    // SQLSTATE classes: connection, rollback, resources, operator intervention and system. 25006 is a standby.
    match (code.as_ref(), code.get(..2)?) {
        ("53100", _) => Some(FULL),
        // No such database, schema or table; and a refused login.
        ("3D000" | "3F000" | "42P01", _) | (_, "28") => Some(GONE),
        ("25006", _) | (_, "08" | "40" | "53" | "57" | "58") => Some(DOWN),
        _ => None,
    }
}

pub fn failure(error: Error) -> Problem {
    // No lock covers an address or a key that nobody has yet, so of two requests that race for it, the index refuses one.
    if error.as_database_error().is_some_and(|error| error.is_unique_violation() && error.table() == Some("principals"))
    {
        return Problem::new(Code::KeyTaken, "Another account has just been given that address or key.");
    }
    let outage = match &error {
        Error::Io(_)
        | Error::Tls(_)
        | Error::Protocol(_)
        | Error::PoolTimedOut
        | Error::PoolClosed
        | Error::WorkerCrashed => Some(DOWN),
        Error::Database(error) => outage(error.as_ref()),
        _ => None,
    };
    let Some(detail) = outage else { return internal(error) };
    let cure = (detail == GONE).then_some("restore what is missing; if it is now in another schema, restart this node");
    tracing::error!(request_id = request_id(), %error, cure, "the database is unavailable");
    Problem::new(Code::Unavailable, detail).retry_after(2)
}

/// Whether a new connection was turned away for another reason than a lack of room, at either end.
pub fn is_refusal(error: &Error) -> bool {
    /// `ENFILE` and `EMFILE`.
    const NO_DESCRIPTOR: [i32; 2] = [23, 24];
    match error {
        Error::Io(error) => {
            error.kind() != ErrorKind::AddrNotAvailable
                && !error.raw_os_error().is_some_and(|code| NO_DESCRIPTOR.contains(&code))
        }
        // 57P01 ends one session, and says nothing of the next.
        Error::Database(error) => {
            !error.code().is_some_and(|code| code.starts_with("53") || code == "57P01")
                && !pooler_says(error.as_ref(), &["no more connections", "too many", "query_wait_timeout"])
        }
        _ => true,
    }
}

/// Whether the database is merely not answering, so that waiting may help.
pub fn is_down(error: &anyhow::Error) -> bool {
    if let Some(problem) = error.downcast_ref::<Problem>() {
        return problem.detail == DOWN;
    }
    match error.chain().find_map(|cause| cause.downcast_ref()) {
        // A certificate that is not trusted is invalid data.
        Some(Error::Io(error)) => !matches!(error.kind(), ErrorKind::InvalidData | ErrorKind::PermissionDenied),
        Some(Error::Database(error)) => outage(error.as_ref()) == Some(DOWN),
        _ => false,
    }
}
