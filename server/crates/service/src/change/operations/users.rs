//! Creating, deactivating and reactivating users in a plan.

use orgtree_core::{
    ids::PrincipalId,
    problem::{Code, Problem},
    text::{Email, Name},
    wire::PrincipalKind,
};
use orgtree_store::{self as store, principals::PrincipalRow};

use super::Draft;
use crate::{Result, log::notes::Note};

impl Draft<'_> {
    /// `is_repeated` says whether an earlier operation has given out the address.
    pub async fn create_user(&mut self, email: Email, name: Name, is_repeated: bool) -> Result<PrincipalId> {
        self.caller()?.require_operator("create a user")?;
        if is_repeated || store::principals::by_email(self.tx, email.as_str()).await?.is_some() {
            self.block(Problem::new(Code::KeyTaken, format!("Another account has the address {email}.")));
        }
        let mut user = PrincipalRow::new(PrincipalKind::User, name.into_string(), self.change.now());
        user.who.email = Some(email.into_string());
        user.email_vouched = true;
        let id = user.who.id;
        self.add_user(user).map(|()| id)
    }

    /// The caller is an operator and stays active, so one is always left.
    pub async fn update_user(&mut self, id: PrincipalId, active: bool) -> Result<()> {
        self.caller()?.require_operator("deactivate or reactivate a user")?;
        self.principal(id).await?;
        let user = self.change.after().principal(id).filter(|fact| fact.kind == PrincipalKind::User);
        if user.ok_or_else(|| Problem::not_found("user"))?.active == active {
            return Ok(());
        }
        if id == self.caller()?.id() {
            return Err(Problem::invalid("userId", "must not be your own"));
        }
        let is_operator = store::principals::get(self.tx, id).await?.is_some_and(|user| user.operator);
        self.caller()?.check_change_of_operator(is_operator)?;
        self.set_active(id, active).await?;
        let (who, changed) = (self.who(id)?, if active { "reactivated" } else { "deactivated" });
        self.record(Note::principal("user.update", &who).changed(vec![changed.into()], &who.name));
        Ok(())
    }
}
