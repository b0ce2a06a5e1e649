//! Sign-ins that fail: slowing down guesses, and logging them without letting a flood fill the log.

use std::net::IpAddr;

use orgtree_core::{
    problem::{Code, Problem},
    text::{Secret, counted},
    time::Timestamp,
    wire::PrincipalRef,
};
use orgtree_db::Tx;
use orgtree_logging::internal;
use orgtree_store::{self as store, digest::Digest, principals::PrincipalRow};
use tokio::sync::Semaphore;
use uuid::Uuid;

use crate::{
    Result, Service,
    kernel::events::{Log, Note},
    secrets,
};

const WINDOW_MINUTES: i64 = 15;
/// Wrong passwords allowed in one window. The tight limit is per account and address together, so that a stranger
/// elsewhere cannot lock someone out with a few guesses.
const PER_ACCOUNT_AND_ADDRESS: u32 = 10;
const PER_ACCOUNT: u32 = 100;
const PER_ADDRESS: u32 = 200;
/// Failures logged in one window. All unknown addresses count as one account.
const LOGGED_PER_ACCOUNT: u32 = 5;
const LOGGED_IN_ALL: u32 = 200;

/// Each check writes, so only this many at a time can stand in the way of other writers.
static CHECKING: Semaphore = Semaphore::const_new(2);

/// What is counted together, with its limit.
type Bucket = (Digest, u32);

fn bucket(name: String, limit: u32) -> Bucket {
    (Digest::of(&format!("{limit} {name}")), limit)
}

/// One IPv6 client usually has a whole /64 to itself.
fn network(address: IpAddr) -> String {
    match address.to_canonical() {
        IpAddr::V4(address) => address.to_string(),
        IpAddr::V6(address) => format!("{:x}", address.to_bits() >> 64),
    }
}

/// When the first of these that is full is emptied again. It only reads.
async fn full_until(tx: &mut Tx, buckets: &[Bucket], now: Timestamp) -> Result<Option<Timestamp>> {
    for (bucket, limit) in buckets {
        if let Some((_, end)) = store::credentials::attempts(tx, bucket, now).await?.filter(|(count, _)| count >= limit)
        {
            return Ok(Some(end));
        }
    }
    Ok(None)
}

fn locked_out(now: Timestamp, until: Timestamp) -> Problem {
    let seconds = (until.0 - now.0).unsigned_abs().div_ceil(1000);
    let detail =
        format!("Too many wrong passwords. Try again in {}.", counted(seconds.div_ceil(60), "minute", "minutes"));
    Problem::new(Code::RateLimited, detail).retry_after(seconds)
}

impl Service {
    /// The user who has the address, and whether the password is theirs. The attempt is counted first, so parallel guesses
    /// are all counted.
    pub(super) async fn check_password(
        &self,
        email: &str,
        password: &Secret,
        from: Option<IpAddr>,
    ) -> Result<(Option<PrincipalRow>, bool)> {
        let now = self.now();
        let mut reading = self.db.read().await?;
        let user = store::principals::by_email(&mut reading, email).await?;
        // Guesses at an old password do not count against a new one.
        let hash = user.as_ref().and_then(|user| user.password_hash.clone());
        let account = format!("{email} {}", hash.as_deref().unwrap_or_default());
        let address = from.map(network).unwrap_or_default();
        let buckets = [
            bucket(format!("{account} {address}"), PER_ACCOUNT_AND_ADDRESS),
            bucket(account, PER_ACCOUNT),
            bucket(address, PER_ADDRESS),
        ];
        if let Some(end) = full_until(&mut reading, &buckets, now).await? {
            return Err(locked_out(now, end));
        }
        drop(reading);

        let _turn = CHECKING.acquire().await.map_err(internal)?;
        let mut tx = self.db.write().await?;
        for (bucket, limit) in &buckets {
            let (attempts, end) =
                store::credentials::count_attempt(&mut tx, bucket, now, now.plus_minutes(WINDOW_MINUTES)).await?;
            if attempts > *limit {
                return Err(locked_out(now, end));
            }
        }
        tx.commit().await?;
        if !secrets::verify_password(password, hash).await? {
            return Ok((user, false));
        }
        let mut tx = self.db.write().await?;
        for (bucket, _) in &buckets {
            store::credentials::forgive_attempt(&mut tx, bucket).await?;
        }
        tx.commit().await.map(|()| (user, true))
    }

    /// An unknown address is not logged, since it may be a password in the wrong field.
    pub(super) async fn log_failure(
        &self,
        user: Option<&PrincipalRef>,
        cause: &str,
        from: Option<IpAddr>,
    ) -> Result<()> {
        let now = self.now();
        let account = user.map_or(Uuid::nil(), |user| user.id.0);
        let buckets = [bucket(format!("logged {account}"), LOGGED_PER_ACCOUNT), bucket("logged".into(), LOGGED_IN_ALL)];
        if full_until(&mut *self.db.read().await?, &buckets, now).await?.is_some() {
            return Ok(());
        }
        let mut tx = self.db.write().await?;
        let mut silent_until = None;
        for (bucket, limit) in &buckets {
            let (count, end) =
                store::credentials::count_attempt(&mut tx, bucket, now, now.plus_minutes(WINDOW_MINUTES)).await?;
            if count > *limit {
                return Ok(());
            }
            silent_until = silent_until.max((count == *limit).then_some(end));
        }
        let note = Note::new("session.fail", "user", account, user.map_or("an unknown account", |user| &user.name));
        let note = note.value("cause", None, Some(cause)).value("address", None, from);
        let mut log = Log::default();
        log.record(note.value("more are not logged until", None, silent_until));
        log.write(&mut tx, None, now).await?;
        tx.commit().await
    }
}
