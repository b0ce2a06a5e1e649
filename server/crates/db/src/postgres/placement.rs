//! Which schema of a PostgreSQL database holds Orgtree's tables, and migrating there without touching any other.

use anyhow::{Context, bail, ensure};
use orgtree_core::text::listed;
use sqlx::{AssertSqlSafe, Executor, PgConnection, migrate::Migrator};

use crate::{ANNOUNCEMENT, purpose::Purpose};

/// Where a new installation goes if an application's tables are in its way. It is not `orgtree`, since a schema that is
/// called like a user comes first on that user's path, and would hide those tables.
const OWN_SCHEMA: &str = "orgtree_data";
/// A table that every installation has, and no application.
const HALLMARK: &str = "audit_scopes";

fn migrations() -> Migrator {
    sqlx::migrate!("migrations/postgres")
}

pub fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

fn table_names() -> Vec<String> {
    let mut names = vec!["_sqlx_migrations".to_owned()];
    for migration in migrations().iter() {
        let created = migration.sql.as_str().lines().filter_map(|line| line.strip_prefix("CREATE TABLE "));
        names.extend(created.filter_map(|rest| rest.split(' ').next()).map(String::from));
    }
    names
}

/// Each schema and name of whatever is called like one of Orgtree's tables.
struct Namesakes(Vec<(String, String)>);

impl Namesakes {
    fn of(&self, schema: &str) -> Vec<&str> {
        self.0.iter().filter(|(home, _)| home == schema).map(|(_, name)| name.as_str()).collect()
    }

    fn is_installation(&self, schema: &str) -> bool {
        self.of(schema).contains(&HALLMARK)
    }
}

/// The schema that is `named`; or else where an installation is already; or else where a new one has room.
pub async fn choose(connection: &mut PgConnection, named: Option<&str>, purpose: Purpose) -> anyhow::Result<String> {
    let query = "SELECT CAST(nspname AS TEXT), CAST(relname AS TEXT)
                 FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace WHERE relname = ANY ($1) ORDER BY 1, 2";
    let namesakes = Namesakes(sqlx::query_as(query).bind(table_names()).fetch_all(&mut *connection).await?);
    let query = "SELECT CAST(current_schemas(FALSE) AS TEXT[]), CAST(current_user AS TEXT)";
    let (path, user): (Vec<String>, String) = sqlx::query_as(query).fetch_one(connection).await?;
    let is_crowded = path.iter().any(|schema| !namesakes.is_installation(schema) && !namesakes.of(schema).is_empty());
    let is_own_on_path = path.iter().any(|schema| schema == OWN_SCHEMA);
    let may_have_moved = !is_own_on_path && (is_crowded || path.first().is_some_and(|usual| usual == "public"));
    let places = path.iter().map(String::as_str).chain(may_have_moved.then_some(OWN_SCHEMA));
    let installed = Vec::from_iter(places.filter(|schema| namesakes.is_installation(schema)));
    let schema = match (named, installed.as_slice()) {
        (Some(schema), _) | (None, &[schema]) => schema,
        (None, []) if is_crowded => {
            ensure!(
                !is_own_on_path && user != OWN_SCHEMA,
                "Orgtree's tables would hide others of the same names; add ?schema=NAME to the URL, with a schema that \
                 is not on the search_path"
            );
            OWN_SCHEMA
        }
        (None, []) => path.first().context("no schema on the search_path exists; add ?schema=NAME to the URL")?,
        (None, several) => bail!(
            "the schemas {} each hold an installation; name the right one with ?schema=NAME in the URL",
            listed(several)
        ),
    };
    if !namesakes.is_installation(schema) {
        let taken = namesakes.of(schema);
        ensure!(
            taken.is_empty(),
            "the schema {schema} has something else's {}; give Orgtree another with ?schema=NAME in the URL",
            listed(&taken)
        );
        if let Some(other) = installed.first() {
            ensure!(
                purpose == Purpose::Restore,
                "the schema {schema} holds no installation, but the schema {other} does; put ?schema={other} in the \
                 URL, or restore a backup into {schema}"
            );
            tracing::warn!("the schema {other} holds another installation, so give every node and command ?schema=");
        }
    }
    if named.is_none() {
        tracing::info!(target: ANNOUNCEMENT, "Orgtree's schema is {schema}.");
    }
    Ok(schema.into())
}

/// In a transaction, so that nodes which start together take turns, and `choose` never sees half an installation.
pub async fn migrate(tx: &mut PgConnection, schema: &str, version: i64) -> anyhow::Result<()> {
    // A table cannot be altered while checks of its rows are outstanding.
    tx.execute("SET CONSTRAINTS ALL IMMEDIATE; SET CONSTRAINTS ALL DEFERRED").await?;
    tx.execute("SET LOCAL search_path TO DEFAULT").await?;
    tx.execute("SELECT pg_advisory_xact_lock(hashtextextended('orgtree migrations', 0))").await?;
    make_room(tx, schema).await?;
    // Orgtree's schema comes first, so all is created there. The others are for the extensions.
    let path = "SELECT set_config('search_path', concat_ws(', ', $1, nullif(current_setting('search_path'), ''), (
                    SELECT string_agg(CAST(CAST(extnamespace AS regnamespace) AS TEXT), ', ')
                    FROM pg_extension WHERE extname IN ('ltree', 'pg_trgm'))), TRUE)";
    sqlx::query(path).bind(quoted(schema)).execute(&mut *tx).await?;
    let mut migrations = migrations();
    // Its own lock is the one that an application's migrations take too.
    migrations.set_locking(false);
    crate::migrations::run(&migrations, &mut *tx, version).await?;
    // The rest of the transaction must find nobody else's tables.
    sqlx::query("SELECT set_config('search_path', $1, TRUE)").bind(quoted(schema)).execute(tx).await?;
    Ok(())
}

async fn make_room(tx: &mut PgConnection, schema: &str) -> anyhow::Result<()> {
    let query = "SELECT to_regnamespace($1) IS NOT NULL, to_regclass($1 || '.' || $2) IS NOT NULL";
    let (exists, is_installed): (bool, bool) =
        sqlx::query_as(query).bind(quoted(schema)).bind(HALLMARK).fetch_one(&mut *tx).await?;
    if !is_installed {
        // In the usual schema, where an application's queries find their operators. If that is not allowed, the first
        // migration tries in Orgtree's.
        let extensions = "DO $$ BEGIN
                              CREATE EXTENSION IF NOT EXISTS ltree; CREATE EXTENSION IF NOT EXISTS pg_trgm;
                          EXCEPTION WHEN OTHERS THEN
                          END $$";
        tx.execute(extensions).await?;
    }
    if !exists {
        let created = tx.execute(AssertSqlSafe(format!("CREATE SCHEMA {}", quoted(schema)))).await;
        created.with_context(|| format!("cannot create the schema {schema}; create it, owned by Orgtree's user"))?;
    }
    Ok(())
}
