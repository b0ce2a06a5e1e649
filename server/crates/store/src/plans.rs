//! Saved plans, with their operations, their reviewers and the impact that they were scheduled with.

use std::collections::BTreeMap;

use orgtree_core::{
    ids::{EventId, PlanId, PrincipalId},
    numbers::{ChangeNo, OrgNo, PlanNo},
    path::Path,
    text::fold,
    time::Timestamp,
    wire::{Applied, Blocker, Counts, IfChanged, Operation, Page, PlanState, TokenScope, Visibility},
};
use orgtree_db::{Bind, Json, List, Read, Row, Sql, Tx, WriteTx, among_few, record, sql, unindexed};
use serde::{Deserialize, Serialize};

use super::at_orgs::AtOrgs;
use crate::{
    BATCH_ROWS, Result,
    credentials::Maker,
    in_subtrees, lasts, meets,
    orgs::Place,
    paging::{Order, Window},
    phrases::Phrase,
    under,
};

/// Whether a reviewer can have seen other operations than those that it has now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Review {
    Private,
    Shared,
    Revised,
}

impl Bind for Review {
    type Stored = String;

    fn stored(&self) -> Option<String> {
        Some(format!("{self:?}").to_lowercase())
    }
}

impl Read for Review {
    fn read(row: &mut Row) -> sqlx::Result<Self> {
        Ok(match row.take::<String>()?.as_str() {
            "private" => Self::Private,
            "shared" => Self::Shared,
            _ => Self::Revised,
        })
    }
}

/// What a plan was scheduled with.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Terms {
    pub token: String,
    pub if_changed: IfChanged,
    pub affected: Counts,
    #[serde(default)]
    pub scheduled_at: Option<Timestamp>,
    /// Those of the token that scheduled it, if that had any.
    pub scopes: Option<Vec<TokenScope>>,
    #[serde(default)]
    pub maker: Option<Maker>,
}

/// What a plan undoes.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Undoing {
    pub event_id: EventId,
    /// The number of its change in the journal, if it has one.
    pub change: Option<ChangeNo>,
    /// Of the operations that reversed that change when the plan was made.
    pub digest: String,
    /// The first few things that it does not reverse.
    pub irreversible: Vec<Phrase>,
    pub more_irreversible: u64,
}

record! {
    pub struct PlanRow {
        no: PlanNo = "n.no",
        id: PlanId = "n.id",
        org: Option<Place> = Place::columns(),
        author: PrincipalId = "n.author_id",
        name: String = "n.name",
        operation_count: u64 = "n.operation_count",
        state: PlanState = "n.state",
        review: Review = "n.review",
        runner: Option<PrincipalId> = "n.runner_id",
        due_at: Option<Timestamp> = "n.due_at",
        terms: Option<Json<Terms>> = "n.terms",
        cause: Option<Json<Blocker>> = "n.cause",
        outcome: Option<Json<Applied>> = "n.outcome",
        undoing: Option<Json<Undoing>> = "n.undoing",
        /// The journal's last change when its operations were written. For an undo, the change that it undoes.
        last_change: ChangeNo = "n.last_change",
        updated_at: Timestamp = "n.updated_at",
        version: i64 = "n.version",
        /// How often a node has begun to run it as it is, and not come to an end; and when the last did.
        attempts: u32 = "n.attempts",
        attempted_at: Option<Timestamp> = "n.attempted_at",
    }
}

const JOINED: &str = "saved_plans n LEFT JOIN orgs o ON o.no = n.org_no";

/// The plans that exist for someone.
pub struct Reader {
    pub id: PrincipalId,
    /// The trees in which they hold a role.
    pub roots: Vec<OrgNo>,
    /// The subtrees whose audit log they may read.
    pub audited: Vec<Path>,
    pub owned: Vec<Path>,
    pub now: Timestamp,
}

