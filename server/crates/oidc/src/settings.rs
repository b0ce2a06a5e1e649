//! How Orgtree is registered at a provider.

use orgtree_core::{ids::PrincipalId, text::Secret};

#[derive(Clone, Debug)]
pub struct Oidc {
    pub issuer: String,
    pub client_id: String,
    pub client_secret: Option<Secret>,
    /// Without one, the provider's metadata decides.
    pub auth_method: Option<AuthMethod>,
    /// In lower case. The provider's addresses in these count as verified.
    pub trusted_domains: Vec<String>,
    /// What the sign-in button calls it.
    pub name: String,
    pub scopes: Vec<String>,
    pub groups_claim: String,
    /// A value of that claim, and the group that it stands for.
    pub groups: Vec<(String, PrincipalId)>,
}

/// How the client's secret goes to the provider.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
#[value(rename_all = "snake_case")]
pub enum AuthMethod {
    ClientSecretBasic,
    ClientSecretPost,
}
