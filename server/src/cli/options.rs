//! The subcommands and their flags.

use std::{
    net::{IpAddr, SocketAddr},
    path::PathBuf,
    time::Duration,
};

use clap::{ArgAction, Args, Parser, Subcommand, ValueEnum, builder::BoolishValueParser, value_parser};
use ipnet::IpNet;
use orgtree_core::{
    ids::PrincipalId,
    limits::{DEPTH_DEFAULT, DEPTH_MAX},
    text::{Email, Secret},
};
use orgtree_oidc::{AuthMethod, Oidc};
use orgtree_service::{Settings, settings::IDLE_SECONDS};
use url::{Host, Url};

#[derive(Parser)]
#[command(name = "orgtree", version, about)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// sqlite://FILE or postgres://USER:PASSWORD@HOST/DATABASE
    #[arg(
        long,
        global = true,
        env = "ORGTREE_DATABASE",
        default_value = "sqlite://orgtree.db",
        hide_env_values = true
    )]
    pub database: String,
    #[arg(long, global = true, env = "ORGTREE_LOG_FORMAT", default_value = "text")]
    pub log_format: LogFormat,
    /// error, warn, info, debug, or trace for every SQL statement
    #[arg(long, global = true, env = "ORGTREE_LOG_LEVEL", default_value = "info")]
    pub log_level: tracing::Level,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run the API and the admin UI
    Serve(Box<Serve>),
    /// Print a single-use link that sets a user's password and signs them in
    Recover {
        email: Email,
        /// Also reactivate the user and make them an operator
        #[arg(long, env = "ORGTREE_RECOVER_OPERATOR")]
        operator: bool,
        #[command(flatten)]
        address: Address,
    },
    /// Check that the stored data keeps every invariant
    Verify,
    /// Write everything to one file, which either database can restore. The server can keep running
    Backup { file: PathBuf },
    /// Load a backup into an empty database
    Restore {
        file: PathBuf,
        /// Replace all that the database holds
        #[arg(long, env = "ORGTREE_RESTORE_REPLACE")]
        replace: bool,
    },
}

#[derive(Args)]
pub struct Address {
    /// The address and port that the server listens on
    #[arg(long, env = "ORGTREE_LISTEN", default_value = "127.0.0.1:3000")]
    pub listen: SocketAddr,
    /// The URL that browsers use, if it differs, as behind a reverse proxy
    #[arg(long, env = "ORGTREE_PUBLIC_URL", value_parser = origin)]
    public_url: Option<String>,
}

#[derive(Args)]
pub struct Serve {
    #[command(flatten)]
    pub address: Address,
    /// How many levels a tree may have
    #[arg(long, env = "ORGTREE_MAX_DEPTH", default_value_t = DEPTH_DEFAULT, value_parser = value_parser!(u32).range(1..=i64::from(DEPTH_MAX)))]
    max_depth: u32,
    /// Addresses or networks of reverse proxies whose X-Forwarded-For is believed
    #[arg(long, env = "ORGTREE_TRUSTED_PROXY", value_delimiter = ',', value_parser = network)]
    trusted_proxy: Vec<IpNet>,
    /// Serve Prometheus metrics at /metrics on this address
    #[arg(long, env = "ORGTREE_METRICS_LISTEN")]
    pub metrics_listen: Option<SocketAddr>,
    /// Seconds allowed for a request's head, for its body, and for its answer
    #[arg(long, env = "ORGTREE_REQUEST_TIMEOUT", default_value_t = 30, value_parser = value_parser!(u64).range(1..=3600))]
    request_timeout: u64,
    /// Seconds for which a connection stays open between requests; more than a load balancer in front keeps one
    #[arg(long, env = "ORGTREE_IDLE_TIMEOUT", default_value_t = IDLE_SECONDS, value_parser = value_parser!(u64).range(1..=86_400))]
    idle_timeout: u64,
    /// Requests of one kind that are worked on at once; more get 503
    #[arg(long, env = "ORGTREE_MAX_REQUESTS", default_value_t = 512, value_parser = value_parser!(u32).range(1..=1_000_000))]
    max_requests: u32,
    /// false leaves only single sign-on and password links
    #[arg(long, env = "ORGTREE_PASSWORD_SIGN_IN", default_value_t = true, action = ArgAction::Set, value_parser = BoolishValueParser::new())]
    password_sign_in: bool,
    #[command(flatten)]
    oidc: Provider,
}

