//! Everything in which SQLite and PostgreSQL differ, apart from the migrations.

use std::fmt::Write;

use orgtree_core::numbers::OrgNo;
use serde_json::Value as Json;
use sqlx::{Arguments, error::BoxDynError, postgres::PgArguments, sqlite::SqliteArguments};

use crate::{
    Result, Tx, WriteTx, sql,
    statement::{Bind, List, Part, Sql, Value},
    trigrams::pieces,
};

pub fn either(sqlite: Sql, postgres: Sql) -> Sql {
    Sql(vec![Part::Either { sqlite, postgres }])
}

/// Whether a column's text contains `needle`. Unlike `LIKE`, no character of it is special.
pub fn contains(column: &'static str, needle: &str) -> Sql {
    sql!("? > 0", position(sql!(column), needle))
}

/// Where `needle` starts in a text, from 1, or 0 if it is not there.
pub fn position(text: Sql, needle: &str) -> Sql {
    sql!("?(?, ?)", either(sql!("instr"), sql!("strpos")), text, needle)
}

/// Whether a column's text has a character beyond ASCII. The migrations spell their indexes the same way.
pub fn is_not_ascii(column: &'static str) -> Sql {
    let bytes = either(sql!("length(CAST(? AS BLOB))", sql!(column)), sql!("octet_length(?)", sql!(column)));
    sql!("length(?) <> ?", sql!(column), bytes)
}

/// The text at a path, such as `-> 'a' ->> 'b'`, in a column of JSON. The migrations spell their indexes the same way.
pub fn json_text(column: &'static str, path: &'static str) -> Sql {
    either(sql!("CAST(? ? AS TEXT)", sql!(column), sql!(path)), sql!("(CAST(? AS JSONB) ?)", sql!(column), sql!(path)))
}

/// The hexadecimal digits of a UUID column, in lower case and with no dashes.
pub fn id_digits(column: &'static str) -> Sql {
    either(sql!("lower(hex(?))", sql!(column)), sql!("encode(uuid_send(?), 'hex')", sql!(column)))
}

/// An aggregate of a UUID column, which is read as [`Ids`](super::Ids).
pub fn id_list(column: &'static str) -> Sql {
    either(sql!("unhex(group_concat(hex(?), ''))", sql!(column)), sql!("array_agg(?)", sql!(column)))
}

/// The `IN (…)` for a query whose few rows are to be looked up. PostgreSQL may guess that they are many, and read all.
pub fn among_few(query: Sql) -> Sql {
    either(sql!("IN (?)", query.clone()), sql!("= ANY (ARRAY(?))", query))
}

/// Whether the path in `column` passes one of these nodes. PostgreSQL looks at each row's own path, since given `sqlite`, a
/// join with the ranges of paths, it may compare every row with every range.
pub fn passes_any(column: &'static str, nodes: impl Iterator<Item = i64>, sqlite: Sql) -> Sql {
    let postgres =
        "EXISTS (SELECT FROM unnest(string_to_array(?, '.')) node WHERE (node IN (SELECT t.c0 FROM ? t)) IS TRUE)";
    either(sqlite, unindexed(sql!(postgres, sql!(column), Sql::table([List::of(nodes.map(|node| node.to_string()))]))))
}

/// A condition that only filters rows which were found another way. No planner reads an index for it.
pub fn unindexed(condition: Sql) -> Sql {
    sql!("(?) IS TRUE", condition)
}

/// The `FROM … WHERE` of an `UPDATE` that looks up each of `rows`, as `t`. `column` is to equal their first column, which
/// holds `keys`.
pub fn joined_to<T: Bind>(rows: Sql, column: &'static str, keys: impl IntoIterator<Item = T>) -> Sql {
    // PostgreSQL needs the keys, to use its index. Given them, SQLite would read all of `rows` for each.
    let by_index = either(Sql::default(), sql!("AND ? ?", sql!(column), Sql::among(keys)));
    sql!("FROM ? t WHERE ? = t.c0 ?", rows, sql!(column), by_index)
}

/// Ends a subquery that SQLite must work out once. Merged into an `UPDATE`, it can be run for each row of the table.
pub fn worked_out_first() -> Sql {
    either(sql!("LIMIT -1"), Sql::default())
}

