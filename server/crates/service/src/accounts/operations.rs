//! Creating users, and changing them. Routes, plans, imports, directories and single sign-on all come here.

use orgtree_core::{
    change::PrincipalFact,
    ids::PrincipalId,
    problem::{Code, Problem},
    wire::{NewUser, PrincipalKind, UserPatch},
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
        edits::text,
        events::{Followed, Note},
        locks::Locks,
    },
};

pub fn create(NewUser { email, name, key }: NewUser) -> Definition<PrincipalId> {
    let sentence = phrase![format!("Create an account for {name} ({email})")];
    let subject = Subject::NewUser { name: name.clone() };
    let definition = Definition::new(sentence, Locks::default(), move |draft| {
        Box::pin(async move {
            let caller = draft.caller()?;
            caller.require_provisioner("create a user")?;
            let mut user = PrincipalRow::new(PrincipalKind::User, name.into_string(), draft.change.now());
            user.who.email = Some(email.to_string());
            user.email_verified = true;
            user.key = text(key);
            caller.check_user_key(user.key.as_deref())?;
            draft.check_user_is_unique(&user).await?;
            if !draft.progress.addresses.insert(email.clone()) {
                draft.block(Problem::new(
                    Code::KeyTaken,
                    format!("An earlier step gives an account the address {email}."),
                ));
            }
            draft.records.provisioner = (!caller.me.operator).then_some(caller.id().0);
            draft.add_user(user, None)
        })
    });
    definition.about(subject)
}

/// As a step of a plan whose later steps give `stand_in` for the new user's id.
pub fn create_as(new: NewUser, stand_in: PrincipalId) -> Definition {
    let Definition { sentence, locks, edits, subject, .. } = create(new);
    let definition = Definition::new(sentence, locks, move |draft| {
        Box::pin(async move {
            let id = edits(draft).await?;
            if draft.change.principals().knows(stand_in) {
                return Err(Problem::invalid("ref", "must not be the id of an account"));
            }
            draft.progress.users.insert(stand_in, id);
            draft.keep_ref(Some(stand_in), id.0)
        })
    });
    Definition { subject, handle: Some(stand_in.to_string()), ..definition }
}

pub fn update(user: PrincipalId, asked: UserPatch) -> Definition {
    let (verb, locks) = match asked.active {
        Some(true) => ("Reactivate ", Locks::holder(user)),
        Some(false) => ("Deactivate ", Locks::holder(user)),
        None => ("Change ", Locks::account(user)),
    };
    Definition::new(phrase![verb, user], locks, move |draft| Box::pin(draft.update_user(user, asked)))
}

/// [`update`] as a step of a plan, whose caller must still be there to be told that it has been applied.
pub fn set_active(user: PrincipalId, active: bool) -> Definition {
    let Definition { sentence, locks, edits, .. } =
        update(user, UserPatch { active: Some(active), ..UserPatch::default() });
    Definition::new(sentence, locks, move |draft| {
        Box::pin(async move {
            draft.caller()?.require_provisioner("deactivate or reactivate a user")?;
            if !active && user == draft.caller()?.id() {
                return Err(Problem::invalid("userId", "must not be your own"));
            }
            edits(draft).await
        })
    })
}

