//! What a token's scopes let through. They only ever narrow what its holder may do, except that `provision` lends a
//! little of an operator's power over users.

use orgtree_core::{
    problem::{Code, Problem},
    text::Email,
    wire::TokenScope,
};
use orgtree_store::credentials::Credential;

use super::caller::Caller;
use crate::Result;

/// One of `accepted` is enough, and if there is none, no scope is.
pub fn admit(credential: &Credential, accepted: &[TokenScope]) -> Result<()> {
    let Some(held) = credential.scopes() else { return Ok(()) };
    // What an operator has given themselves ends with their being one.
    let is_own = credential.created_by.as_ref().is_some_and(|(maker, _)| Some(*maker) == credential.holder);
    if is_own && held.contains(&TokenScope::Provision) && !credential.is_of_operator {
        let detail = "Only an operator can use a token with the scope provision that they made for themselves.";
        return Err(Problem::new(Code::Forbidden, detail));
    }
    if accepted.iter().any(|scope| scope.is_within(held)) {
        return Ok(());
    }
    let named = |scopes: &[TokenScope], by: &str| Vec::from_iter(scopes.iter().map(ToString::to_string)).join(by);
    let needed = match accepted {
        [] => "a sign-in, or a token without scopes".into(),
        _ => format!("the scope {}", named(accepted, " or ")),
    };
    Err(Problem::new(
        Code::Forbidden,
        format!("This token is limited to {}. That needs {needed}.", named(held, " and ")),
    ))
}

impl Caller {
    fn has_scope(&self, scope: TokenScope) -> bool {
        self.scopes.as_ref().is_some_and(|held| scope.is_within(held))
    }

    /// Whether they may create, find and deactivate users.
    pub fn provisions(&self) -> bool {
        self.me.operator || self.has_scope(TokenScope::Provision)
    }

    pub fn require_provisioner(&self, what: &str) -> Result<()> {
        if self.provisions() {
            return Ok(());
        }
        let detail = format!("Only an operator, or a token with the scope provision, can {what}.");
        Err(Problem::new(Code::Forbidden, detail))
    }

    /// For a change to a user who is, or would be, an operator.
    pub fn check_change_of_operator(&self, is_operator: bool) -> Result<()> {
        if is_operator && self.scopes.is_some() {
            return Err(Problem::new(
                Code::Forbidden,
                "A token with scopes can neither make an operator nor change one.",
            ));
        }
        Ok(())
    }

    /// A key outranks an address wherever people are named, so such a key would stand for whoever has that address.
    pub fn check_user_key(&self, key: Option<&str>) -> Result<()> {
        if self.scopes.is_some() && key.is_some_and(|key| key.parse::<Email>().is_ok()) {
            return Err(Problem::invalid("key", "cannot be an e-mail address when a token with scopes sets it"));
        }
        Ok(())
    }

    /// Whether a token is there only to provision users.
    pub fn only_provisions(&self) -> bool {
        self.scopes.is_some() && !self.has_scope(TokenScope::Write)
    }

    /// A password lasts, so it would outlive the token that chose it.
    pub fn check_own_password(&self) -> Result<()> {
        if self.token.as_ref().is_some_and(|token| token.expires_at.is_some()) {
            return Err(Problem::new(Code::Escalation, "A token that expires cannot give its holder a password."));
        }
        Ok(())
    }

    /// Whoever has an invitation's link can make an account with it, and sign in.
    pub fn check_inviting(&self) -> Result<()> {
        if self.has_scope(TokenScope::Provision) {
            return Err(Problem::new(Code::Forbidden, "A token with the scope provision cannot make invitations."));
        }
        Ok(())
    }

    /// No token makes a wider one, and one that signs people up makes none.
    pub fn check_new_scopes(&self, asked: Option<&[TokenScope]>) -> Result<()> {
        if asked.is_some_and(<[_]>::is_empty) {
            return Err(Problem::invalid("scopes", "must name at least one scope, or be left out"));
        }
        if self.has_scope(TokenScope::Provision) {
            return Err(Problem::new(Code::Forbidden, "A token with the scope provision cannot make tokens."));
        }
        if self.scopes.is_some() && !asked.is_some_and(|asked| asked.iter().all(|scope| self.has_scope(*scope))) {
            let detail = "A token cannot make a wider one. Give the new one scopes that this one has.";
            return Err(Problem::new(Code::Escalation, detail));
        }
        match asked.is_some_and(|asked| asked.contains(&TokenScope::Provision)) {
            true => self.require_operator("give the scope provision"),
            false => Ok(()),
        }
    }
}