/// An inner join that SQLite must run with the left table outermost. PostgreSQL plans from its statistics.
pub fn then_join() -> Sql {
    either(sql!("CROSS JOIN"), sql!("JOIN"))
}

/// Joins the rows of a table that fit `on`, looked up afresh for each row so far. No planner may turn it around.
pub fn each_of(table: &'static str, alias: &'static str, on: Sql) -> Sql {
    let table = sql!(table);
    let alias = sql!(alias);
    either(
        sql!("CROSS JOIN ? ? ON ?", table.clone(), alias.clone(), on.clone()),
        sql!("CROSS JOIN LATERAL (SELECT * FROM ? ? WHERE ? OFFSET 0) ?", table, alias.clone(), on, alias),
    )
}

/// `each_of`, by this index, where SQLite would take a worse one.
pub fn each_in_index(table: &'static str, alias: &'static str, index: &'static str, on: Sql) -> Sql {
    let forced = sql!("CROSS JOIN ? ? INDEXED BY ? ON ?", sql!(table), sql!(alias), sql!(index), on.clone());
    either(forced, each_of(table, alias, on))
}

/// An aggregate: a group's rows as JSON text, each an array of a UUID and some columns of text or numbers.
pub fn json_rows(id: &'static str, columns: &'static str) -> Sql {
    either(
        sql!("json_group_array(json_array(hex(?), ?))", sql!(id), sql!(columns)),
        sql!("CAST(json_agg(json_build_array(?, ?)) AS TEXT)", sql!(id), sql!(columns)),
    )
}

/// The rows of an aliased table whose name may hold `text`, through the trigram index `names`. For use after `FROM`.
pub fn name_matches(
    names: &'static str,
    table: &'static str,
    number: &'static str,
    name: &'static str,
    text: &str,
) -> Sql {
    let pieces = pieces(text);
    let phrases = Vec::from_iter(pieces.iter().map(|piece| format!("\"{}\"", piece.replace('"', "\"\"")))).join(" ");
    let literal = |piece: &String| piece.replace('\\', "\\\\").replace('%', "\\%").replace('_', "\\_");
    let pattern = format!("%{}%", Vec::from_iter(pieces.iter().map(literal)).join("%"));
    let alias = table.rsplit(' ').next().unwrap_or_default();
    either(
        sql!("?(?) n CROSS JOIN ? ON ? = n.rowid", sql!(names), phrases, sql!(table), sql!(number)),
        sql!("(SELECT * FROM ? WHERE ? LIKE ? OFFSET 0) ?", sql!(table), sql!(name), pattern, sql!(alias)),
    )
}

#[derive(Clone, Copy)]
pub enum ColumnType {
    Bool,
    Int,
    Text,
    Uuid,
}

/// The advisory lock that stands for the whole installation. Trees use their root's number, which is positive.
const INSTALLATION_LOCK: i64 = 0;

/// Advisory locks are shared by all who use the database. A hash keeps clear of their keys, and of another schema's.
fn lock_key(number: i64) -> Sql {
    sql!("hashtextextended('orgtree in ' || current_schema(), ?)", number)
}

impl Tx {
    /// A table's columns in order. Empty if there is no such table.
    pub async fn columns(&mut self, table: &str) -> Result<Vec<(String, ColumnType)>> {
        let postgres = "SELECT CAST(attname AS TEXT), format_type(atttypid, NULL) FROM pg_attribute
                        WHERE attrelid = to_regclass(?) AND attnum > 0 AND NOT attisdropped ORDER BY attnum";
        let columns: Vec<(String, String)> = self
            .all(either(sql!("SELECT name, type FROM pragma_table_info(?) ORDER BY cid", table), sql!(postgres, table)))
            .await?;
        let kind = |declared: &str| match declared {
            "boolean" => ColumnType::Bool,
            "INTEGER" | "bigint" => ColumnType::Int,
            "BLOB" | "uuid" => ColumnType::Uuid,
            _ => ColumnType::Text,
        };
        Ok(columns.into_iter().map(|(name, declared)| (name, kind(&declared))).collect())
    }

