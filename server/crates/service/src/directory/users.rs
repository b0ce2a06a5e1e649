//! A directory's users. It lists anyone, but the account is its to change only if it made that account.

use std::collections::BTreeSet;

use orgtree_core::{
    ids::PrincipalId,
    problem::{Code, Problem},
    text::Email,
    wire::PrincipalKind,
};
use orgtree_db::{Json, Reads, WriteTx};
use orgtree_scim::{
    Document, Outcome,
    document::{self, Profile},
    filter::Filter,
    quoted,
    schema::USER,
    search::{Pager, Projection},
};
use orgtree_store::{
    self as store,
    directories::{
        self, groups,
        users::{self, Entry, Keys},
    },
    locks::Strength,
    principals::PrincipalRow,
};
use serde_json::Value;

use super::{DirectoryRequest, Revision};
use crate::{
    Result,
    kernel::{change::Confirmed, edits::patch, events::Note},
};

/// An account that somebody else has deactivated is not shown as active.
pub fn document(entry: Entry, url: &str) -> Document {
    let Json(mut attributes) = entry.attributes;
    if let Some(active) = attributes.get_mut("active") {
        *active = (entry.is_active && entry.has_active_account).into();
    }
    document::complete(attributes, &USER, url, entry.user, [entry.created_at, entry.updated_at])
}

/// A user's account, and how far it is the directory's.
struct Account {
    row: PrincipalRow,
    /// It is not stored yet.
    is_new: bool,
    /// The directory made it, and it is no operator's.
    is_own: bool,
    /// That, and it holds nothing outside the directory's org. Only then does its address, and whether it is active,
    /// concern nobody else.
    is_wholly_own: bool,
    /// It is deactivated, and by this directory.
    is_suspended: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    Active,
    Inactive,
    Deleted,
}

fn taken(detail: String) -> Problem {
    Problem::new(Code::KeyTaken, detail)
}

impl<X: Reads> DirectoryRequest<X> {
    async fn entry(&mut self, keys: Keys<'_>) -> Result<Option<Entry>> {
        users::find(&mut self.work.tx, self.org.no(), keys).await
    }

    pub(super) async fn user(&mut self, id: PrincipalId) -> Result<Entry> {
        self.entry(Keys { user: Some(id), ..Keys::default() }).await?.ok_or_else(|| Problem::not_found("user"))
    }

    pub(super) async fn find_users(
        &mut self,
        filter: Option<Filter>,
        shown: &Projection,
        page: &mut Pager,
    ) -> Result<()> {
        let tx = &mut self.work.tx;
        let org = self.org.no();
        let url = &self.url;
        let Some(filter) = filter else {
            let (skipped, size) = page.wanted();
            let entries = users::page(tx, org, skipped, size).await?.into_iter();
            page.count(users::count(tx, org).await?, entries.map(|entry| shown.applied_to(document(entry, url))));
            return Ok(());
        };
        let keys = Keys {
            user: filter.requires("id").and_then(|id| id.parse().ok()),
            user_name: filter.requires("userName"),
            external_id: filter.requires("externalId"),
            addresses: filter.requires("emails.value"),
        };
        users::each(tx, org, keys, &mut |entry| {
            let user = document(entry, url);
            if filter.matches(&user) {
                page.count(1, page.wants_the_next().then(|| shown.applied_to(user)));
            }
        })
        .await
    }
}

impl DirectoryRequest<WriteTx> {
    /// Someone whose address has an account gets that one, unless it was a leaver's.
    pub(super) async fn create_user(&mut self, mut attributes: Document) -> Outcome<PrincipalId> {
        let profile = Profile::of(&attributes)?;
        self.check_user_name(&attributes, None).await?;
        let account = match self.account_with(profile.address.as_ref(), document::external_id(&attributes)?).await? {
            Some(account) => account,
            None => {
                let mut row = PrincipalRow::new(PrincipalKind::User, profile.name.to_string(), self.work.caller.now);
                row.who.email = profile.address.map(Email::into_string);
                row.email_verified = row.who.email.is_some();
                Account { row, is_new: true, is_own: true, is_wholly_own: true, is_suspended: false }
            }
        };
        attributes.entry("active").or_insert(true.into());
        let id = account.row.who.id;
        directories::forget_deletion(&mut self.work.tx, self.org.no(), id).await?;
        self.save_user(account, None, attributes, true).await.map(|()| id)
    }

    pub(super) async fn revise_user(&mut self, id: PrincipalId, revision: Revision) -> Outcome<()> {
        let before = self.user(id).await?;
        let (attributes, tells_standing) = match revision {
            Revision::Whole(mut whole) => {
                let tells_standing = whole.contains_key("active");
                whole.entry("active").or_insert(before.is_active.into());
                (whole, tells_standing)
            }
            Revision::Edits(edits) => {
                let mut edited = before.attributes.0.clone();
                edits.iter().try_for_each(|edit| edit.apply(&mut edited))?;
                let tells_standing = edited.contains_key("active") && edits.iter().any(|edit| edit.is_of("active"));
                (edited, tells_standing)
            }
        };
        self.check_user_name(&attributes, Some(id)).await?;
        let account = self.account_of(id).await?;
        self.save_user(account, Some(before), attributes, tells_standing).await
    }

