//! The installation's users, as operators and tokens with the scope `provision` manage them.

use orgtree_core::{
    ids::PrincipalId,
    limits::PAGE_MAX,
    problem::Problem,
    wire::{CountedPage, NewUser, Page, Paging, PrincipalKind, User, UserFilter, UserPatch},
};
use orgtree_db::Reads;
use orgtree_files::{Spool, spreadsheet::Spreadsheet};
use orgtree_store::{
    self as store,
    paging::Window,
    principals::{Filter, PrincipalRow},
};

use super::operations;
use crate::{
    Actor, Result,
    kernel::{
        change::Confirmed,
        edits::{IfMatch, text},
        work::Work,
    },
};

const HEADER: [&str; 8] = ["name", "email", "key", "active", "operator", "last sign-in", "created", "id"];

fn row(user: User) -> [String; HEADER.len()] {
    let User { id, email, name, key, active, operator, created_at, last_sign_in_at, .. } = user;
    [
        Some(name),
        email,
        key,
        text(Some(active)),
        text(Some(operator)),
        text(last_sign_in_at),
        text(Some(created_at)),
        text(Some(id)),
    ]
    .map(Option::unwrap_or_default)
}

fn filter(users: UserFilter) -> Filter {
    Filter { kind: Some(PrincipalKind::User), users, ..Filter::default() }
}

impl Actor {
    pub async fn users(&self, asked: UserFilter, paging: Paging) -> Result<CountedPage<User>> {
        let window = Window::new(&paging)?;
        let mut work = self.read().await?;
        let page = work.users(&asked, &window).await?;
        let total = match asked.count {
            Some(true) => Some(store::principals::count(&mut work.tx, filter(asked), &window).await?),
            _ => None,
        };
        Ok(CountedPage::new(page, total))
    }

    /// One row for each user who matches.
    pub async fn users_file(&self, asked: UserFilter, paging: Paging) -> Result<Spool> {
        let mut window = Some(Window { limit: PAGE_MAX as usize, after: None, ..Window::new(&paging)? });
        let mut work = self.read().await?;
        let mut file = Spreadsheet::new(HEADER).await?;
        while let Some(this) = window {
            let Page { items, next_cursor } = work.users(&asked, &this).await?;
            file.add(items.into_iter().map(row)).await?;
            window = this.following(next_cursor)?;
        }
        file.finish().await
    }

    pub async fn user(&self, id: PrincipalId) -> Result<User> {
        let mut work = self.read().await?;
        work.user_to_provision(id).await?;
        work.user_view(id).await
    }

    pub async fn create_user(&self, new: NewUser) -> Result<User> {
        let operation = operations::create(new);
        let mut work = self.write_for(&operation).await?;
        let id = work.apply(operation).await?;
        let view = work.user_view(id).await?;
        work.commit(view).await
    }

    pub async fn update_user(&self, id: PrincipalId, asked: UserPatch, if_match: IfMatch) -> Result<User> {
        let operation = operations::update(id, asked);
        let mut work = self.write_for(&operation).await?;
        let version = work.user_to_provision(id).await?.version;
        work.apply_if(operation, if_match.check(version), Confirmed::WithoutPreview).await?;
        let view = work.user_view(id).await?;
        work.commit(view).await
    }
}

impl<X: Reads> Work<X> {
    async fn users(&mut self, asked: &UserFilter, window: &Window) -> Result<Page<User>> {
        self.caller.require_provisioner("list all users")?;
        let Page { items, next_cursor } = store::principals::list(&mut self.tx, filter(asked.clone()), window).await?;
        Ok(Page { items: self.user_views(items).await?, next_cursor })
    }

    async fn user_views(&mut self, users: Vec<PrincipalRow>) -> Result<Vec<User>> {
        let sign_ins =
            store::audit::last_sign_ins(&mut self.tx, &Vec::from_iter(users.iter().map(|user| user.who.id))).await?;
        let view = |user: PrincipalRow| User {
            id: user.who.id,
            email: user.who.email,
            name: user.who.name,
            key: user.key,
            active: user.who.active,
            operator: user.operator,
            has_password: user.password_hash.is_some(),
            created_at: user.created_at,
            last_sign_in_at: sign_ins.get(&user.who.id).copied(),
            version: user.version,
        };
        Ok(users.into_iter().map(view).collect())
    }

    async fn user_view(&mut self, id: PrincipalId) -> Result<User> {
        let rows = store::principals::by_ids(&mut self.tx, vec![id]).await?;
        self.user_views(rows).await?.pop().ok_or_else(|| Problem::not_found("user"))
    }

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
}
