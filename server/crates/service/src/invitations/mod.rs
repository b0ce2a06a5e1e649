//! Invitations: single-use links that give a role to whoever opens them.

mod operations;

use orgtree_core::{
    ids::{GrantId, InvitationId, OrgId},
    numbers::OrgNo,
    permission::Permission,
    problem::{Code, Problem},
    text::Secret,
    wire::{AcceptInvitation, Grant, Invitation, NewExpiringInvitation, Offer, Page, Paging, PrincipalKind},
};
use orgtree_db::{Reads, Tx, WriteTx};
use orgtree_store::{
    self as store, digest::Digest, invitations::InvitationRow, paging::Window, principals::PrincipalRow,
};

use crate::{
    Actor, Result, Service,
    kernel::{caller::Caller, change::Confirmed, events::Note, locks::Locks, work::Work},
    secrets,
};

pub(crate) fn view(row: InvitationRow) -> Invitation {
    Invitation {
        id: row.id,
        email: row.email,
        role: row.role.id,
        role_name: row.role.name,
        invited_by: row.inviter.name,
        invited_by_id: Some(row.inviter.id),
        expires_at: row.expires_at,
        role_expires_at: row.role_expires_at,
        url: None,
    }
}

pub fn note(action: &'static str, row: &InvitationRow) -> Note {
    Note::new(action, "invitation", row.id.0, &row.email).at(&row.at).role(&row.role, row.role_expires_at)
}

impl Actor {
    /// Never looks the address up, so the answer cannot tell whether it has an account.
    pub async fn invite(&self, org: OrgId, new: NewExpiringInvitation) -> Result<Invitation> {
        let secret = secrets::generate("")?;
        let operation = operations::create(org, new, &secret);
        let mut work = self.write_for(&operation).await?;
        let row = work.apply(operation).await?;
        work.commit(Invitation { url: Some(self.service.settings.link("invitation", &secret)), ..view(row) }).await
    }

    pub async fn invitations(&self, org: OrgId, paging: Paging) -> Result<Page<Invitation>> {
        let window = Window::new(&paging)?;
        let (mut work, org) = self.read_in_tree(org).await?;
        org.require(Permission::MemberManage)?;
        Ok(store::invitations::list(&mut work.tx, org.no, work.caller.now, &window).await?.map(view))
    }

    pub async fn invitation(&self, org: OrgId, id: InvitationId) -> Result<Invitation> {
        let (mut work, org) = self.read_in_tree(org).await?;
        org.require(Permission::MemberManage)?;
        work.invitation(org.no, id).await.map(view)
    }

    pub async fn withdraw_invitation(&self, org: OrgId, id: InvitationId) -> Result<()> {
        let (mut work, org) = self.write_at(org).await?;
        org.require(Permission::MemberManage)?;
        let row = work.invitation(org.no, id).await?;
        let mut draft = work.draft();
        draft.withdraw(row).await?;
        draft.write(Confirmed::WithoutPreview).await?;
        work.commit(()).await
    }
}

impl Service {
    async fn open_invitation(&self, tx: &mut Tx, token: &Secret) -> Result<InvitationRow> {
        store::invitations::by_secret(tx, &Digest::of(&token.0), self.now()).await?.ok_or_else(|| {
            Problem::new(
                Code::NotFound,
                "This invitation has been used or withdrawn, or has expired. Ask for a new one.",
            )
        })
    }

    #[doc(hidden)]
    pub async fn offer(&self, token: &Secret) -> Result<Offer> {
        let row = self.open_invitation(&mut *self.db.read().await?, token).await?;
        Ok(Offer {
            email: row.email,
            org_name: row.at.name,
            role_name: row.role.name,
            invited_by: row.inviter.name,
            expires_at: row.expires_at,
            role_expires_at: row.role_expires_at,
        })
    }

