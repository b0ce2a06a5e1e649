//! Creating, deactivating and reactivating users.

use orgtree_core::{
    change::PrincipalFact,
    ids::PrincipalId,
    problem::{Code, Problem},
    text::{Email, Name},
    wire::PrincipalKind,
};
use orgtree_store::{self as store, orgs::Place, phrase, principals::PrincipalRow};

use crate::{
    Result,
    kernel::{
        change::{
            Confirmed, Draft,
            definition::{Definition, Subject},
            known,
        },
        events::Note,
        locks::Locks,
    },
};

/// A later step gives `stand_in` as its `principalId`.
pub fn create(email: Email, name: Name, stand_in: Option<PrincipalId>) -> Definition {
    let sentence = phrase![format!("Create an account for {name} ({email})")];
    let subject = Subject::NewUser { name: name.clone() };
    let definition = Definition::new(sentence, Locks::Installation, move |draft| {
        Box::pin(async move {
            let id = draft.create_user(email, name).await?;
            if stand_in.is_some_and(|stand_in| draft.change.principals().knows(stand_in)) {
                return Err(Problem::invalid("ref", "must not be the id of an account"));
            }
            draft.progress.users.extend(stand_in.map(|stand_in| (stand_in, id)));
            draft.keep_ref(stand_in, id.0)
        })
    });
    Definition { handle: stand_in.map(|id| id.to_string()), ..definition.about(subject) }
}

pub fn set_active(user: PrincipalId, active: bool) -> Definition {
    let sentence = phrase![if active { "Reactivate " } else { "Deactivate " }, user];
    Definition::new(sentence, Locks::Installation, move |draft| Box::pin(draft.update_user(user, active)))
}

impl Draft<'_> {
    async fn create_user(&mut self, email: Email, name: Name) -> Result<PrincipalId> {
        let is_repeated = !self.progress.addresses.insert(email.clone());
        self.caller()?.require_operator("create a user")?;
        if is_repeated || store::principals::by_email(&mut self.tx, email.as_str()).await?.is_some() {
            self.block(Problem::new(Code::KeyTaken, format!("Another account has the address {email}.")));
        }
        let mut user = PrincipalRow::new(PrincipalKind::User, name.into_string(), self.change.now());
        user.who.email = Some(email.into_string());
        user.email_verified = true;
        let id = user.who.id;
        self.add_user(user).map(|()| id)
    }

    /// The caller is an operator and stays active, so one is always left.
    async fn update_user(&mut self, id: PrincipalId, active: bool) -> Result<()> {
        self.caller()?.require_operator("deactivate or reactivate a user")?;
        self.principal(id).await?;
        let user = self.change.after().principal(id).filter(|fact| fact.kind == PrincipalKind::User);
        if user.ok_or_else(|| Problem::not_found("user"))?.active == active {
            return Ok(());
        }
        if id == self.caller()?.id() {
            return Err(Problem::invalid("userId", "must not be your own"));
        }
        let is_operator = store::principals::get(&mut self.tx, id).await?.is_some_and(|user| user.operator);
        self.caller()?.check_change_of_operator(is_operator)?;
        self.set_active(id, active).await?;
        let who = self.who(id)?;
        let changed = if active { "reactivated" } else { "deactivated" };
        self.record(Note::principal("user.update", &who).changed(vec![changed.into()], &who.name));
        Ok(())
    }

    /// Whether the caller could give all that a user holds. It writes nothing.
    pub async fn could_give_all_held_by(mut self, user: PrincipalId) -> Result<bool> {
        self.principal(user).await?;
        self.change.act_for(user);
        match self.write(Confirmed::WithoutPreview).await {
            Err(problem) if matches!(problem.code, Code::Forbidden | Code::Escalation) => Ok(false),
            outcome => outcome.map(|_| true),
        }
    }

    /// The audit event is the caller's to write.
    pub async fn set_active(&mut self, user: PrincipalId, active: bool) -> Result<()> {
        self.caller.map(|caller| caller.require_provisioner("deactivate or reactivate a user")).transpose()?;
        self.principal(user).await?;
        let fact = known(self.change.after().principal(user))?.clone();
        self.change.set_principal(user, Some(PrincipalFact { active, ..fact }));
        Ok(())
    }

    /// A directory's `set_active`. That gives or takes all that they hold, and a directory has no operator's say over it.
    pub async fn set_active_by_roles(&mut self, user: PrincipalId, active: bool) -> Result<()> {
        self.change.act_for(user);
        self.set_active(user, active).await
    }

    /// Creates a user along with the change.
    pub fn add_user(&mut self, user: PrincipalRow) -> Result<()> {
        self.caller()?.require_operator("create a user")?;
        self.provision_user(user, None)
    }

    /// `add_user`, in the log of the org whose directory does it.
    pub fn provision_user(&mut self, user: PrincipalRow, at: Option<&Place>) -> Result<()> {
        self.caller()?.require_provisioner("create a user")?;
        let fact = PrincipalFact { kind: user.who.kind, home: None, active: true, name: user.who.name.clone() };
        self.change.learn_principal(user.who.id, fact);
        self.record(Note::principal("user.create", &user.who).at(at));
        self.newcomers.push(user);
        Ok(())
    }
}
