//! At the log level `trace`, each statement is logged with its time and how it has read its tables. Values never are.

use std::time::Instant;

use orgtree_logging::{internal, request_id};
use sqlx::{AssertSqlSafe, PgConnection};

use crate::{Result, Sql, Tx, dialect, failure::failure, sql};

/// A statement that is under way.
pub struct Traced {
    statement: Sql,
    started: Instant,
}

impl Traced {
    pub(super) fn start(statement: &Sql) -> Option<Self> {
        tracing::enabled!(tracing::Level::TRACE).then(|| Self { statement: statement.clone(), started: Instant::now() })
    }
}

impl Tx {
    pub(super) async fn trace(&mut self, traced: Option<Traced>) -> Result<()> {
        if let Some(traced) = traced { Box::pin(self.log(traced)).await } else { Ok(()) }
    }

    async fn log(&mut self, Traced { statement, started }: Traced) -> Result<()> {
        let ms = started.elapsed().as_micros() as f64 / 1000.0;
        let text = match self {
            Self::Sqlite(_) => dialect::for_sqlite(statement.clone()).map_err(internal)?.0,
            Self::Postgres(_) => dialect::for_postgres(statement.clone()).map_err(internal)?.0,
        };
        if ["ANALYZE", "BEGIN", "COMMIT", "PRAGMA"].iter().any(|command| text.starts_with(command)) {
            return Ok(());
        }
        let mut plan = Vec::<String>::new();
        if let Self::Postgres(link) = self {
            plan = kept_plan(link.connection(), &text).await.map_err(failure)?;
            if plan.is_empty() {
                let explain = sql!("EXPLAIN (COSTS OFF) ?", statement);
                self.fetch(explain, &mut |mut row| row.take().map(|line| plan.push(line)).map_err(failure)).await?;
            }
            // The lines that name a condition hold values, and only they have a colon.
            plan.retain(|line| line.contains("Scan") && !line.contains(':'));
        } else {
            self.fetch(sql!("EXPLAIN QUERY PLAN ?", statement), &mut |mut row| {
                row.take().map(|(_, _, _, step): (i64, i64, i64, String)| plan.push(step)).map_err(failure)
            })
            .await?;
        }
        let plan = Vec::from_iter(plan.iter().map(|line| line.trim_start_matches([' ', '-', '>']))).join("; ");
        let sql = Vec::from_iter(text.split_whitespace()).join(" ");
        tracing::trace!(request_id = request_id(), ms, plan, sql, "statement");
        Ok(())
    }
}

/// The plan that a connection keeps for a statement, whatever its values. Empty while it plans each run afresh. PostgreSQL
/// counts such plans from version 14.
async fn kept_plan(connection: &mut PgConnection, text: &str) -> sqlx::Result<Vec<String>> {
    let query = "SELECT format('EXPLAIN (COSTS OFF) EXECUTE %I%s', name,
                     (SELECT '(' || string_agg('NULL', ', ') || ')' FROM unnest(parameter_types)))
                 FROM pg_prepared_statements s WHERE statement = $1 AND to_jsonb(s) ->> 'generic_plans' <> '0'";
    let explain: Option<String> = sqlx::query_scalar(query).bind(text).fetch_optional(&mut *connection).await?;
    let Some(explain) = explain else { return Ok(Vec::new()) };
    sqlx::query_scalar(AssertSqlSafe(explain)).persistent(false).fetch_all(connection).await
}