impl Reader {
    fn condition(&self) -> Sql {
        let reviews = sql!(
            "EXISTS (SELECT 1 FROM saved_plan_reviewers v WHERE v.plan_no = n.no AND v.principal_id = ?)",
            self.id
        );
        let takes_part = "((n.author_id = ? OR ?) AND (n.org_no IS NULL OR o.root_no ?))";
        let audits = sql!("(n.state = 'applied' AND ?)", in_subtrees(&self.audited));
        Sql::any([sql!(takes_part, self.id, reviews, Sql::among(&self.roots)), audits, self.inherits()])
    }

    /// A held plan whose author and reviewers have all left passes to its org's owners. One who schedules it again keeps it.
    fn inherits(&self) -> Sql {
        if self.owned.is_empty() {
            return sql!("FALSE");
        }
        let identities = "SELECT p.id UNION ALL SELECT m.group_id FROM group_members m WHERE m.member_id = p.id AND ?";
        let someone_is_there = "SELECT 1 FROM principals p WHERE p.active AND p.deleted_with IS NULL
            AND p.id IN (SELECT n.author_id UNION ALL SELECT v.principal_id FROM saved_plan_reviewers v WHERE v.plan_no = n.no)
            AND EXISTS (SELECT 1 FROM grants g JOIN orgs x ON x.no = g.org_no
                        WHERE g.principal_id IN (?) AND ? AND x.root_no = o.root_no AND x.deleted_with IS NULL)";
        let someone_is_there =
            sql!(someone_is_there, sql!(identities, lasts("m.expires_at", self.now)), lasts("g.expires_at", self.now));
        let condition =
            "(n.state IN ('held', 'scheduled') AND ? AND (n.runner_id = ? OR n.state = 'held' AND NOT EXISTS (?)))";
        sql!(condition, unindexed(in_subtrees(&self.owned)), self.id, someone_is_there)
    }
}

/// Without a reader, whoever it exists for.
pub async fn get(tx: &mut Tx, id: PlanId, reader: Option<&Reader>) -> Result<Option<PlanRow>> {
    let readable = Sql::all([reader.map(Reader::condition)]);
    tx.first(sql!("SELECT ? FROM ? WHERE n.id = ? AND ?", PlanRow::columns(), sql!(JOINED), id, readable)).await
}

/// Newest first.
pub async fn list(
    tx: &mut Tx,
    reader: &Reader,
    top: Option<&Path>,
    state: Option<PlanState>,
    window: &Window,
) -> Result<Page<PlanRow>> {
    let candidates = "SELECT no FROM saved_plans WHERE author_id = ?
                      UNION ALL SELECT plan_no FROM saved_plan_reviewers WHERE principal_id = ? UNION ALL ?";
    let overseen = Path::topmost(reader.audited.iter().chain(&reader.owned).cloned());
    let candidates = sql!(candidates, reader.id, reader.id, AtOrgs::of("saved_plans").within(&overseen));
    let conditions = Sql::all([
        Some(sql!("n.no ?", among_few(candidates))),
        Some(unindexed(reader.condition())),
        top.map(|top| unindexed(under("o.path", top))),
        state.map(|state| sql!("n.state = ?", state)),
        window.matching(&["n.name_key"]),
    ]);
    window.fetch(tx, PlanRow::columns(), sql!("? WHERE ?", sql!(JOINED), conditions), Order::Newest("n.no")).await
}

/// In the order of their times.
pub async fn due(tx: &mut Tx, now: Timestamp) -> Result<Vec<PlanId>> {
    tx.all(sql!("SELECT id FROM saved_plans WHERE state = 'scheduled' AND due_at <= ? ORDER BY due_at, no", now)).await
}

pub async fn count_held(tx: &mut Tx) -> Result<u64> {
    tx.one(sql!("SELECT count(*) FROM saved_plans WHERE state = 'held'")).await
}

/// The plans that someone has scheduled in these subtrees, or above them.
pub async fn scheduled_by(tx: &mut Tx, runner: PrincipalId, tops: &[Path]) -> Result<Vec<PlanRow>> {
    let query = "SELECT ? FROM ? WHERE n.state = 'scheduled' AND n.runner_id = ? AND ? ORDER BY n.no + 0";
    tx.all(sql!(query, PlanRow::columns(), sql!(JOINED), runner, unindexed(meets(tops)))).await
}

