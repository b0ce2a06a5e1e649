//! The installation's users, as operators and tokens with the scope `provision` manage them.

use orgtree_core::{
    ids::PrincipalId,
    problem::{Code, Problem},
    wire::{NewUser, Page, Paging, PrincipalKind, User, UserPatch},
};
use orgtree_db::{Reads, WriteTx};
use orgtree_store::{
    self as store,
    credentials::Kind,
    paging::Window,
    principals::{Filter, PrincipalRow},
};
use uuid::Uuid;

use crate::{
    Actor, Result,
    kernel::{
        change::Confirmed,
        edits::{IfMatch, patch, text},
        events::Note,
        work::Work,
    },
};

fn view(user: PrincipalRow) -> User {
    User {
        id: user.who.id,
        email: user.who.email,
        name: user.who.name,
        key: user.key,
        active: user.who.active,
        operator: user.operator,
        has_password: user.password_hash.is_some(),
        created_at: user.created_at,
        version: user.version,
    }
}

impl Actor {
    pub async fn users(&self, paging: Paging) -> Result<Page<User>> {
        let window = Window::new(&paging)?;
        let mut work = self.read().await?;
        work.caller.require_provisioner("list all users")?;
        let filter = Filter { kind: Some(PrincipalKind::User), ..Filter::default() };
        Ok(store::principals::list(&mut work.tx, filter, &window).await?.map(view))
    }

    pub async fn user(&self, id: PrincipalId) -> Result<User> {
        self.read().await?.user_to_provision(id).await.map(view)
    }

    pub async fn create_user(&self, new: NewUser) -> Result<User> {
        let mut work = self.write_everything().await?;
        work.caller.require_provisioner("create a user")?;
        let user = work.create_user(new).await?;
        if !work.caller.me.operator {
            store::provisioned::insert(&mut work.tx, user.who.id, self.id.0).await?;
        }
        work.commit(view(user)).await
    }

    pub async fn update_user(&self, id: PrincipalId, change: UserPatch, if_match: IfMatch) -> Result<User> {
        let mut work = self.write_everything().await?;
        let mut user = work.user_to_provision(id).await?;
        if_match.check(user.version)?;
        let before = user.clone();
        let mut changed = Vec::new();
        patch(&mut user.who.email, change.email.map(|email| Some(email.to_string())), "email", &mut changed);
        patch(&mut user.key, change.key.map(text), "key", &mut changed);
        let switched = |on: Option<bool>, yes, no| if on == Some(true) { yes } else { no };
        patch(&mut user.who.active, change.active, switched(change.active, "reactivated", "deactivated"), &mut changed);
        patch(
            &mut user.operator,
            change.operator,
            switched(change.operator, "made operator", "no longer operator"),
            &mut changed,
        );
        let is_only_a_name = changed.is_empty();
        patch(&mut user.who.name, text(change.name), "name", &mut changed);
        if changed.is_empty() {
            return Ok(view(user));
        }
        if id != self.id || !is_only_a_name {
            work.authorise_update(&before, &user).await?;
        }
        if user.who.email != before.who.email {
            user.email_verified = work.caller.scopes.is_none() || work.is_unclaimed(id, &[]).await?;
        }
        work.check_user_is_unique(&user).await?;
        if user.who.active != before.who.active {
            let mut draft = work.draft();
            draft.set_active(id, user.who.active).await?;
            draft.write(Confirmed::WithoutPreview).await?;
        }
        store::principals::update(&mut work.tx, &mut user).await?;
        if !store::principals::any_active_operator(&mut work.tx).await? {
            return Err(Problem::new(
                Code::LastOwner,
                "That would leave no active operator. Make someone else an operator first.",
            ));
        }
        if before.who.active && !user.who.active {
            work.end_credentials(id, self.id.0).await?;
        }
        work.record(Note::principal("user.update", &user.who).changed(changed, &before.who.name));
        work.commit(view(user)).await
    }
}

