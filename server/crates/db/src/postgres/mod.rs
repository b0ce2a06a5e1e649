//! Connections to the PostgreSQL primary that an address leads to now.

mod fitness;
pub mod placement;

use std::{
    io,
    pin::pin,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use anyhow::{Context, ensure};
use sqlx::{
    AssertSqlSafe, ConnectOptions, Connection, Executor, PgConnection, Postgres,
    postgres::{PgConnectOptions, PgPoolOptions},
};
use tokio::time::{Instant, sleep, timeout};

pub use self::fitness::Unfit;
use self::fitness::{Standby, incarnation, require_own_sessions};
use crate::{
    failure::is_refusal,
    pools::{PATIENCE, Pools, READERS, Validity},
    purpose::Purpose,
};

pub const WRITERS: u32 = 6;
/// A wait after which something is amiss. Also the time between two looks at where the address leads.
pub const MOMENT: Duration = Duration::from_secs(1);
/// How long such a look may take. The first at a server logs in twice.
const LOOK: Duration = Duration::from_secs(10);

/// Every query is written for an index. A plan is kept for a connection's life, so one made while a table was small
/// must not scan it; and to compile a query, or to start workers for it, would take longer than running most of them.
///
/// A node that vanishes in a transaction must not hold its tree's lock until TCP gives up, and a statement must not go
/// on waiting for a lock once its connection is closed. Not every server can check for that.
const SESSION: &str = "
    SET enable_seqscan = off; SET jit = off; SET max_parallel_workers_per_gather = 0;
    SET idle_in_transaction_session_timeout = '2min';
    DO $$ BEGIN
        SET client_connection_check_interval = '500ms';
    EXCEPTION WHEN undefined_object OR invalid_parameter_value THEN
    END $$";

type Found = Arc<Pools<Postgres>>;

pub struct Server {
    options: PgConnectOptions,
    /// Where Orgtree's tables are.
    pub schema: String,
    standby: Standby,
    current: Mutex<Option<Found>>,
    /// When the last look began, and what came of it. Whoever is looking holds the lock.
    last_look: tokio::sync::Mutex<Option<(Instant, Result<Found, String>)>>,
}

fn silence() -> sqlx::Error {
    let cause = "no answer in time; the server may be down, or a pooler in front of it may have no connection free";
    io::Error::new(io::ErrorKind::TimedOut, cause).into()
}

/// For the limits of rustls and sqlx, whose errors reach here only as text.
fn certificate_cure(cause: &str) -> Option<&'static str> {
    if cause.contains("UnsupportedCertVersion") {
        return Some("its certificate is of version 1; issue one of version 3, with a subjectAltName");
    }
    let cure = "sslrootcert must hold its certificate's authority, and is read only when Orgtree starts";
    ["UnknownIssuer", "BadSignature"].iter().any(|fault| cause.contains(fault)).then_some(cure)
}

impl Server {
    pub async fn open(options: PgConnectOptions, schema: Option<&str>, purpose: Purpose) -> anyhow::Result<Self> {
        let standby = if purpose == Purpose::Read { Standby::Read } else { Standby::Refuse };
        // PgBouncer refuses start-up parameters that it does not know, and no query here has a float.
        let options = options.extra_float_digits(None);
        let options = options.application_name("orgtree").statement_cache_capacity(300).disable_statement_logging();
        let first = async {
            let mut connection = options.connect().await?;
            require_own_sessions(&mut connection, &options).await?;
            incarnation(&mut connection, standby).await.map(|found| (connection, found))
        };
        let first = timeout(LOOK, first).await.unwrap_or_else(|_| Err(silence()));
        let cure = first.as_ref().err().and_then(|error| certificate_cure(&error.to_string()));
        let context =
            format!("cannot connect to PostgreSQL{}", cure.map(|cure| format!(" ({cure})")).unwrap_or_default());
        let (mut connection, found) = first.map_err(Unfit::unwrapped).context(context)?;
        let encoding: String = sqlx::query_scalar("SHOW server_encoding").fetch_one(&mut connection).await?;
        ensure!(encoding == "UTF8", "the PostgreSQL database uses {encoding}; create one with ENCODING 'UTF8'");
        let schema = placement::choose(&mut connection, schema, purpose).await?;
        connection.close().await?;
        let server = Self { options, schema, standby, current: Mutex::default(), last_look: Default::default() };
        server.adopt(found);
        Ok(server)
    }

    fn current(&self) -> MutexGuard<'_, Option<Found>> {
        self.current.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn pools(&self) -> Option<Found> {
        self.current().clone().filter(|pools| pools.validity.lasts())
    }

    fn adopt(&self, found: String) -> Found {
        let validity = Validity::of(found);
        let silence = LastSilence::default();
        let pool = |size, planning: &str| {
            let schema = placement::quoted(&self.schema);
            let settings = format!("{SESSION}; SET search_path = {schema}; SET plan_cache_mode = {planning}");
            pool(validity.clone(), self.standby, settings, silence.clone())
                .max_connections(size)
                .connect_lazy_with(self.options.clone())
        };
        // Planning a read takes longer than running it. Writes keep the choice, since some are of thousands of rows.
        let pools = Pools { readers: pool(READERS, "force_generic_plan"), writers: pool(WRITERS, "auto"), validity };
        self.current().insert(pools.into()).clone()
    }

