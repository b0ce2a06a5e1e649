//! Whether what answers at an address is fit to work on.
//!
//! These checks prepare no statement, so they leave nothing behind in a session that turns out to be shared.

use std::{fmt, io};

use sqlx::{ConnectOptions, Connection, Executor, PgConnection, Row, postgres::PgConnectOptions};

/// What to do on finding a server that takes no writes.
#[derive(Clone, Copy, PartialEq)]
pub enum Standby {
    Refuse,
    /// For a backup or a check, which decide nothing.
    Read,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unfit {
    Standby,
    SharedSessions,
    UsedSession,
}

impl fmt::Display for Unfit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Standby => "the address leads to a standby or a read-only server, and not to the primary",
            Self::SharedSessions => {
                "the address leads to a pooler in transaction or statement mode, which would lose Orgtree's settings \
                 and prepared statements; use pool_mode = session for this database, or connect directly"
            }
            Self::UsedSession => {
                "a pooler handed over a session that another client has used; it needs pool_mode = session and \
                 server_reset_query = DISCARD ALL"
            }
        })
    }
}

impl std::error::Error for Unfit {}

/// To a request it is an outage like any other.
impl From<Unfit> for sqlx::Error {
    fn from(unfit: Unfit) -> Self {
        io::Error::other(unfit).into()
    }
}

impl Unfit {
    pub fn within(error: &sqlx::Error) -> Option<Self> {
        let sqlx::Error::Io(error) = error else { return None };
        error.get_ref()?.downcast_ref().copied()
    }

    /// The error without the words that sqlx puts around one of these.
    pub fn unwrapped(error: sqlx::Error) -> anyhow::Error {
        Self::within(&error).map_or_else(|| error.into(), Into::into)
    }
}

/// Tells this database, in this run of this server, from any other. `connection` is new.
///
/// A primary becomes a standby only by a restart, so what is found holds for the connection's life.
pub async fn incarnation(connection: &mut PgConnection, standby: Standby) -> sqlx::Result<String> {
    let query = "SELECT extract(epoch FROM pg_postmaster_start_time()) || ' ' || current_database(),
                        pg_is_in_recovery() OR current_setting('transaction_read_only') = 'on',
                        EXISTS (SELECT FROM pg_prepared_statements)";
    let row = connection.fetch_one(query).await?;
    let incarnation = row.try_get(0)?;
    let is_read_only = row.try_get(1)?;
    let is_used = row.try_get(2)?;
    if is_used {
        return Err(Unfit::UsedSession.into());
    }
    if is_read_only && standby == Standby::Refuse {
        return Err(Unfit::Standby.into());
    }
    Ok(incarnation)
}

/// A pooler that shares sessions gives two clients the same one in turn, or one client different ones.
pub async fn require_own_sessions(first: &mut PgConnection, options: &PgConnectOptions) -> sqlx::Result<()> {
    let mut second = options.connect().await?;
    // Some proxies share a session only until its client sets something.
    for connection in [&mut *first, &mut second] {
        connection.execute("SET orgtree.session = 'wanted'").await?;
    }
    let mut firsts = Vec::new();
    let mut seconds = Vec::new();
    for _ in 0..4 {
        firsts.extend([session(first).await?, session(first).await?]);
        seconds.push(session(&mut second).await?);
    }
    second.close().await?;
    firsts.dedup();
    seconds.dedup();
    if firsts.len() == 1 && seconds.len() == 1 && firsts != seconds {
        Ok(())
    } else {
        Err(Unfit::SharedSessions.into())
    }
}

async fn session(connection: &mut PgConnection) -> sqlx::Result<i32> {
    connection.fetch_one("SELECT pg_backend_pid()").await?.try_get(0)
}