/// Returns false, and changes nothing, if somebody has written the plan since it was read.
pub async fn hold(tx: &mut WriteTx, mut plan: PlanRow, cause: Blocker, now: Timestamp) -> Result<bool> {
    if !lock_if_unchanged(tx, &plan).await? {
        return Ok(false);
    }
    plan.state = PlanState::Held;
    plan.cause = Some(Json(cause));
    update(tx, &mut plan, now).await.map(|()| true)
}

/// Adds to its attempts, unless somebody has written the plan since it was read.
pub async fn count_attempt(tx: &mut WriteTx, plan: &PlanRow, more: i64, now: Timestamp) -> Result<()> {
    let statement = "UPDATE saved_plans SET attempts = attempts + ?, attempted_at = ? WHERE id = ? AND version = ?";
    tx.run(sql!(statement, more, now, plan.id, plan.version)).await.map(drop)
}

/// Waits for whoever else writes this plan, and holds them off. Take it after the locks on trees.
pub async fn lock(tx: &mut WriteTx, id: PlanId) -> Result<()> {
    if tx.needs_locks() {
        tx.run(sql!("SELECT 1 FROM saved_plans WHERE id = ? FOR UPDATE", id)).await?;
    }
    Ok(())
}

/// Whether nobody has written the plan since it was read. From then on nobody else can.
pub async fn lock_if_unchanged(tx: &mut WriteTx, plan: &PlanRow) -> Result<bool> {
    lock(tx, plan.id).await?;
    tx.exists(sql!("SELECT 1 FROM saved_plans WHERE id = ? AND version = ?", plan.id, plan.version)).await
}

/// An author's plans that are not applied, and the operations in them.
pub async fn open_totals(tx: &mut Tx, author: PrincipalId) -> Result<(u64, u64)> {
    let query = "SELECT count(*), CAST(coalesce(sum(operation_count), 0) AS BIGINT) FROM saved_plans
                 WHERE author_id = ? AND state <> 'applied'";
    tx.one(sql!(query, author)).await
}

/// A draft with no name and no operations, at version 0.
pub async fn insert(
    tx: &mut WriteTx,
    id: PlanId,
    org: Option<OrgNo>,
    author: PrincipalId,
    undoing: Option<Undoing>,
) -> Result<()> {
    let statement = "INSERT INTO saved_plans (id, org_no, author_id, undoing, name, name_key, operation_count, state,
                         review, updated_at, version)
                     VALUES (?, ?, ?, ?, '', '', 0, 'draft', 'private', 0, 0)";
    tx.run(sql!(statement, id, org, author, undoing.map(Json))).await.map(drop)
}

pub async fn update(tx: &mut WriteTx, plan: &mut PlanRow, now: Timestamp) -> Result<()> {
    plan.version += 1;
    plan.updated_at = now;
    let statement = "UPDATE saved_plans SET name = ?, name_key = ?, operation_count = ?, state = ?, review = ?,
                         runner_id = ?, due_at = ?, terms = ?, cause = ?, outcome = ?, updated_at = ?, version = ?, last_change = ?,
                     attempts = 0
                     WHERE no = ?";
    let PlanRow { no, name, operation_count, state, review, runner, due_at, terms, cause, outcome, version, .. } =
        &*plan;
    tx.run(sql!(
        statement,
        name,
        fold(name),
        operation_count,
        state,
        review,
        runner,
        due_at,
        terms,
        cause,
        outcome,
        now,
        version,
        plan.last_change,
        no
    ))
    .await
    .map(drop)
}

pub async fn delete(tx: &mut WriteTx, plan: PlanNo) -> Result<()> {
    tx.run(sql!("DELETE FROM saved_plans WHERE no = ?", plan)).await.map(drop)
}