    /// Damage below the level of rows. PostgreSQL enforces its keys itself, and has tools of its own for its files.
    pub async fn storage_faults(&mut self) -> Result<Vec<String>> {
        let sqlite = "SELECT * FROM (SELECT * FROM pragma_integrity_check WHERE integrity_check <> 'ok' LIMIT 5)
                      UNION ALL SELECT DISTINCT 'a row of ' || \"table\" || ' refers to none of ' || parent FROM pragma_foreign_key_check";
        self.all(either(sql!(sqlite), sql!("SELECT '' WHERE FALSE"))).await
    }
}

impl WriteTx {
    /// On SQLite a writing transaction already excludes every other, so the locks below do nothing.
    pub fn needs_locks(&self) -> bool {
        matches!(**self, Tx::Postgres(_))
    }

    /// Waits for every other writer, and holds them off.
    pub async fn lock_installation(&mut self) -> Result<()> {
        self.on_postgres(sql!("SELECT pg_advisory_xact_lock(?)", lock_key(INSTALLATION_LOCK))).await
    }

    /// Waits for the writers of these trees, and holds them off. `roots` is sorted, so locks never wait in a ring.
    pub async fn lock_trees(&mut self, roots: &[OrgNo]) -> Result<()> {
        self.on_postgres(sql!("SELECT pg_advisory_xact_lock_shared(?)", lock_key(INSTALLATION_LOCK))).await?;
        for root in roots {
            self.on_postgres(sql!("SELECT pg_advisory_xact_lock(?)", lock_key(root.0))).await?;
        }
        Ok(())
    }

    /// Waits for whoever else has locked this name, and holds them off. Take it after the locks on trees.
    pub async fn lock_name(&mut self, name: &str) -> Result<()> {
        let key = sql!("hashtextextended('orgtree in ' || current_schema() || ' ' || ?, 0)", name);
        self.on_postgres(sql!("SELECT pg_advisory_xact_lock(?)", key)).await
    }

    /// The part of the revision that this transaction's writes move, which is then its alone until it ends.
    pub async fn hold_revision(&mut self) -> Result<i64> {
        let postgres = "SELECT count FROM revisions WHERE slot = pg_backend_pid() % 32 FOR UPDATE";
        self.one(either(sql!("SELECT count FROM revisions"), sql!(postgres))).await
    }

    async fn on_postgres(&mut self, statement: Sql) -> Result<()> {
        if self.needs_locks() {
            self.run(statement).await?;
        }
        Ok(())
    }

    /// After rows were written with their own numbers. SQLite always goes on from the highest.
    pub async fn resume_numbering(&mut self, table: &'static str) -> Result<()> {
        let statement = "SELECT setval(coalesce(pg_get_serial_sequence(?, 'no'), 'org_numbers'), coalesce(max(no), 0) + 1, false) FROM ?";
        self.on_postgres(sql!(statement, table, sql!(table))).await
    }

    /// After a bulk load. SQLite is given no statistics, so that its plans are the same on every database.
    pub async fn analyse(&mut self) -> Result<()> {
        self.on_postgres(sql!("ANALYZE orgs, resources, principals, grants, shares, audit_events, audit_scopes")).await
    }

    /// Rising numbers, all above `taken`, for orgs or resources that this transaction is about to insert.
    pub async fn new_numbers(&mut self, table: &'static str, count: usize, taken: i64) -> Result<Vec<i64>> {
        let count = count as i64;
        if self.needs_locks() {
            let sequence = sql!("CAST(coalesce(pg_get_serial_sequence(?, 'no'), 'org_numbers') AS regclass)", table);
            return self.all(sql!("SELECT nextval((SELECT ?)) FROM generate_series(1, ?)", sequence, count)).await;
        }
        let last = taken.max(self.one(sql!("SELECT coalesce(max(no), 0) FROM ?", sql!(table))).await?);
        Ok((last + 1..=last + count).collect())
    }
}

type Rendered<A> = std::result::Result<(String, A), BoxDynError>;