    /// The account stays, since the log refers to it.
    pub(super) async fn delete_user(&mut self, id: PrincipalId) -> Result<()> {
        self.user(id).await?;
        let account = self.account_of(id).await?;
        if account.is_wholly_own {
            self.work.vacate(&account.row).await?;
        }
        let mut changed = vec!["removed from the directory".into()];
        changed.extend(self.set_standing(&account, Standing::Deleted).await?);
        users::delete(&mut self.work.tx, self.org.no(), id).await?;
        self.note(&account.row, changed, &account.row.who.name);
        Ok(())
    }

    async fn check_user_name(&mut self, attributes: &Document, own: Option<PrincipalId>) -> Result<()> {
        let Some(name) = document::text(attributes, "userName") else { return Ok(()) };
        match self.entry(Keys { user_name: Some(name), ..Keys::default() }).await? {
            Some(other) if Some(other.user) != own => {
                Err(taken(format!("Another user has the userName {}.", quoted(name))))
            }
            _ => Ok(()),
        }
    }

    async fn account_of(&mut self, id: PrincipalId) -> Result<Account> {
        store::locks::accounts(&mut self.work.tx, &[id], Strength::Whole).await?;
        let row = store::principals::get(&mut self.work.tx, id).await?.ok_or_else(|| Problem::not_found("user"))?;
        let tx = &mut self.work.tx;
        let own = store::provisioned::by(tx, id, self.org.id.0).await?.filter(|_| !row.operator);
        Ok(Account {
            is_new: false,
            is_own: own.is_some(),
            is_wholly_own: own.is_some() && !users::holds_outside(tx, id, &self.org.path, self.work.caller.now).await?,
            is_suspended: own.is_some_and(|own| own.is_suspended) && !row.who.active,
            row,
        })
    }

    async fn account_with(&mut self, address: Option<&Email>, external_id: Option<&str>) -> Result<Option<Account>> {
        let Some(address) = address else { return Ok(None) };
        let Some(holder) = store::principals::by_email(&mut self.work.tx, address.as_str()).await? else {
            return Ok(None);
        };
        let id = holder.who.id;
        if self.entry(Keys { user: Some(id), ..Keys::default() }).await?.is_some() {
            return Err(taken(format!("Another user of this directory has the address {address}.")));
        }
        let mut account = self.account_of(id).await?;
        let former = directories::deleted_among(&mut self.work.tx, self.org.no(), &[id]).await?.remove(&id).flatten();
        if former.zip(external_id).is_some_and(|(former, new)| former != new) {
            return self.free_address(account, address).await.map(|()| None);
        }
        let here = [self.org.path.clone()];
        // Whoever typed the address into an invitation would otherwise get this person's groups.
        if !account.is_own
            && !store::principals::unverified_strangers(&mut self.work.tx, vec![id], &here).await?.is_empty()
        {
            return Err(taken(format!(
                "An account has the address {address}, but nobody has verified it, and it holds nothing in this org. If it \
                 is this person's, give it a role here first."
            )));
        }
        // A returner's old account, whose address changed while it was in use.
        let mut draft = self.work.draft();
        if account.is_wholly_own && !account.row.email_verified && draft.is_unclaimed(id, &[]).await? {
            account.row.email_verified = true;
            draft.put_account(account.row.clone()).await?;
            draft.write(Confirmed::WithoutPreview).await?;
            account.row.version += 1;
        }
        Ok(Some(account))
    }

    /// Takes the address from a leaver's account, so that somebody new can have it without having their past.
    async fn free_address(&mut self, leaver: Account, address: &Email) -> Result<()> {
        if !leaver.is_wholly_own || leaver.row.who.active {
            return Err(taken(format!(
                "The address {address} is that of someone whom this directory has deleted under another externalId, and \
                 whose account is still in use. An operator can give that account another address."
            )));
        }
        let mut user = leaver.row.clone();
        user.who.email = None;
        user.email_verified = false;
        let mut draft = self.work.draft();
        draft.edit_user(&leaver.row, user).await?;
        draft.write(Confirmed::WithoutPreview).await.map(drop)
    }

