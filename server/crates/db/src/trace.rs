//! At the log level `trace`, each statement is logged with its time and how it reads its tables. Values never are.

use std::time::Instant;

use orgtree_logging::{internal, request_id};

use crate::{Result, Sql, Tx, dialect, failure, sql};

/// Logs when it is dropped.
pub struct Traced {
    text: String,
    plan: Vec<String>,
    started: Instant,
}

impl Drop for Traced {
    fn drop(&mut self) {
        let ms = self.started.elapsed().as_micros() as f64 / 1000.0;
        tracing::trace!(request_id = request_id(), ms, plan = self.plan.join("; "), sql = self.text, "statement");
    }
}

impl Tx {
    pub(super) async fn trace(&mut self, statement: &Sql) -> Result<Option<Traced>> {
        if tracing::enabled!(tracing::Level::TRACE) {
            Box::pin(self.explain(statement.clone())).await
        } else {
            Ok(None)
        }
    }

    async fn explain(&mut self, statement: Sql) -> Result<Option<Traced>> {
        let text = match self {
            Self::Sqlite(_) => dialect::for_sqlite(statement.clone()).map_err(internal)?.0,
            Self::Postgres(_) => dialect::for_postgres(statement.clone()).map_err(internal)?.0,
        };
        let text = Vec::from_iter(text.split_whitespace()).join(" ");
        let mut plan = Vec::new();
        if ["ANALYZE", "BEGIN", "COMMIT", "PRAGMA"].iter().any(|command| text.starts_with(command)) {
            return Ok(None);
        }
        if matches!(self, Self::Postgres(_)) {
            self.fetch(sql!("EXPLAIN (COSTS OFF) ?", statement), &mut |mut row| {
                let line: String = row.take().map_err(failure)?;
                // The lines that name a condition hold values, and only they have a colon.
                plan.extend(
                    (line.contains("Scan") && !line.contains(':'))
                        .then(|| line.trim_start_matches([' ', '-', '>']).into()),
                );
                Ok(())
            })
            .await?;
        } else {
            self.fetch(sql!("EXPLAIN QUERY PLAN ?", statement), &mut |mut row| {
                row.take().map(|(_, _, _, step): (i64, i64, i64, String)| plan.push(step)).map_err(failure)
            })
            .await?;
        }
        Ok(Some(Traced { text, plan, started: Instant::now() }))
    }
}