impl Draft<'_> {
    /// Creates a user along with the change. `at` is the org whose directory does it.
    pub fn add_user(&mut self, user: PrincipalRow, at: Option<&Place>) -> Result<PrincipalId> {
        self.caller.map(|caller| caller.require_provisioner("create a user")).transpose()?;
        let id = user.who.id;
        let fact = PrincipalFact { kind: user.who.kind, home: None, active: true, name: user.who.name.clone() };
        self.change.learn_principal(id, fact);
        self.change.label_new(id.0);
        self.record(Note::principal("user.create", &user.who).at(at));
        self.records.newcomers.push(user);
        Ok(id)
    }

    /// A user's account, as the edits so far leave it.
    pub async fn account(&mut self, id: PrincipalId) -> Result<PrincipalRow> {
        let drafted =
            self.records.edited.get(&id).or_else(|| self.records.newcomers.iter().find(|row| row.who.id == id));
        let row = match drafted {
            Some(row) => Some(row.clone()),
            None => store::principals::get(&mut self.tx, id).await?,
        };
        row.filter(|row| row.who.kind == PrincipalKind::User).ok_or_else(|| Problem::not_found("user"))
    }

    async fn update_user(&mut self, id: PrincipalId, asked: UserPatch) -> Result<()> {
        let caller = self.caller()?;
        let before = self.account(id).await?;
        let mut user = before.clone();
        user.who.email = text(asked.email).or(user.who.email);
        user.key = asked.key.map_or(user.key, text);
        user.who.active = asked.active.unwrap_or(user.who.active);
        user.operator = asked.operator.unwrap_or(user.operator);
        let is_only_a_name = changes(&before, &user).is_empty();
        user.who.name = text(asked.name).unwrap_or(user.who.name);
        let is_suspended = !before.who.active && store::provisioned::is_suspended(&mut self.tx, id).await?;
        if is_suspended && asked.active == Some(false) && caller.me.operator {
            // Otherwise their directory could let them back in, as if the operator had said nothing.
            self.records.locked_out.push(id);
            self.record(
                Note::principal("user.update", &user.who).changed(vec!["kept deactivated".into()], &user.who.name),
            );
        }
        if changes(&before, &user).is_empty() {
            return Ok(());
        }
        if id != caller.id() || !is_only_a_name {
            self.authorise_update(&before, &user).await?;
            self.records.provisioner = (!caller.me.operator).then_some(caller.id().0);
        }
        if user.who.email != before.who.email {
            user.email_verified = caller.scopes.is_none() || self.is_unclaimed(id, &[]).await?;
        }
        self.edit_user(&before, user).await
    }

    /// For any edit but that of one's own name.
    async fn authorise_update(&mut self, before: &PrincipalRow, after: &PrincipalRow) -> Result<()> {
        let caller = self.caller()?;
        caller.require_provisioner("change anything about a user but their own name")?;
        caller.check_change_of_operator(before.operator || after.operator)?;
        caller.check_user_key(after.key.as_deref().filter(|_| after.key != before.key))?;
        let is_new = self.records.newcomers.iter().any(|row| row.who.id == before.who.id);
        let provisioned = store::provisioned::by(&mut self.tx, before.who.id, caller.id().0).await?;
        let refusal = match provisioned {
            _ if caller.me.operator || is_new => return Ok(()),
            None => "This token can change only the users whom its holder has created. Ask an operator.",
            Some(own) if after.who.active && !before.who.active && !own.is_suspended => {
                "Someone else has deactivated this user, so only an operator can reactivate them."
            }
            Some(_) => return Ok(()),
        };
        Err(Problem::new(Code::Forbidden, refusal))
    }

    /// Gives an account new details, with the events. The caller has been found to have the right.
    pub async fn edit_user(&mut self, before: &PrincipalRow, user: PrincipalRow) -> Result<()> {
        if user.who.active != before.who.active {
            self.set_active(user.who.id, user.who.active).await?;
        }
        if before.operator && before.who.active && !(user.operator && user.who.active) {
            self.records.former_operators.push(user.who.id);
        }
        let note = Note::principal("user.update", &user.who).changed(changes(before, &user), &before.who.name);
        let note = note.value("email", before.who.email.as_ref(), user.who.email.as_ref());
        let note = note.value("key", before.key.as_ref(), user.key.as_ref());
        let note = note.value("active", Some(before.who.active), Some(user.who.active));
        self.record(note.value("operator", Some(before.operator), Some(user.operator)));
        self.put_account(user).await
    }

    /// `edit_user` for details alone. The audit event is the caller's to write.
    pub async fn put_account(&mut self, user: PrincipalRow) -> Result<()> {
        self.check_user_is_unique(&user).await?;
        self.records.edited.insert(user.who.id, user);
        Ok(())
    }

    /// A deactivation ends their sign-ins, tokens and password links.
    pub async fn set_active(&mut self, user: PrincipalId, active: bool) -> Result<()> {
        self.caller.map(|caller| caller.require_provisioner("deactivate or reactivate a user")).transpose()?;
        self.principal(user).await?;
        let fact = known(self.change.after().principal(user))?.clone();
        self.change.set_principal(user, Some(PrincipalFact { active, ..fact }));
        let note = Note::principal(if active { "user.reactivate" } else { "user.deactivate" }, &self.who(user)?);
        self.record(note.following(Followed::Principal(user)));
        Ok(())
    }

    /// A directory's `set_active`. That gives or takes all that they hold, and a directory has no operator's say over it.
    pub async fn set_active_by_roles(&mut self, user: PrincipalId, active: bool) -> Result<()> {
        if active {
            self.change.act_for(user)
        } else {
            self.change.take_from(user)
        }
        self.set_active(user, active).await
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

    /// Whether nobody has a way into an account, and it holds nothing but these groups. Single sign-on opens an account by
    /// its address, so a token with scopes verifies a new address only while there is nothing to take over.
    pub async fn is_unclaimed(&mut self, user: PrincipalId, groups: &[PrincipalId]) -> Result<bool> {
        Ok(!store::credentials::any_way_into(&mut self.tx, user).await?
            && !store::principals::holds_more_than(&mut self.tx, user, groups).await?)
    }

    async fn check_user_is_unique(&mut self, user: &PrincipalRow) -> Result<()> {
        let mut holders = Vec::new();
        if let Some(email) = &user.who.email {
            holders.push((store::principals::by_email(&mut self.tx, email).await?, format!("address {email}")));
        }
        if let Some(key) = &user.key {
            holders.push((store::principals::by_key(&mut self.tx, key).await?, format!("key “{key}”")));
        }
        for (other, what) in holders {
            if let Some(other) = other.filter(|other| other.who.id != user.who.id) {
                self.block(Problem::new(Code::KeyTaken, format!("{} already has the {what}.", other.who.name)));
            }
        }
        Ok(())
    }
}

/// In the words of the log.
fn changes(before: &PrincipalRow, after: &PrincipalRow) -> Vec<String> {
    let is_verified = after.email_verified && !before.email_verified && before.who.email == after.who.email;
    let changes = [
        (before.who.email != after.who.email, "email"),
        (is_verified, "email verified"),
        (before.key != after.key, "key"),
        (before.who.active != after.who.active, if after.who.active { "reactivated" } else { "deactivated" }),
        (before.operator != after.operator, if after.operator { "made operator" } else { "no longer operator" }),
        (before.who.name != after.who.name, "name"),
        (before.password_hash.is_some() && after.password_hash.is_none(), "password removed"),
    ];
    changes.into_iter().filter(|(differs, _)| *differs).map(|(_, name)| name.into()).collect()
}
