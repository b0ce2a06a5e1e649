//! A directory's groups. They are defined at its org, and it sees only those that it made.

use std::collections::BTreeSet;

use orgtree_core::{
    ids::PrincipalId,
    limits::BATCH_ITEMS,
    problem::{Code, Problem},
    text::Name,
    wire::PrincipalKind::Group,
};
use orgtree_db::{Reads, WriteTx};
use orgtree_scim::{
    Document, Outcome, document,
    filter::Filter,
    patch::MemberChanges,
    quoted,
    schema::{GROUP, MEMBERS, USER},
    search::{Pager, Projection},
};
use orgtree_store::{
    self as store,
    directories::{
        self,
        groups::{self, Entry},
        users,
    },
};
use serde_json::json;

use super::{DirectoryRequest, Revision};
use crate::{Result, groups::operations, kernel::change::Confirmed};

fn attributes(entry: &Entry) -> Document {
    let given = [("displayName", Some(&entry.name)), ("externalId", entry.external_id.as_ref())];
    given.into_iter().filter_map(|(name, value)| Some((name.into(), value?.as_str().into()))).collect()
}

impl<X: Reads> DirectoryRequest<X> {
    async fn group(&mut self, id: PrincipalId) -> Result<Entry> {
        groups::list(&mut self.work.tx, self.org.no(), Some(id), None)
            .await?
            .pop()
            .ok_or_else(|| Problem::not_found("group"))
    }

    async fn group_document(&mut self, entry: &Entry, with_members: bool) -> Result<Document> {
        let mut group = attributes(entry);
        if with_members {
            let members = groups::members(&mut self.work.tx, entry.group).await?.into_iter();
            let member = |id| json!({ "value": id, "$ref": format!("{}{}/{id}", self.url, USER.endpoint) });
            group.insert(MEMBERS.into(), members.map(member).collect());
        }
        Ok(document::complete(group, &GROUP, &self.url, entry.group, [entry.created_at, entry.updated_at]))
    }

    /// The answer to a patch lists the members of a large group only if they are asked for, or each patch would cost as
    /// much as the whole group.
    pub(super) async fn shown_group(
        &mut self,
        id: PrincipalId,
        shown: &Projection,
        is_patch: bool,
    ) -> Result<Document> {
        let entry = self.group(id).await?;
        let may_spare = is_patch && shown.shows(MEMBERS) && !shown.asks_for(MEMBERS);
        let spares = may_spare && groups::has_more_members_than(&mut self.work.tx, id, BATCH_ITEMS).await?;
        self.group_document(&entry, shown.shows(MEMBERS) && !spares).await
    }

    pub(super) async fn find_groups(
        &mut self,
        filter: Option<Filter>,
        shown: &Projection,
        page: &mut Pager,
    ) -> Result<()> {
        let filter = filter.unwrap_or(Filter::All(Vec::new()));
        let id = filter.requires("id").and_then(|id| id.parse().ok());
        for entry in groups::list(&mut self.work.tx, self.org.no(), id, filter.requires("displayName")).await? {
            if !filter.matches(&self.group_document(&entry, filter.mentions(MEMBERS)).await?) {
                continue;
            }
            let wanted = match page.wants_the_next() {
                true => Some(shown.applied_to(self.group_document(&entry, shown.shows(MEMBERS)).await?)),
                false => None,
            };
            page.count(1, wanted);
        }
        Ok(())
    }
}

impl DirectoryRequest<WriteTx> {
    pub(super) async fn create_group(&mut self, mut new: Document) -> Outcome<PrincipalId> {
        let name = document::required_name(&new, "displayName")?;
        if let Some(id) = self.brought_back(&name).await? {
            return self.revise_group(id, Revision::Whole(new)).await.map(|()| id);
        }
        let roster = MemberChanges::of(&mut new)?;
        self.check_group_name(&name, None).await?;
        let id = self.work.apply(operations::create(Group, self.org.id.into(), name.clone())).await?;
        let now = self.work.caller.now;
        let external_id = document::external_id(&new)?.map(String::from);
        let entry = Entry { group: id, name: name.into_string(), external_id, created_at: now, updated_at: now };
        groups::put(&mut self.work.tx, self.org.no(), &entry).await?;
        self.set_members(id, roster).await.map(|_| id)
    }

    /// The group of this name that the directory has deleted, if that is still there or has been brought back. It is the
    /// directory's again.
    async fn brought_back(&mut self, name: &Name) -> Result<Option<PrincipalId>> {
        let (tx, org) = (&mut self.work.tx, self.org.no());
        let namesakes = groups::names_like(tx, org, name.as_str()).await?.into_iter();
        let namesakes = namesakes.filter(|(_, other)| other.to_lowercase() == name.as_str().to_lowercase());
        let deleted = directories::deleted_among(tx, org, &Vec::from_iter(namesakes.map(|(id, _)| id))).await?;
        let Some(id) = deleted.into_keys().min() else { return Ok(None) };
        groups::give_back(tx, org, id, self.work.caller.now).await.map(|()| Some(id))
    }