#[derive(Args)]
#[command(next_help_heading = "Single sign-on")]
struct Provider {
    /// The OpenID Connect provider, exactly as it names itself
    #[arg(long, env = "ORGTREE_OIDC_ISSUER", requires = "oidc_client_id", value_parser = issuer)]
    oidc_issuer: Option<String>,
    #[arg(long, env = "ORGTREE_OIDC_CLIENT_ID", requires = "oidc_issuer")]
    oidc_client_id: Option<String>,
    #[arg(long, env = "ORGTREE_OIDC_CLIENT_SECRET", requires = "oidc_issuer", hide_env_values = true)]
    oidc_client_secret: Option<String>,
    /// How the client is registered to send its secret. Without this, the provider's metadata decides
    #[arg(long, env = "ORGTREE_OIDC_AUTH_METHOD")]
    oidc_auth_method: Option<AuthMethod>,
    /// Domains, separated by commas, for which the provider's address counts as verified
    #[arg(long, env = "ORGTREE_OIDC_TRUSTED_DOMAINS", value_delimiter = ',', value_parser = domain)]
    oidc_trusted_domains: Vec<String>,
    /// What the sign-in button calls the provider
    #[arg(long, env = "ORGTREE_OIDC_NAME", default_value = "single sign-on")]
    oidc_name: String,
    #[arg(long, env = "ORGTREE_OIDC_SCOPES", value_delimiter = ',', default_value = "email,profile")]
    oidc_scopes: Vec<String>,
    #[arg(long, env = "ORGTREE_OIDC_GROUPS_CLAIM", default_value = "groups")]
    oidc_groups_claim: String,
    /// VALUE=GROUP_ID pairs, separated by semicolons: a value of the groups claim, and the group that it stands for
    #[arg(long, env = "ORGTREE_OIDC_GROUPS", value_delimiter = ';', requires = "oidc_issuer", value_parser = mapping)]
    oidc_groups: Vec<(String, PrincipalId)>,
}

fn origin(text: &str) -> Result<String, String> {
    let url = Url::parse(text).map_err(|error| format!("{error}; write it like https://orgtree.example.com"))?;
    match (url.scheme(), url.path(), url.query()) {
        ("http" | "https", "/", None) => Ok(url.origin().ascii_serialization()),
        _ => Err("it must be http:// or https:// and a host, with no path".into()),
    }
}

fn issuer(text: &str) -> Result<String, String> {
    let url = Url::parse(text).map_err(|error| error.to_string())?;
    let is_local = match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        host => host == Some(Host::Domain("localhost")),
    };
    if url.scheme() == "https" || (url.scheme() == "http" && is_local) {
        Ok(text.into())
    } else {
        Err("it must be an https:// URL".into())
    }
}

/// An empty entry, as after a last comma, matches no address.
fn domain(text: &str) -> Result<String, String> {
    let text = text.trim().to_lowercase();
    let is_label =
        |label: &str| !label.is_empty() && label.chars().all(|letter| letter.is_alphanumeric() || letter == '-');
    if text.is_empty() || text.split('.').all(is_label) {
        Ok(text)
    } else {
        Err("it must be a domain such as example.com, with no @ and no wildcard".into())
    }
}

fn network(text: &str) -> Result<IpNet, String> {
    let text = text.trim();
    text.parse()
        .or_else(|_| text.parse::<IpAddr>().map(IpNet::from))
        .map_err(|_| "it must be an address, or a network such as 192.0.2.0/24".into())
}

fn mapping(text: &str) -> Result<(String, PrincipalId), String> {
    let pair =
        text.rsplit_once('=').and_then(|(value, group)| Some((value.trim().to_owned(), group.trim().parse().ok()?)));
    pair.ok_or_else(|| "it must be VALUE=GROUP_ID, with a group's UUID".into())
}

impl Address {
    pub fn settings(&self, bound: SocketAddr) -> Settings {
        let host = if bound.ip().is_unspecified() { format!("localhost:{}", bound.port()) } else { bound.to_string() };
        let mut settings = Settings::default();
        settings.public_origin = self.public_url.clone();
        settings.local_origin = format!("http://{host}");
        settings
    }
}

impl Serve {
    pub fn settings(self, bound: SocketAddr) -> Settings {
        let provider = self.oidc;
        let oidc = provider.oidc_issuer.zip(provider.oidc_client_id).map(|(issuer, client_id)| Oidc {
            issuer,
            client_id,
            client_secret: provider.oidc_client_secret.map(Secret),
            auth_method: provider.oidc_auth_method,
            trusted_domains: provider.oidc_trusted_domains,
            name: provider.oidc_name,
            scopes: provider.oidc_scopes,
            groups_claim: provider.oidc_groups_claim,
            groups: provider.oidc_groups,
        });
        let mut settings = self.address.settings(bound);
        settings.max_depth = self.max_depth;
        settings.password_sign_in = self.password_sign_in;
        settings.trusted_proxies = self.trusted_proxy;
        settings.request_timeout = Duration::from_secs(self.request_timeout);
        settings.idle_timeout = Duration::from_secs(self.idle_timeout);
        settings.max_requests = self.max_requests as usize;
        settings.oidc = oidc;
        settings
    }
}
