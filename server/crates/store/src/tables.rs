//! Whole tables, for backups. Their columns are read from the database, so a backup describes its own schema.

use orgtree_db::{ColumnType, List, Row, Sql, Tx, WriteTx, sql};
use orgtree_logging::internal;
use serde_json::Value;
use uuid::Uuid;

use crate::Result;

/// Each after those that it refers to, with an order that puts a row after those that it refers to.
/// Left out: counts of password attempts, and the revision with its steps, since a restore draws it afresh. So are
/// `exemptions`, which triggers fill.
const TABLES: [(&str, &str); 29] = [
    ("orgs", "path"),
    ("resources", "no"),
    ("principals", "no"),
    ("identities", "issuer, subject"),
    ("group_members", "member_id, group_id"),
    ("roles", "no"),
    ("grants", "no"),
    ("shares", "no"),
    ("policies", "no"),
    ("invitations", "no"),
    ("credentials", "no"),
    ("audit_events", "no"),
    ("audit_scopes", "org_no, event_no"),
    ("journal_start", "at"),
    ("journal_changes", "no"),
    ("journal_edits", "change_no, fact, key"),
    ("saved_plans", "no"),
    ("saved_plan_operations", "plan_no, step"),
    ("saved_plan_reviewers", "plan_no, principal_id"),
    ("saved_plan_people", "plan_no, principal_id"),
    ("token_uses", "token_id"),
    ("provisioned_users", "user_id"),
    ("first_answers", "principal_id, key_hash"),
    ("directories", "org_no"),
    ("directory_users", "no"),
    ("directory_groups", "group_id"),
    ("dormant_members", "group_id, user_id"),
    ("directory_deletions", "org_no, principal_id"),
    ("departures", "org_no, principal_id"),
];

pub struct Table {
    pub name: &'static str,
    order: &'static str,
    columns: Vec<(String, ColumnType)>,
}

/// The tables that the database's schema has.
pub async fn described(tx: &mut Tx) -> Result<Vec<Table>> {
    let mut tables = Vec::new();
    for (name, order) in TABLES {
        let columns = tx.columns(name).await?;
        tables.extend((!columns.is_empty()).then_some(Table { name, order, columns }));
    }
    Ok(tables)
}

pub async fn has_data(tx: &mut Tx) -> Result<bool> {
    tx.exists(sql!("SELECT 1 FROM principals UNION ALL SELECT 1 FROM orgs")).await
}

pub async fn clear(tx: &mut WriteTx, tables: &[Table]) -> Result<()> {
    for table in tables.iter().rev() {
        tx.run(sql!("DELETE FROM ?", sql!(table.name))).await?;
    }
    Ok(())
}

/// Makes new rows get numbers after the restored ones.
pub async fn resume_numbering(tx: &mut WriteTx, tables: &[Table]) -> Result<()> {
    for table in tables.iter().filter(|table| table.columns.iter().any(|(name, _)| name == "no")) {
        tx.resume_numbering(table.name).await?;
    }
    Ok(())
}

impl Table {
    pub fn column_names(&self) -> Vec<String> {
        self.columns.iter().map(|(name, _)| name.clone()).collect()
    }

    /// A truth value is written as 0 or 1, as SQLite has it, so both databases give the same file.
    pub async fn dump(&self, tx: &mut Tx, take: &mut (dyn FnMut(Vec<Value>) -> Result<()> + Send)) -> Result<()> {
        let cell = |row: &mut Row, kind: ColumnType| {
            Ok(match kind {
                ColumnType::Bool => row.take::<Option<bool>>()?.map(i64::from).into(),
                ColumnType::Int => row.take::<Option<i64>>()?.into(),
                ColumnType::Text => row.take::<Option<String>>()?.into(),
                ColumnType::Uuid => row.take::<Option<Uuid>>()?.map(|id| id.to_string()).into(),
            })
        };
        let mut read = |mut row: Row| {
            take(
                self.columns
                    .iter()
                    .map(|(_, kind)| cell(&mut row, *kind))
                    .collect::<sqlx::Result<_>>()
                    .map_err(internal)?,
            )
        };
        tx.each(sql!("SELECT * FROM ? ORDER BY ?", sql!(self.name), sql!(self.order)), &mut read).await
    }

    /// Why [`Self::load`] would store something other than what a row says. It names the column, and never the value.
    pub fn fault_in(&self, row: &[Value]) -> Option<String> {
        if row.len() != self.columns.len() {
            return Some(format!("it has {} cells for {} columns", row.len(), self.columns.len()));
        }
        self.columns.iter().zip(row).filter(|(_, cell)| !cell.is_null()).find_map(|((name, kind), cell)| {
            let (fits, wanted) = match kind {
                ColumnType::Bool => (matches!(cell.as_i64(), Some(0 | 1)), "0 or 1"),
                ColumnType::Int => (cell.is_i64(), "a whole number"),
                ColumnType::Text => (cell.is_string(), "text"),
                ColumnType::Uuid => (cell.as_str().is_some_and(|id| Uuid::try_parse(id).is_ok()), "a UUID"),
            };
            (!fits).then(|| format!("its {name} is not {wanted}"))
        })
    }

    /// For rows that have no fault.
    pub async fn load(&self, tx: &mut WriteTx, rows: &[Vec<Value>]) -> Result<()> {
        let column = |(index, (_, kind)): (usize, &(String, ColumnType))| {
            let cells = rows.iter().map(|row| row.get(index).unwrap_or(&Value::Null));
            match kind {
                ColumnType::Bool => List::of(cells.map(|cell| cell.as_i64().map(|flag| flag != 0))),
                ColumnType::Int => List::of(cells.map(Value::as_i64)),
                ColumnType::Text => List::of(cells.map(Value::as_str)),
                ColumnType::Uuid => List::of(cells.map(|cell| Uuid::try_parse(cell.as_str()?).ok())),
            }
        };
        let rows = Sql::table(self.columns.iter().enumerate().map(column).collect::<Vec<_>>());
        tx.run(sql!("INSERT INTO ? SELECT * FROM ? t", sql!(self.name), rows)).await.map(drop)
    }
}