    pub(super) async fn revise_group(&mut self, id: PrincipalId, revision: Revision) -> Outcome<()> {
        let before = self.group(id).await?;
        directories::forget_deletion(&mut self.work.tx, self.org.no(), id).await?;
        let (roster, group) = match revision {
            Revision::Whole(mut whole) => (MemberChanges::of(&mut whole)?, whole),
            Revision::Edits(edits) => {
                let mut roster = MemberChanges::default();
                let mut group = attributes(&before);
                for edit in edits {
                    if edit.is_of(MEMBERS) { roster.apply(&edit) } else { edit.apply(&mut group) }?;
                }
                (roster, group)
            }
        };
        let name = document::required_name(&group, "displayName")?;
        if name.as_str() != before.name {
            self.check_group_name(&name, Some(id)).await?;
            let (mut row, home) = self.work.managed(Group, id).await?;
            self.work.rename_defined(&mut row, &home, name).await?;
        }
        if self.set_members(id, roster).await? || group != attributes(&before) {
            let external_id = document::external_id(&group)?.map(String::from);
            let entry = Entry { external_id, updated_at: self.work.caller.now, ..before };
            groups::put(&mut self.work.tx, self.org.no(), &entry).await?;
        }
        Ok(())
    }

    /// A group that a policy exempts cannot go, so it is emptied, and stays as one that no directory manages.
    pub(super) async fn delete_group(&mut self, id: PrincipalId) -> Outcome<()> {
        let entry = self.group(id).await?;
        directories::note_deletion(&mut self.work.tx, self.org.no(), id, entry.external_id.as_deref()).await?;
        match self.work.apply(operations::delete(Group, id)).await {
            Err(problem) if problem.code == Code::InUse => {
                self.set_members(id, MemberChanges { is_whole: true, ..MemberChanges::default() }).await?;
                Ok(groups::release(&mut self.work.tx, id).await?)
            }
            outcome => Ok(outcome?),
        }
    }

    /// A group that was made by hand counts too. The directory must not take it over, nor give it a twin.
    async fn check_group_name(&mut self, name: &Name, own: Option<PrincipalId>) -> Result<()> {
        let others = groups::names_like(&mut self.work.tx, self.org.no(), name.as_str()).await?;
        if others.iter().any(|(id, other)| Some(*id) != own && other.to_lowercase() == name.as_str().to_lowercase()) {
            let detail =
                format!("{} already has a group named {}. Rename one of them.", self.org.name, quoted(name.as_str()));
            return Err(Problem::new(Code::KeyTaken, detail));
        }
        Ok(())
    }

    /// Someone whom the directory calls inactive gets nothing by it, and is only noted. Returns whether anything changes.
    async fn set_members(
        &mut self,
        group: PrincipalId,
        MemberChanges { is_whole, mut named }: MemberChanges,
    ) -> Outcome<bool> {
        let tx = &mut self.work.tx;
        if is_whole {
            for member in groups::members(tx, group).await? {
                named.entry(member).or_insert(false);
            }
        }
        let those = |belong: bool| Vec::from_iter(named.iter().filter(|(_, it)| **it == belong).map(|(id, _)| *id));
        let joining = those(true);
        let leaving = those(false);
        let listed = users::listed_among(tx, self.org.no(), &joining).await?;
        let with = |standing: Option<bool>| {
            Vec::from_iter(joining.iter().copied().filter(|id| listed.get(id).copied() == standing))
        };
        // Whoever was added by hand can stay. One whom the directory has deleted is passed over, and so is a
        // group, since groups do not nest.
        let unlisted = with(None);
        if !unlisted.is_empty() {
            let memberships = store::decisions::memberships(tx, &unlisted).await?.into_iter();
            let mut present =
                BTreeSet::from_iter(memberships.filter(|(_, of, _)| *of == group).map(|(member, ..)| member));
            present.extend(directories::deleted_among(tx, self.org.no(), &unlisted).await?.into_keys());
            present.extend(groups::list(tx, self.org.no(), None, None).await?.into_iter().map(|entry| entry.group));
            if let Some(stranger) = unlisted.iter().find(|id| !present.contains(id)) {
                return Err(MemberChanges::stranger(&stranger.to_string()));
            }
        }
        let noted = groups::set_dormant(tx, &[group], &with(Some(false)), true).await?;
        let forgotten = groups::set_dormant(tx, &[group], &leaving, false).await?;
        let members =
            with(Some(true)).into_iter().map(|id| (id, true)).chain(leaving.into_iter().map(|id| (id, false)));
        let mut draft = self.work.draft();
        let changes = draft.follow_directory(group, &Vec::from_iter(members)).await?;
        draft.write(Confirmed::WithoutPreview).await?;
        Ok(changes || noted || forgotten)
    }
}
