//! What a provider's claims say about a person. Providers differ more here than anywhere.

use orgtree_core::text::{Email, Name};
use serde_json::Value;

use crate::settings::Oidc;

/// Who the provider says that someone is.
pub struct Identity {
    pub subject: String,
    pub name: Option<Name>,
    pub email: Option<Email>,
    pub email_is_verified: bool,
    pub groups: Result<Vec<String>, UnknownGroups>,
}

/// Why someone's groups are not known. That is not the same as having none.
pub struct UnknownGroups {
    pub cause: &'static str,
    pub cure: &'static str,
}

pub struct Claims<'a> {
    oidc: &'a Oidc,
    /// The ID token's, and then userinfo's.
    sources: Vec<Value>,
    lacks_userinfo: bool,
}

fn is_true(value: &Value) -> bool {
    *value == true || value.as_str().is_some_and(|text| text == "1" || text.eq_ignore_ascii_case("true"))
}

/// An address that differs from its stored form in more than case is someone else's: the Kelvin sign is no `K`.
fn address(source: &Value, claim: &str) -> Option<Email> {
    let sent = source.get(claim)?.as_str()?.trim_ascii();
    let email: Email = sent.parse().ok()?;
    let stored = email.as_str();
    let is_same = |(sent, stored): (char, char)| sent == stored || stored.to_uppercase().eq([sent]);
    (sent.chars().count() == stored.chars().count() && sent.chars().zip(stored.chars()).all(is_same)).then_some(email)
}

impl<'a> Claims<'a> {
    pub fn of_token(oidc: &'a Oidc, token: Value) -> Self {
        Self { oidc, sources: vec![token], lacks_userinfo: false }
    }

    /// `None` if it was asked for in vain.
    pub fn add_userinfo(&mut self, userinfo: Option<Value>) {
        self.lacks_userinfo = userinfo.is_none();
        self.sources.extend(userinfo);
    }

    /// Whether userinfo could add nothing that matters.
    pub fn are_complete(&self) -> bool {
        let has_groups = self.oidc.groups.is_empty() || self.get(&self.oidc.groups_claim).is_some();
        has_groups && self.get("name").is_some() && self.email().is_some_and(|email| self.is_verified(&email))
    }

    /// Whether they hold more than an opaque subject to know the person by.
    pub fn have_an_address(&self) -> bool {
        ["email", "upn"].iter().any(|claim| self.get(claim).is_some())
    }

    pub fn identity(&self, subject: String) -> Identity {
        let email = self.email();
        let email_is_verified = email.as_ref().is_some_and(|email| self.is_verified(email));
        Identity { subject, name: self.name(), email, email_is_verified, groups: self.groups() }
    }

    fn get(&self, claim: &str) -> Option<&Value> {
        self.sources.iter().find_map(|source| source.get(claim).filter(|value| !value.is_null()))
    }

    fn name(&self) -> Option<Name> {
        let text = |claim| self.get(claim).and_then(Value::as_str);
        let whole = text("given_name").zip(text("family_name")).map(|(given, family)| format!("{given} {family}"));
        let names = [text("name"), whole.as_deref(), text("preferred_username"), text("upn"), text("unique_name")];
        names.into_iter().flatten().find_map(|name| name.parse().ok())
    }

    /// An Active Directory sign-in name only looks like an address, unless an operator has said that its domain is one.
    fn email(&self) -> Option<Email> {
        let first = |claim| self.sources.iter().find_map(|source| address(source, claim));
        first("email").or_else(|| first("upn").filter(|upn| self.is_trusted(upn)))
    }

    fn is_trusted(&self, email: &Email) -> bool {
        let domain = email.as_str().rsplit('@').next();
        self.oidc.trusted_domains.iter().any(|trusted| Some(trusted.as_str()) == domain)
    }

    fn is_verified(&self, email: &Email) -> bool {
        // A claim vouches only beside the very address that it is about.
        let about_it = || self.sources.iter().filter(|source| address(source, "email").as_ref() == Some(email));
        let said = |claim: &'static str| about_it().filter_map(move |source| source.get(claim)).map(is_true);
        // `email_verified: false` is some providers' default for everyone. Entra's `xms_edov: false` is a finding: that
        // the address is from outside the tenant's own domains, as a guest's may be. It counts wherever it is.
        let is_doubted = self.sources.iter().filter_map(|source| source.get("xms_edov")).any(|owned| !is_true(owned));
        said("email_verified").chain(said("xms_edov")).any(|is_verified| is_verified)
            || (self.is_trusted(email) && !is_doubted)
    }

    fn groups(&self) -> Result<Vec<String>, UnknownGroups> {
        let claim = self.oidc.groups_claim.as_str();
        let is_elsewhere = self.get("_claim_names").is_some_and(|names| names.get(claim).is_some())
            || (claim == "groups" && self.get("hasgroups").is_some_and(is_true));
        match self.get(claim) {
            Some(Value::Array(groups)) => Ok(groups.iter().filter_map(Value::as_str).map(String::from).collect()),
            Some(Value::String(group)) => Ok(vec![group.clone()]),
            // Zitadel's roles, each with the organisations that give it.
            Some(Value::Object(roles)) if roles.values().all(Value::is_object) => Ok(roles.keys().cloned().collect()),
            Some(_) => Err(UnknownGroups {
                cause: "the claim is not a list of names",
                cure: "check ORGTREE_OIDC_GROUPS_CLAIM",
            }),
            None if is_elsewhere => Err(UnknownGroups {
                cause: "the provider left the list out for its length, as Entra does above 200 groups",
                cure: "have it send only the groups that are assigned to the application, or use app roles with \
                       ORGTREE_OIDC_GROUPS_CLAIM=roles",
            }),
            None if self.lacks_userinfo => Err(UnknownGroups {
                cause: "the ID token has no such claim, and userinfo did not answer",
                cure: "have the provider put ORGTREE_OIDC_GROUPS_CLAIM in the ID token",
            }),
            // Many providers leave an empty list out.
            None => Ok(Vec::new()),
        }
    }
}