    /// Unless the request tells whether they are active, it leaves their access alone.
    async fn save_user(
        &mut self,
        mut account: Account,
        before: Option<Entry>,
        attributes: Document,
        tells_standing: bool,
    ) -> Outcome<()> {
        let id = account.row.who.id;
        let now = self.work.caller.now;
        let name_before = account.row.who.name.clone();
        let mut profile = Profile::of(&attributes)?;
        let external_id = document::external_id(&attributes)?;
        let was = before.as_ref().map(|before| &before.attributes.0);
        let mut changed = match was {
            Some(was) => differences(was, &attributes),
            None if account.is_new => Vec::new(),
            None => vec!["added to the directory".into()],
        };

        // To take `active` away says nothing, and so lets nobody back in.
        let said = attributes.get("active").and_then(Value::as_bool);
        let is_active = said.or(before.as_ref().map(|before| before.is_active)).unwrap_or(true);
        // Entra puts its object id in front of the `userName` of someone whom it soft-deletes.
        let has_emails = document::values(attributes.get("emails")).next().is_some();
        profile.address.take_if(|_| !is_active && !has_emails);
        self.describe(&mut account, was.map(Profile::of).transpose()?, profile).await?;
        if tells_standing {
            let standing = if is_active { Standing::Active } else { Standing::Inactive };
            changed.extend(self.set_standing(&account, standing).await?);
        }
        if was != Some(&attributes) {
            let addresses = Vec::from_iter(document::values(attributes.get("emails"))).join(" ");
            let keys = Keys {
                user: None,
                user_name: document::text(&attributes, "userName"),
                external_id,
                addresses: Some(&addresses),
            };
            let attributes = Json(attributes.clone());
            let entry =
                Entry { user: id, attributes, is_active, has_active_account: true, created_at: now, updated_at: now };
            users::put(&mut self.work.tx, self.org.no(), &entry, keys).await?;
        }
        self.note(&account.row, changed, &name_before);
        Ok(())
    }

    /// Gives an account the name and the address that have changed in the directory, as far as they are its to give.
    async fn describe(&mut self, account: &mut Account, was: Option<Profile>, is: Profile) -> Result<()> {
        let row = &mut account.row;
        let mut changed = Vec::new();
        let name = Some(is.name).filter(|name| account.is_own && was.as_ref().is_none_or(|was| was.name != *name));
        patch(&mut row.who.name, name.map(|name| name.into_string()), "name", &mut changed);
        let is_new = |address: &Email| was.as_ref().is_some_and(|was| was.address.as_ref() != Some(address));
        let address = is.address.filter(|address| account.is_wholly_own && is_new(address)).map(Email::into_string);
        if address.is_some() && address != row.who.email {
            let own_groups = groups::joined_by(&mut self.work.tx, self.org.no(), row.who.id).await?;
            row.email_verified = self.work.draft().is_unclaimed(row.who.id, &own_groups).await?
                && self.work.draft().could_give_all_held_by(row.who.id).await?;
            patch(&mut row.who.email, Some(address), "email", &mut changed);
        }
        if changed.is_empty() {
            return Ok(());
        }
        let mut draft = self.work.draft();
        draft.put_account(row.clone()).await?;
        draft.write(Confirmed::WithoutPreview).await.map(drop)
    }

    /// The one change to access that a request about a user makes. Returns what it did to the account, for the log.
    async fn set_standing(&mut self, account: &Account, standing: Standing) -> Result<Option<String>> {
        let id = account.row.who.id;
        let org = self.org.no();
        let stays = standing == Standing::Active;
        let reactivates = stays && account.is_suspended;
        let deactivates = !stays && account.is_wholly_own && account.row.who.active;
        let is_removed = standing == Standing::Deleted || (!stays && !account.is_wholly_own);

        let tx = &mut self.work.tx;
        let awaiting = groups::awaiting(tx, org, id).await?;
        let mut returning = groups::dormant_in(tx, id).await?;
        returning.retain(|(group, _)| stays && awaiting.contains(group));
        // Also where the account is deactivated, since somebody else may reactivate it.
        let left = if standing == Standing::Inactive { groups::joined_by(tx, org, id).await? } else { Vec::new() };
        match standing {
            Standing::Inactive => groups::set_dormant(tx, &left, &[id], true).await?,
            Standing::Active | Standing::Deleted => groups::set_dormant(tx, &awaiting, &[id], false).await?,
        };

        let mut draft = self.work.draft();
        draft.records.provisioner = Some(self.org.id.0);
        if account.is_new {
            draft.add_user(account.row.clone(), Some(&self.org))?;
        }
        if reactivates || deactivates {
            draft.set_active_by_roles(id, stays).await?;
        }
        if is_removed {
            draft.remove_holdings(self.org.id, id).await?;
        }
        for (group, end) in returning {
            draft.rejoin(group, id, end).await?;
        }
        for group in left {
            draft.follow_directory(group, &[(id, false)]).await?;
        }
        draft.write(Confirmed::WithoutPreview).await?;

        Ok(reactivates.then_some("reactivated").or(deactivates.then_some("deactivated")).map(String::from))
    }

    fn note(&mut self, user: &PrincipalRow, changed: Vec<String>, name_before: &str) {
        if !changed.is_empty() {
            self.work.record(Note::principal("user.update", &user.who).at(&self.org).changed(changed, name_before));
        }
    }
}

/// For the log, which names what has changed and keeps no values.
fn differences(was: &Document, is: &Document) -> Vec<String> {
    let names =
        BTreeSet::from_iter(was.keys().chain(is.keys())).into_iter().filter(|name| was.get(*name) != is.get(*name));
    let plainly = |name: &String| if name.contains(':') { "employment details" } else { name }.to_owned();
    names.map(|name| format!("{} in the directory", plainly(name))).collect()
}