    /// A pool waits alike when it is busy, when a login is slow and when the server is down. A look tells the last from
    /// the others, which are worth the wait.
    pub async fn patiently<T, F>(&self, attempt: impl Fn(Found) -> F) -> sqlx::Result<T>
    where
        F: Future<Output = sqlx::Result<T>>,
    {
        let deadline = Instant::now() + PATIENCE;
        let mut known = self.pools();
        while Instant::now() < deadline {
            let pools = match known.take() {
                Some(pools) => pools,
                None => self.look().await?,
            };
            tokio::select! {
                biased;
                outcome = attempt(pools.clone()) => return outcome,
                () = pools.validity.end() => {}
                error = self.failed_look() => return Err(error),
            }
        }
        Err(sqlx::Error::PoolTimedOut)
    }

    async fn failed_look(&self) -> sqlx::Error {
        loop {
            sleep(MOMENT).await;
            if let Err(error) = self.look().await {
                return error;
            }
        }
    }

    /// Keeps looking for as long as the server is in use. Nothing else tells a node whose connections all still work
    /// that the address has moved on.
    pub fn follow(self: &Arc<Self>) {
        let server = Arc::downgrade(self);
        tokio::spawn(async move {
            let mut last_cause = None;
            loop {
                sleep(MOMENT).await;
                let Some(server) = server.upgrade() else { break };
                let cause = match server.look().await {
                    Ok(pools) if pools.readers.is_closed() => break,
                    outcome => outcome.err().map(|error| error.to_string()),
                };
                if cause.is_some() && cause != last_cause {
                    let keeps_connections = server.pools().is_some();
                    let cure = cause.as_deref().and_then(certificate_cure);
                    tracing::warn!(cause, cure, keeps_connections, "a new connection to the database failed");
                }
                last_cause = cause;
            }
        });
    }

    /// The pools for where a new connection leads. Those who ask during one look share the next.
    async fn look(&self) -> sqlx::Result<Found> {
        let asked = Instant::now();
        let mut last = self.last_look.lock().await;
        let outcome = match &*last {
            Some((began, outcome)) if *began > asked => outcome.clone(),
            _ => {
                let began = Instant::now();
                let outcome = timeout(LOOK, self.look_now()).await.unwrap_or_else(|_| Err(silence()));
                let outcome = outcome.map_err(|error| Unfit::unwrapped(error).to_string());
                last.insert((began, outcome)).1.clone()
            }
        };
        outcome.map_err(|cause| io::Error::other(cause).into())
    }

    async fn look_now(&self) -> sqlx::Result<Found> {
        let mut connection = self.options.connect().await.inspect_err(|error| {
            // The open connections may well lead to a primary that has been replaced.
            if is_refusal(error)
                && let Some(pools) = self.current().take()
            {
                pools.validity.confirm(None);
            }
        })?;
        let pools = async {
            let found = self.making_room_for(incarnation(&mut connection, self.standby)).await;
            let kept = self.pools().filter(|pools| judge(&pools.validity, &found));
            if let Some(pools) = kept {
                return found.map(|_| pools);
            }
            *self.current() = None;
            let found = found?;
            require_own_sessions(&mut connection, &self.options).await?;
            Ok(self.adopt(found))
        };
        let pools = pools.await;
        // Dropping it instead would leave a line in the server's log.
        let _ = connection.close().await;
        pools
    }

    /// A full pooler lets a new connection log in, and makes its first statement queue. Every node notices that, and gives
    /// back what it is not using.
    async fn making_room_for<T>(&self, first_statement: impl Future<Output = T>) -> T {
        let mut statement = pin!(first_statement);
        if let Ok(outcome) = timeout(MOMENT, &mut statement).await {
            return outcome;
        }
        for pool in self.pools().iter().flat_map(|pools| [&pools.readers, &pools.writers]) {
            std::iter::from_fn(|| pool.try_acquire()).for_each(|mut idle| idle.close_on_drop());
        }
        statement.await
    }
}

/// Whether a validity lasts, given what a new connection found. One that merely failed says nothing about it.
fn judge(validity: &Validity, found: &sqlx::Result<String>) -> bool {
    match found {
        Err(error) if Unfit::within(error).is_none() => validity.lasts(),
        _ => validity.confirm(found.as_ref().ok()),
    }
}

/// A load balancer may drop an idle connection and tell neither end.
pub async fn ping(connection: &mut PgConnection) -> sqlx::Result<()> {
    timeout(MOMENT, connection.ping()).await.unwrap_or_else(|_| Err(silence()))
}

/// When a pooled connection was last found to have been dropped. So, probably, were all that were idle then.
type LastSilence = Arc<Mutex<Option<Instant>>>;

fn pool(validity: Validity, standby: Standby, settings: String, silence: LastSilence) -> PgPoolOptions {
    PgPoolOptions::new()
        .acquire_timeout(PATIENCE)
        .test_before_acquire(false)
        .before_acquire(move |connection, state| {
            let silence = silence.clone();
            Box::pin(async move {
                let last = || silence.lock().unwrap_or_else(PoisonError::into_inner);
                if last().is_some_and(|found| found.elapsed() < state.idle_for) {
                    return Ok(false);
                }
                ping(connection).await.inspect_err(|_| *last() = Some(Instant::now())).map(|()| true)
            })
        })
        .after_connect(move |connection, _| {
            let validity = validity.clone();
            let settings = settings.clone();
            Box::pin(async move {
                let found = incarnation(connection, standby).await;
                if !judge(&validity, &found) {
                    return Err(found.err().unwrap_or(sqlx::Error::PoolClosed));
                }
                found?;
                connection.execute(AssertSqlSafe(settings)).await.map(drop)
            })
        })
        // A request that was given up may have left a statement waiting. Closing its connection ends that.
        .after_release(|connection, _| {
            Box::pin(async move { Ok(matches!(timeout(MOMENT, connection.flush()).await, Ok(Ok(())))) })
        })
}