/// Lists the plans of orgs that were deleted by `cutoff` under the nearest org above that was not.
pub async fn outlive_purge(tx: &mut WriteTx, cutoff: Timestamp) -> Result<()> {
    let statement = "UPDATE saved_plans SET org_no = t.parent_no FROM (
                         SELECT n.no, d.parent_no FROM saved_plans n
                         JOIN orgs o ON o.no = n.org_no JOIN orgs d ON d.no = o.deleted_with
                         WHERE d.deleted_at <= ? AND d.parent_no IS NOT NULL) t
                     WHERE saved_plans.no = t.no";
    while tx.run(sql!(statement, cutoff)).await? > 0 {}
    Ok(())
}

/// The first `most`, or all.
pub async fn operations(tx: &mut Tx, plan: PlanNo, most: Option<usize>) -> Result<Vec<Operation>> {
    let query = "SELECT operation FROM saved_plan_operations WHERE plan_no = ? AND ? ORDER BY step";
    let mut operations = Vec::new();
    tx.each(sql!(query, plan, Sql::all([most.map(|most| sql!("step < ?", most))])), &mut |mut row| {
        let Json(operation) = row.take().map_err(orgtree_logging::internal)?;
        stored_operation(operation).map(|operation| operations.push(operation))
    })
    .await?;
    Ok(operations)
}

/// An earlier release took a name of which nothing shows. Such a name is spelt out, as in `\u{200b}`.
fn stored_operation(mut operation: serde_json::Value) -> Result<Operation> {
    if let Some(serde_json::Value::String(name)) = operation.get_mut("name")
        && name.chars().all(orgtree_core::text::is_invisible)
    {
        *name = name.escape_unicode().take(orgtree_core::limits::NAME_CHARS).collect();
    }
    serde_json::from_value(operation).map_err(orgtree_logging::internal)
}

pub async fn set_operations(tx: &mut WriteTx, plan: PlanNo, operations: &[Operation]) -> Result<()> {
    tx.run(sql!("DELETE FROM saved_plan_operations WHERE plan_no = ?", plan)).await?;
    for (first, batch) in (0_usize..).step_by(BATCH_ROWS).zip(operations.chunks(BATCH_ROWS)) {
        let rows = Sql::table([List::of(first..first + batch.len()), List::of(batch.iter().map(Json))]);
        tx.run(sql!("INSERT INTO saved_plan_operations SELECT ?, t.* FROM ? t", plan, rows)).await?;
    }
    Ok(())
}

pub async fn reviewers(tx: &mut Tx, plan: PlanNo) -> Result<Vec<PrincipalId>> {
    tx.all(sql!("SELECT principal_id FROM saved_plan_reviewers WHERE plan_no = ? ORDER BY principal_id", plan)).await
}

pub async fn set_reviewers(tx: &mut WriteTx, plan: PlanNo, reviewers: &[PrincipalId]) -> Result<()> {
    tx.run(sql!("DELETE FROM saved_plan_reviewers WHERE plan_no = ?", plan)).await?;
    let rows = Sql::table([List::of(reviewers)]);
    tx.run(sql!("INSERT INTO saved_plan_reviewers SELECT ?, t.* FROM ? t", plan, rows)).await.map(drop)
}

/// How a plan affects each person, with a digest of the details.
pub type Impact = BTreeMap<PrincipalId, (Visibility, String)>;

pub async fn impact(tx: &mut Tx, plan: PlanNo) -> Result<Impact> {
    let query = "SELECT principal_id, visibility, digest FROM saved_plan_people WHERE plan_no = ?";
    Ok(tx.all(sql!(query, plan)).await?.into_iter().collect())
}

pub async fn set_impact(tx: &mut WriteTx, plan: PlanNo, impact: &Impact) -> Result<()> {
    tx.run(sql!("DELETE FROM saved_plan_people WHERE plan_no = ?", plan)).await?;
    for batch in Vec::from_iter(impact).chunks(BATCH_ROWS) {
        let rows = Sql::table([
            List::of(batch.iter().map(|(id, _)| id)),
            List::of(batch.iter().map(|(_, (visibility, _))| visibility)),
            List::of(batch.iter().map(|(_, (_, digest))| digest)),
        ]);
        tx.run(sql!("INSERT INTO saved_plan_people SELECT ?, t.* FROM ? t", plan, rows)).await?;
    }
    Ok(())
}
