//! Sign-ins, API tokens and single-use links, by the digest of their secret; and counts of password attempts.

use std::collections::HashMap;

use orgtree_core::{
    ids::{PrincipalId, TokenId},
    path::Path,
    text::fold,
    time::Timestamp,
    wire::{Page, TokenScope},
};
use orgtree_db::{Bind, Json, Sql, Tx, WriteTx, record, sql, unindexed};

use crate::{
    Result,
    digest::Digest,
    in_subtrees, lasts,
    paging::{Order, Window},
    revisions::{RevisionGuard, Written},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Session,
    Token,
    Setup,
    Recovery,
}

impl Bind for Kind {
    type Stored = String;

    fn stored(&self) -> Option<String> {
        Some(format!("{self:?}").to_lowercase())
    }
}

record! {
    pub struct Credential {
        id: TokenId = "c.id",
        /// `None` for a set-up link.
        holder: Option<PrincipalId> = "c.principal_id",
        name: String = "c.name",
        created_at: Timestamp = "c.created_at",
        expires_at: Option<Timestamp> = "c.expires_at",
        /// `None` if it can do all that its holder can.
        scopes: Option<Json<Vec<TokenScope>>> = "c.scopes",
        /// Who made a token, and their name at the time.
        created_by: Option<(PrincipalId, String)> = "c.created_by, c.created_by_name",
        /// When its maker's rights were to end. No token that it makes lasts longer.
        ends_by: Option<Timestamp> = "c.ends_by",
        /// The person who made it, or the token from which it descends.
        first_maker: Option<PrincipalId> = "c.first_maker",
        is_of_operator: bool = "EXISTS (SELECT 1 FROM principals p WHERE p.id = c.principal_id AND p.operator)",
    }
}

/// The person behind a service account's token. What the token prepares for later remembers them.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Maker {
    pub id: PrincipalId,
    /// When their rights were to end.
    pub ends_by: Option<Timestamp>,
}

impl Credential {
    pub fn new(holder: Option<PrincipalId>, created_at: Timestamp, expires_at: Option<Timestamp>) -> Self {
        Self {
            id: crate::new_id(),
            holder,
            name: String::new(),
            created_at,
            expires_at,
            scopes: None,
            created_by: None,
            ends_by: None,
            first_maker: None,
            is_of_operator: false,
        }
    }

    pub fn scopes(&self) -> Option<&[TokenScope]> {
        self.scopes.as_ref().map(|scopes| scopes.0.as_slice())
    }
}

/// The credential with this secret, unless it has expired.
pub async fn find(tx: &mut Tx, kind: Kind, digest: &Digest, now: Timestamp) -> Result<Option<Credential>> {
    let query =
        sql!("SELECT ? FROM credentials c WHERE c.secret_hash = ? AND c.kind = ?", Credential::columns(), digest, kind);
    Ok(tx.first(query).await?.filter(|credential: &Credential| now.is_within(credential.expires_at)))
}

pub async fn is_live(tx: &mut Tx, id: TokenId, now: Timestamp) -> Result<bool> {
    Ok(tx
        .first(sql!("SELECT expires_at FROM credentials WHERE id = ?", id))
        .await?
        .is_some_and(|end| now.is_within(end)))
}

pub async fn token(tx: &mut Tx, holder: PrincipalId, id: TokenId) -> Result<Option<Credential>> {
    let query = "SELECT ? FROM credentials c WHERE c.kind = 'token' AND c.principal_id = ? AND c.id = ?";
    tx.first(sql!(query, Credential::columns(), holder, id)).await
}

pub async fn tokens_by_id(tx: &mut Tx, ids: &[TokenId]) -> Result<Vec<Credential>> {
    select_tokens(tx, ids, sql!("c.id ?", Sql::among(ids))).await
}

pub async fn tokens_of(tx: &mut Tx, holders: &[PrincipalId]) -> Result<Vec<Credential>> {
    select_tokens(tx, holders, sql!("c.principal_id ?", Sql::among(holders))).await
}

/// The unexpired tokens that someone made for the service accounts that are defined, or have a role, in these subtrees.
pub async fn left_by(tx: &mut Tx, maker: PrincipalId, tops: &[Path], now: Timestamp) -> Result<Vec<Credential>> {
    let condition = "c.first_maker = ? AND ? AND EXISTS (
            SELECT 1 FROM principals p, orgs o WHERE p.id = c.principal_id AND p.kind = 'serviceAccount' AND ?
            AND (o.no = p.org_no OR o.no IN (SELECT g.org_no FROM grants g WHERE g.principal_id = p.id)))";
    select_tokens(tx, tops, sql!(condition, maker, lasts("c.expires_at", now), unindexed(in_subtrees(tops)))).await
}

/// None, if `given` is empty.
async fn select_tokens<T>(tx: &mut Tx, given: &[T], condition: Sql) -> Result<Vec<Credential>> {
    if given.is_empty() {
        return Ok(Vec::new());
    }
    tx.all(sql!(
        "SELECT ? FROM credentials c WHERE c.kind = 'token' AND ? ORDER BY c.no + 0",
        Credential::columns(),
        condition
    ))
    .await
}

