//! Which database a URL names.

use std::{
    fmt,
    path::{Path, absolute},
    str::FromStr,
};

use anyhow::{Context, bail, ensure};
use sqlx::{
    ConnectOptions,
    postgres::{PgConnectOptions, PgSslMode},
    sqlite::SqliteConnectOptions,
};
use url::Url;

/// PostgreSQL cuts longer names short.
const NAME_BYTES: usize = 63;
/// What sqlx reads from a URL, besides `options[NAME]`. It would log any other parameter with its value.
const PARAMETERS: &str = "sslmode ssl-mode sslrootcert ssl-root-cert ssl-ca sslcert ssl-cert sslkey ssl-key host hostaddr \
                          port dbname user password application_name options statement-cache-capacity";

const ONE_HOST: &str = "it names several hosts; give one address that always leads to the primary";

/// Neither its errors nor its `Display` repeat the URL, which may hold a password.
#[derive(Clone)]
pub enum Address {
    Sqlite(Box<SqliteConnectOptions>),
    Postgres { options: Box<PgConnectOptions>, schema: Option<String> },
}

impl Address {
    /// As a process that runs in `folder` would take it.
    pub fn seen_from(self, folder: &Path) -> Self {
        match self {
            Self::Sqlite(options) => {
                let file = folder.join(options.get_filename());
                Self::Sqlite(options.filename(file).into())
            }
            postgres => postgres,
        }
    }
}

impl FromStr for Address {
    type Err = anyhow::Error;

    fn from_str(url: &str) -> anyhow::Result<Self> {
        match url.split_once(':') {
            Some(("sqlite", _)) => sqlite(url),
            Some(("postgres" | "postgresql", _)) => postgres(url).context("the PostgreSQL URL is not valid"),
            _ => bail!("--database must start with sqlite:// or postgres://, as in sqlite://orgtree.db"),
        }
    }
}

fn sqlite(url: &str) -> anyhow::Result<Address> {
    ensure!(
        !url.contains(":memory:") && !url.contains("mode=memory"),
        "an in-memory SQLite database cannot be shared between connections; name a file instead"
    );
    Ok(Address::Sqlite(SqliteConnectOptions::from_str(url).context("the SQLite URL is not valid")?.into()))
}

fn postgres(url: &str) -> anyhow::Result<Address> {
    let place = url.split(['/', '?']).nth(2).and_then(|authority| authority.rsplit('@').next()).unwrap_or_default();
    ensure!(!place.contains(','), ONE_HOST);
    // `psql` takes a user with no host after it, which is no URL. The parameter `host` replaces this one.
    let has_only_a_parameter = place.is_empty() && ["?host=", "&host="].iter().any(|start| url.contains(start));
    let mut url = Url::parse(&if has_only_a_parameter { url.replacen("@/", "@localhost/", 1) } else { url.into() })?;
    ensure!(!url.query_pairs().any(|(key, hosts)| key == "host" && hosts.contains(',')), ONE_HOST);
    let (mut schemas, others): (Vec<_>, Vec<_>) = url.query_pairs().into_owned().partition(|(key, _)| key == "schema");
    let is_known = |key: &str| key.starts_with("options[") || PARAMETERS.split(' ').any(|known| known == key);
    let (others, unknown): (Vec<_>, Vec<_>) = others.into_iter().partition(|(key, _)| is_known(key));
    // A password that ends the host's part early is taken for a port and a name, which are printed.
    let strays = unknown.iter().flat_map(|(key, value)| [key.as_str(), value.as_str()]);
    ensure!(
        !strays.chain([url.path()]).chain(url.fragment()).any(|part| part.contains('@')),
        "it has an @ after its host; in a password or a name, write / as %2F, ? as %3F, # as %23 and @ as %40"
    );
    for (key, _) in unknown {
        tracing::warn!("the database URL's parameter {key} is not supported, and is ignored");
    }
    let has_authority = std::env::var_os("PGSSLROOTCERT").is_some_and(|file| !file.is_empty())
        || others.iter().any(|(key, _)| ["sslrootcert", "ssl-root-cert", "ssl-ca"].contains(&&**key));
    let is_checked = |mode: &str| mode.starts_with("verify") || (mode == "require" && has_authority);
    let verifies = others.iter().any(|(key, mode)| key == "sslmode" && is_checked(mode));
    // Found missing only on connecting, a file would look like the socket of a server that has yet to start.
    for (_, file) in others.iter().filter(|(key, _)| verifies && ["sslrootcert", "sslcert", "sslkey"].contains(&&**key))
    {
        std::fs::File::open(file).with_context(|| format!("cannot read {file}"))?;
    }
    url.query_pairs_mut().clear().extend_pairs(others);
    let schema = schemas.pop().map(|(_, name)| name);
    ensure!(
        schema.iter().all(|name| (1..=NAME_BYTES).contains(&name.len()) && !name.contains(char::is_control)),
        "its schema must be a name of 1 to {NAME_BYTES} bytes"
    );
    let mut options = PgConnectOptions::from_url(&url)?;
    if has_authority && matches!(options.get_ssl_mode(), PgSslMode::Require | PgSslMode::VerifyCa) {
        tracing::warn!(
            "the database's certificate may be for any name, and from sslrootcert or any authority that this host trusts; \
             use sslmode=verify-full to have its name checked"
        );
        // As `psql` does. sqlx would take any certificate for `require`.
        options = options.ssl_mode(PgSslMode::VerifyCa);
    }
    Ok(Address::Postgres { options: options.into(), schema })
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sqlite(options) => {
                let file = options.get_filename();
                write!(f, "the SQLite file {}", absolute(file).as_deref().unwrap_or(file).display())
            }
            Self::Postgres { options, schema } => {
                if let Some(schema) = schema {
                    write!(f, "the schema {schema} of ")?;
                }
                let name = options.get_database().unwrap_or(options.get_username());
                let host = options.get_socket().map_or(options.get_host().into(), |folder| folder.to_string_lossy());
                write!(f, "the PostgreSQL database {name} at {host}:{}", options.get_port())
            }
        }
    }
}