    /// With a password, creates an account and also returns its sign-in. Otherwise the grant goes to `actor`.
    #[doc(hidden)]
    pub async fn accept(&self, actor: Option<Actor>, asked: AcceptInvitation) -> Result<(Grant, Option<Secret>)> {
        let org = self.open_invitation(&mut *self.db.read().await?, &asked.token).await?.at.id;
        let (mut work, session) = match (&asked.password, actor) {
            (Some(password), _) => {
                self.require_password_sign_in()?;
                let name = asked.name.ok_or_else(|| Problem::invalid("name", "is required to create an account"))?;
                let hash = secrets::hash_password("password", password).await?;
                let mut work = self.sign_up(org, &asked.token, name.to_string(), hash).await?;
                let session = work.open_session("invitation", None).await?;
                (work, Some(session))
            }
            (None, Some(actor)) => (actor.write(&[org.0]).await?, None),
            (None, None) => {
                return Err(Problem::new(
                    Code::Unauthenticated,
                    "Sign in first, or give a name and a password to create an account.",
                ));
            }
        };
        let row = self.open_invitation(&mut work.tx, &asked.token).await?;
        work.record(note("invitation.accept", &row).concerning(&row.inviter));
        let grant = work.give_as_inviter(&row).await?;
        work.reload_caller(None).await?;
        let grant = work.grant(&row.at, grant).await?;
        work.commit((grant, session)).await
    }

    /// An invitation proves nothing about an address, so it never touches an account that already has it.
    async fn sign_up(&self, org: OrgId, token: &Secret, name: String, password_hash: String) -> Result<Work<WriteTx>> {
        let mut tx = self.lock(&Locks::tree_of(org.0)).await?;
        let email = self.open_invitation(&mut tx, token).await?.email;
        if let Some(account) = store::principals::by_email(&mut tx, &email).await? {
            let detail = match account.password_hash {
                Some(_) => "That address already has an account. Sign in to accept the invitation.",
                None => {
                    "That address already has an account, which has no password. Sign in with single sign-on, or ask an \
                     operator for a password link. Then open this invitation again."
                }
            };
            return Err(Problem::new(Code::KeyTaken, detail));
        }
        let mut user = PrincipalRow::new(PrincipalKind::User, name, self.now());
        user.who.email = Some(email);
        user.password_hash = Some(password_hash);
        self.work_as_new_user(tx, user).await
    }
}

impl<X: Reads> Work<X> {
    async fn invitation(&mut self, org: OrgNo, id: InvitationId) -> Result<InvitationRow> {
        store::invitations::get(&mut self.tx, org, id, self.caller.now)
            .await?
            .ok_or_else(|| Problem::not_found("invitation"))
    }
}

impl Work<WriteTx> {
    /// Gives the caller the invitation's role, by the rights that the inviter has now.
    async fn give_as_inviter(&mut self, row: &InvitationRow) -> Result<GrantId> {
        let lapsed = || {
            let detail = format!("{} can no longer give this role. Ask for a new invitation.", row.inviter.name);
            Problem::new(Code::Forbidden, detail)
        };
        let mut inviter = Caller::load(&mut self.tx, row.inviter.id, self.caller.now).await?.ok_or_else(lapsed)?;
        inviter.maker = row.maker.as_ref().map(|maker| maker.0);
        let holder = self.caller.id();
        let mut draft = self.draft_for(&inviter);
        let given = async {
            let id = draft.accept(row, holder).await?;
            draft.write(Confirmed::WithoutPreview).await.map(|_| id)
        };
        // The refusal is worded for the inviter, and may name what only they can see.
        given.await.map_err(|problem| match problem.code {
            Code::PersonLeft => {
                Problem::new(Code::PersonLeft, "You were removed after this invitation was made. Ask for a new one.")
            }
            Code::Escalation if holder == inviter.id() => Problem::new(Code::Forbidden, &problem.detail),
            Code::Escalation if inviter.maker.is_some_and(|maker| maker.id == holder) => Problem::new(
                Code::Forbidden,
                "A token of yours made this invitation, so it cannot outlast your own rights.",
            ),
            _ if problem.status < 500 => lapsed(),
            _ => problem,
        })
    }
}