impl<X: Reads> Work<X> {
    /// An account exists only for its holder and for operators.
    pub(crate) async fn user(&mut self, id: PrincipalId) -> Result<PrincipalRow> {
        self.user_if(self.caller.me.operator, id).await
    }

    /// A token with the scope `provision` finds the account too, but none of the ways into it.
    async fn user_to_provision(&mut self, id: PrincipalId) -> Result<PrincipalRow> {
        self.user_if(self.caller.provisions(), id).await
    }

    async fn user_if(&mut self, finds_anyone: bool, id: PrincipalId) -> Result<PrincipalRow> {
        let may_read = id == self.caller.id() || finds_anyone;
        let user = store::principals::get(&mut self.tx, id).await?;
        user.filter(|user| may_read && user.who.kind == PrincipalKind::User).ok_or_else(|| Problem::not_found("user"))
    }

    /// For any edit but that of one's own name.
    async fn authorise_update(&mut self, before: &PrincipalRow, after: &PrincipalRow) -> Result<()> {
        let caller = &self.caller;
        caller.require_provisioner("change anything about a user but their own name")?;
        caller.check_change_of_operator(before.operator || after.operator)?;
        caller.check_user_key(after.key.as_deref().filter(|_| after.key != before.key))?;
        let provisioned = store::provisioned::by(&mut self.tx, before.who.id, caller.id().0).await?;
        let refusal = match provisioned {
            _ if caller.me.operator => return Ok(()),
            None => "This token can change only the users whom its holder has created. Ask an operator.",
            Some(own) if after.who.active && !before.who.active && !own.is_suspended => {
                "Someone else has deactivated this user, so only an operator can reactivate them."
            }
            Some(_) => return Ok(()),
        };
        Err(Problem::new(Code::Forbidden, refusal))
    }

    /// Whether nobody has a way into an account, and it holds nothing but these groups. Single sign-on opens an account by
    /// its address, so a token with scopes verifies a new address only while there is nothing to take over.
    pub(crate) async fn is_unclaimed(&mut self, user: PrincipalId, groups: &[PrincipalId]) -> Result<bool> {
        Ok(!store::credentials::any_way_into(&mut self.tx, user).await?
            && !store::principals::holds_more_than(&mut self.tx, user, groups).await?)
    }

    pub(crate) async fn check_user_is_unique(&mut self, user: &PrincipalRow) -> Result<()> {
        let taken = |other: Option<PrincipalRow>, what: String| match other.filter(|other| other.who.id != user.who.id)
        {
            Some(other) => Err(Problem::new(Code::KeyTaken, format!("{} already has the {what}.", other.who.name))),
            None => Ok(()),
        };
        if let Some(email) = &user.who.email {
            taken(store::principals::by_email(&mut self.tx, email).await?, format!("address {email}"))?;
        }
        if let Some(key) = &user.key {
            taken(store::principals::by_key(&mut self.tx, key).await?, format!("key “{key}”"))?;
        }
        Ok(())
    }
}

impl Work<WriteTx> {
    /// Ends the credentials of a user whom `by` has just deactivated.
    pub(crate) async fn end_credentials(&mut self, user: PrincipalId, by: Uuid) -> Result<()> {
        store::credentials::revoke(&mut self.tx, user, &[Kind::Session, Kind::Token, Kind::Recovery], None).await?;
        store::provisioned::note_deactivation(&mut self.tx, user, by).await
    }

    /// The caller has been found to provision users.
    pub(crate) async fn create_user(&mut self, new: NewUser) -> Result<PrincipalRow> {
        let mut user = PrincipalRow::new(PrincipalKind::User, new.name.to_string(), self.caller.now);
        user.who.email = Some(new.email.to_string());
        user.email_verified = true;
        user.key = text(new.key);
        self.caller.check_user_key(user.key.as_deref())?;
        self.check_user_is_unique(&user).await?;
        store::principals::insert(&mut self.tx, &user).await?;
        self.record(Note::principal("user.create", &user.who));
        Ok(user)
    }
}