pub async fn tokens(tx: &mut Tx, holder: PrincipalId, window: &Window) -> Result<Page<Credential>> {
    let from = "credentials c WHERE c.kind = 'token' AND c.principal_id = ? AND ?";
    let from = sql!(from, holder, Sql::all([window.matching(&["c.name_key"])]));
    window.fetch(tx, Credential::columns(), from, Order::Newest("c.no")).await
}

/// So that a sign-in does not cost decisions what they know of people.
async fn write(tx: &mut WriteTx, statement: Sql) -> Result<()> {
    let guard = RevisionGuard::begin(tx).await?;
    tx.run(statement).await?;
    guard.end(tx, Written::Credentials).await
}

pub async fn insert(tx: &mut WriteTx, kind: Kind, credential: &Credential, digest: &Digest) -> Result<()> {
    let statement =
        "INSERT INTO credentials (id, kind, secret_hash, principal_id, name, name_key, created_at, expires_at, scopes,
                         created_by, created_by_name, ends_by, first_maker)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
    let Credential { id, holder, name, created_at, expires_at, scopes, created_by, ends_by, first_maker, .. } =
        credential;
    let (by, by_name) = created_by.clone().unzip();
    write(
        tx,
        sql!(
            statement,
            id,
            kind,
            digest,
            holder,
            name,
            fold(name),
            created_at,
            expires_at,
            scopes,
            by,
            by_name,
            ends_by,
            first_maker
        ),
    )
    .await
}

pub async fn note_use(tx: &mut WriteTx, token: TokenId, at: Timestamp) -> Result<()> {
    let statement = "INSERT INTO token_uses AS u (token_id, at) VALUES (?, ?)
                     ON CONFLICT (token_id) DO UPDATE SET at = excluded.at WHERE u.at < excluded.at";
    tx.run(sql!(statement, token, at)).await.map(drop)
}

pub async fn last_uses(tx: &mut Tx, tokens: Vec<TokenId>) -> Result<HashMap<TokenId, Timestamp>> {
    let query = sql!("SELECT token_id, at FROM token_uses WHERE token_id ?", Sql::among(tokens));
    Ok(tx.all(query).await?.into_iter().collect())
}

/// Whether the account has a password, a credential or a link to an identity provider.
pub async fn any_way_into(tx: &mut Tx, user: PrincipalId) -> Result<bool> {
    let query =
        "SELECT 1 FROM credentials WHERE principal_id = ? UNION ALL SELECT 1 FROM identities WHERE principal_id = ?
                 UNION ALL SELECT 1 FROM principals WHERE id = ? AND password_hash IS NOT NULL";
    tx.exists(sql!(query, user, user, user)).await
}

pub async fn delete(tx: &mut WriteTx, id: TokenId) -> Result<()> {
    write(tx, sql!("DELETE FROM credentials WHERE id = ?", id)).await
}

/// Ends a principal's credentials of these kinds, apart from `keep`.
pub async fn revoke(tx: &mut WriteTx, holder: PrincipalId, kinds: &[Kind], keep: Option<TokenId>) -> Result<()> {
    let kept = Sql::all([keep.map(|id| sql!("id <> ?", id))]);
    write(tx, sql!("DELETE FROM credentials WHERE principal_id = ? AND kind ? AND ?", holder, Sql::among(kinds), kept))
        .await
}

pub async fn delete_setup_links(tx: &mut WriteTx) -> Result<()> {
    tx.run(sql!("DELETE FROM credentials WHERE kind = 'setup'")).await.map(drop)
}

/// Expired API tokens stay, so that their holder can see why they stopped working.
pub async fn delete_expired(tx: &mut WriteTx, now: Timestamp) -> Result<()> {
    write(tx, sql!("DELETE FROM credentials WHERE kind <> 'token' AND expires_at <= ?", now)).await?;
    tx.run(sql!("DELETE FROM token_uses WHERE token_id NOT IN (SELECT id FROM credentials)")).await?;
    tx.run(sql!("DELETE FROM password_attempts WHERE resets_at <= ?", now)).await.map(drop)
}

/// The attempts in the current window, and when that ends.
pub async fn attempts(tx: &mut Tx, bucket: &Digest, now: Timestamp) -> Result<Option<(u32, Timestamp)>> {
    tx.first(sql!("SELECT attempts, resets_at FROM password_attempts WHERE bucket = ? AND resets_at > ?", bucket, now))
        .await
}

/// Counts one more attempt. Returns the attempts in the current window, and when that window ends.
pub async fn count_attempt(
    tx: &mut WriteTx,
    bucket: &Digest,
    now: Timestamp,
    window_end: Timestamp,
) -> Result<(u32, Timestamp)> {
    let statement = "INSERT INTO password_attempts AS a (bucket, attempts, resets_at) VALUES (?, 1, ?)
                     ON CONFLICT (bucket) DO UPDATE SET
                         attempts = CASE WHEN a.resets_at > ? THEN a.attempts + 1 ELSE 1 END,
                         resets_at = CASE WHEN a.resets_at > ? THEN a.resets_at ELSE excluded.resets_at END
                     RETURNING attempts, resets_at";
    tx.one(sql!(statement, bucket, window_end, now, now)).await
}

/// Takes back one attempt, because its password was right.
pub async fn forgive_attempt(tx: &mut WriteTx, bucket: &Digest) -> Result<()> {
    tx.run(sql!("UPDATE password_attempts SET attempts = attempts - 1 WHERE bucket = ? AND attempts > 0", bucket))
        .await
        .map(drop)
}
