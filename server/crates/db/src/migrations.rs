//! Running the migrations that are due, and saying so.

use sqlx::migrate::{Migrate, Migrator};

/// Up to `version`. The caller keeps other nodes from migrating meanwhile.
pub async fn run(migrator: &Migrator, connection: &mut impl Migrate, version: i64) -> anyhow::Result<()> {
    connection.ensure_migrations_table(&migrator.table_name).await?;
    let applied = connection.list_applied_migrations(&migrator.table_name).await?;
    let done = applied.iter().map(|migration| migration.version).max().unwrap_or(0);
    for migration in migrator.iter().filter(|migration| (done + 1..=version).contains(&migration.version)) {
        tracing::info!(version = migration.version, name = %migration.description, "running a migration");
        migrator.run_direct(Some(migration.version), connection, false).await?;
    }
    // With none due, this still refuses a database whose migrations are not this program's.
    Ok(migrator.run_direct(Some(version), connection, false).await?)
}
