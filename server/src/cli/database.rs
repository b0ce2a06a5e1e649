//! Which database a command works on, and saying so.

use anyhow::bail;
use clap::parser::ValueSource;
use orgtree_db::{ANNOUNCEMENT, Address};

use super::SettingsFile;

const VARIABLE: &str = "ORGTREE_DATABASE";

/// `url` is what clap found, at `source`. A server needs no file, since whatever starts it hands it its settings.
pub fn announce(
    url: &str,
    source: Option<ValueSource>,
    file: Option<SettingsFile>,
    is_server: bool,
) -> anyhow::Result<Address> {
    let mut address: Address = url.parse()?;
    let mut origin = match source {
        Some(ValueSource::CommandLine) => "set by --database".into(),
        Some(ValueSource::EnvVariable) => format!("set by {VARIABLE}"),
        _ => "the default".into(),
    };
    if let Some(SettingsFile { path, home, variables }) = file {
        let is_default = source == Some(ValueSource::DefaultValue);
        match variables {
            Ok(variables) => {
                let is_from_file = source == Some(ValueSource::EnvVariable) && variables.contains_key(VARIABLE);
                if is_from_file {
                    origin = format!("set in {}", path.display());
                }
                if let Some(home) = home.filter(|_| is_from_file || (is_default && !is_server)) {
                    address = address.seen_from(&home);
                }
            }
            Err(error) if home.is_none() => {
                bail!("cannot read {}, which ORGTREE_SETTINGS names: {error}", path.display())
            }
            Err(error) if is_default && !is_server => bail!(
                "cannot read the service's settings in {}: {error}; run this as the user orgtree, or give --database",
                path.display()
            ),
            Err(error) => tracing::warn!(%error, "{} was not read", path.display()),
        }
    }
    tracing::info!(target: ANNOUNCEMENT, "Using {address} ({origin}).");
    Ok(address)
}