pub(super) fn for_sqlite(statement: Sql) -> Rendered<SqliteArguments> {
    fn render(
        statement: Sql,
        text: &mut String,
        arguments: &mut SqliteArguments,
    ) -> std::result::Result<(), BoxDynError> {
        for part in statement.0 {
            match part {
                Part::Text(piece) => text.push_str(piece),
                Part::Either { sqlite, .. } => render(sqlite, text, arguments)?,
                Part::Value(value) => {
                    text.push('?');
                    add(value, arguments)?;
                }
                Part::In(list) => {
                    write!(text, "IN (SELECT {} FROM json_each(?))", decoded(&list, "value"))?;
                    arguments.add(Json::Array(as_json(list)).to_string())?;
                }
                Part::Table(columns) => {
                    let column =
                        |(index, list)| format!("{} AS c{index}", decoded(list, &format!("value ->> {index}")));
                    let select: Vec<String> = columns.iter().enumerate().map(column).collect();
                    write!(text, "(SELECT {} FROM json_each(?))", select.join(", "))?;
                    arguments.add(as_json_rows(columns))?;
                }
            }
        }
        Ok(())
    }

    let (mut text, mut arguments) = Default::default();
    render(statement, &mut text, &mut arguments)?;
    Ok((text, arguments))
}

pub(super) fn for_postgres(statement: Sql) -> Rendered<PgArguments> {
    fn render(statement: Sql, text: &mut String, arguments: &mut PgArguments) -> std::result::Result<(), BoxDynError> {
        for part in statement.0 {
            match part {
                Part::Text(piece) => text.push_str(piece),
                Part::Either { postgres, .. } => render(postgres, text, arguments)?,
                Part::Value(value) => {
                    add(value, arguments)?;
                    write!(text, "${}", arguments.len())?;
                }
                Part::In(list) => write!(text, "= ANY ({})", add_array(list, arguments)?)?,
                Part::Table(columns) => {
                    let names: Vec<String> = (0..columns.len()).map(|index| format!("c{index}")).collect();
                    let arrays = columns.into_iter().map(|list| add_array(list, arguments));
                    let arrays = arrays.collect::<std::result::Result<Vec<_>, _>>()?;
                    write!(text, "(SELECT * FROM unnest({}) AS t ({}))", arrays.join(", "), names.join(", "))?;
                }
            }
        }
        Ok(())
    }

    let (mut text, mut arguments) = Default::default();
    render(statement, &mut text, &mut arguments)?;
    Ok((text, arguments))
}

fn add<A, D>(value: Value, arguments: &mut A) -> std::result::Result<(), BoxDynError>
where
    A: Arguments<Database = D>,
    D: sqlx::Database,
    for<'q> Option<bool>: sqlx::Encode<'q, D> + sqlx::Type<D>,
    for<'q> Option<i64>: sqlx::Encode<'q, D> + sqlx::Type<D>,
    for<'q> Option<String>: sqlx::Encode<'q, D> + sqlx::Type<D>,
    for<'q> Option<uuid::Uuid>: sqlx::Encode<'q, D> + sqlx::Type<D>,
{
    match value {
        Value::Bool(value) => arguments.add(value),
        Value::Int(value) => arguments.add(value),
        Value::Text(value) => arguments.add(value),
        Value::Uuid(value) => arguments.add(value),
    }
}

/// Binds an array, and returns its placeholder.
fn add_array(list: List, arguments: &mut PgArguments) -> std::result::Result<String, BoxDynError> {
    match list {
        List::Bool(values) => arguments.add(values),
        List::Int(values) => arguments.add(values),
        List::Text(values) => arguments.add(values),
        List::Uuid(values) => arguments.add(values),
    }?;
    Ok(format!("${}", arguments.len()))
}

/// SQLite has no arrays, so lists travel as JSON, with UUIDs in hex.
fn as_json(list: List) -> Vec<Json> {
    match list {
        List::Bool(values) => values.into_iter().map(Json::from).collect(),
        List::Int(values) => values.into_iter().map(Json::from).collect(),
        List::Text(values) => values.into_iter().map(Json::from).collect(),
        List::Uuid(values) => values.into_iter().map(|id| id.map(|id| id.simple().to_string()).into()).collect(),
    }
}

fn as_json_rows(columns: Vec<List>) -> String {
    let mut columns: Vec<_> = columns.into_iter().map(|list| as_json(list).into_iter()).collect();
    let rows = std::iter::from_fn(|| columns.iter_mut().map(Iterator::next).collect::<Option<Json>>());
    Json::from_iter(rows).to_string()
}

fn decoded(list: &List, expression: &str) -> String {
    if matches!(list, List::Uuid(_)) { format!("unhex({expression})") } else { expression.into() }
}
