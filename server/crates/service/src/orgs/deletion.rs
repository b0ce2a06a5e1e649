//! Deleting an org, and restoring it.

use orgtree_core::{
    change::{Need, Node, OrgFact, ResourceFact},
    ids::OrgId,
    numbers::OrgNo,
    path::Path,
    permission::Permission,
    problem::{Code, Problem},
    text::counted,
    wire::{Counts, Handle},
};
use orgtree_store::{self as store, facts::select, phrase};

use crate::{
    Result,
    kernel::{
        change::{Draft, definition::Definition, known, lookups::parent_deleted},
        events::{Note, PeopleCounted},
        locks::Locks,
        phrasing::org_named,
    },
};

fn not_empty(name: &str, counts: Counts) -> Option<Problem> {
    let contents =
        [(counts.orgs.saturating_sub(1), "sub-org", "sub-orgs"), (counts.resources, "resource", "resources")];
    let contents: Vec<String> =
        contents.iter().filter(|(count, ..)| *count > 0).map(|(count, one, many)| counted(*count, one, many)).collect();
    (!contents.is_empty()).then(|| {
        let detail =
            format!("{name} still holds {}. Name a new parent for them, or delete them too.", contents.join(" and "));
        Problem::new(Code::NotEmpty, detail)
    })
}

/// What is in it goes to `reparent_to`, or with `cascade` to the trash too.
pub fn delete(org: Handle, reparent_to: Option<Handle>, cascade: Option<bool>) -> Definition {
    let sentence = match (&reparent_to, cascade) {
        (Some(target), _) => phrase!["Delete ", org_named(&org), ", and move what is in it to ", org_named(target)],
        (None, Some(true)) => phrase!["Delete ", org_named(&org), " with all that is in it"],
        (None, _) => phrase!["Delete ", org_named(&org)],
    };
    let definition = Definition::new(sentence, Locks::trees(reparent_to.iter().chain([&org])), move |draft| {
        Box::pin(async move {
            draft.delete_org(draft.id("orgId", org)?, draft.id_if("reparentTo", reparent_to)?, cascade).await
        })
    });
    definition.open_to_trial()
}

pub fn restore(org: Handle) -> Definition {
    Definition::new(phrase!["Restore ", org_named(&org), " from the trash"], Locks::trees([&org]), |draft| {
        Box::pin(async { draft.restore_org(draft.id("orgId", org)?).await })
    })
}

impl Draft<'_> {
    async fn delete_org(&mut self, id: OrgId, target: Option<OrgId>, cascade: Option<bool>) -> Result<()> {
        let org = self.org(id).await?;
        self.require_at_parent(org, Permission::OrgDelete)?;
        match (self.org_if_named(target).await?, cascade.unwrap_or(false)) {
            (Some(_), true) => return Err(Problem::invalid("cascade", "cannot be combined with reparentTo")),
            (Some(target), false) => return self.empty_into("org.delete", org, target).await.map(drop),
            (None, true) => self.authorise_cascade(org).await?,
            (None, false) => not_empty(&self.name(org.node()), self.change.after().contents(org.node()))
                .into_iter()
                .for_each(|problem| self.block(problem)),
        }
        self.note_deletion("org.delete", org, None)?;
        self.set_deleted(org, true)
    }

    /// `delete_org` with `cascade`, for loaded orgs of which none lies below another. Returns all that goes.
    pub async fn trash_orgs(&mut self, orgs: &[OrgNo]) -> Result<Counts> {
        let subtrees = Vec::from_iter(orgs.iter().map(|org| self.change.before().org_path(*org)));
        self.load([select::policies_within(&subtrees)]).await?;
        let mut all = Counts::default();
        for org in orgs.iter().copied() {
            self.require_at_parent(org, Permission::OrgDelete)?;
            self.require_resource_deletion(org)?;
            all = all + self.change.after().contents(org.node());
            self.note_deletion("org.delete", org, None)?;
            self.set_deleted(org, true)?;
        }
        Ok(all)
    }

    fn note_deletion(&mut self, action: &'static str, org: OrgNo, target: Option<OrgNo>) -> Result<()> {
        let place = self.place(org)?;
        let parent = self.place_if(place.path.parent().last_no())?;
        let counted = if target.is_some() { PeopleCounted::IfAlone } else { PeopleCounted::At(org.node()) };
        let target = self.place_if(target)?;
        let note = Note::org(action, &place).at(parent.as_ref()).between(None, target.as_ref());
        self.record(note.affecting(self.change.after().contents(org.node())).summarised(counted));
        Ok(())
    }

    fn set_deleted(&mut self, org: OrgNo, is_deleted: bool) -> Result<()> {
        let fact = known(self.change.after().org_fact(org))?.clone();
        self.change.set_org_fact(org, OrgFact { deleted_at: is_deleted.then(|| self.change.now()), ..fact });
        Ok(())
    }

    /// Moves each live child and all of the org's own resources, in the trash too, and then deletes it. Returns false
    /// if that is blocked.
    pub async fn empty_into(&mut self, action: &'static str, org: OrgNo, target: OrgNo) -> Result<bool> {
        if self.change.after().is_in_subtree(target.node(), org) {
            let detail = format!("The contents of {} must go to an org outside it.", self.name(org.node()));
            self.block(Problem::new(Code::Cycle, detail));
            return Ok(false);
        }
        self.note_deletion(action, org, Some(target))?;
        self.load([select::children(org)]).await?;
        let children = self.change.after().referring::<OrgFact>(org.node()).into_iter();
        for child in Vec::from_iter(children.filter(|(_, child)| child.deleted_at.is_none()).map(|(no, _)| OrgNo(no))) {
            self.reparent_org(child, Some(target))?.into_iter().for_each(|note| self.record(note));
        }
        self.load_need(Need::ExampleResources(vec![org])).await?;
        let after = self.change.after();
        let has_own =
            after.referring::<ResourceFact>(org.node()).iter().any(|(no, _)| !after.is_gone(Node::Resource(*no)));
        if has_own || self.change.receives_resources(org) {
            self.require(org.node(), Permission::ResourceMove)?;
            self.require(target.node(), Permission::ResourceCreate)?;
        }
        self.change.hand_over(org.0, target.0);
        self.set_deleted(org, true)?;
        self.change.mark_emptied(org.0);
        Ok(true)
    }

    /// A cascade may delete only what the caller could delete one by one, so a deny anywhere inside blocks it.
    async fn authorise_cascade(&mut self, org: OrgNo) -> Result<()> {
        let before = self.change.before();
        let arrived = self.change.after().live_below(org.node()).into_iter().filter(|node| self.change.is_moved(*node));
        let stored = arrived.filter_map(Node::org_no).chain([org]).filter(|top| before.org_fact(*top).is_some());
        self.load([select::policies_within(&Path::topmost(stored.map(|top| before.org_path(top))))]).await?;
        self.require_resource_deletion(org)
    }

    /// The policies below the org are loaded.
    fn require_resource_deletion(&self, org: OrgNo) -> Result<()> {
        let is_guarded = |at: &OrgNo| self.change.before().policies_at(at.0).any(|(_, policy)| policy.is_deny());
        let guarded =
            self.change.after().live_below(org.node()).into_iter().filter_map(Node::org_no).filter(is_guarded);
        let mut holding =
            [org].into_iter().chain(guarded).filter(|at| self.change.after().contents(at.node()).resources > 0);
        holding.try_for_each(|at| self.require(at.node(), Permission::ResourceDelete))?;
        self.authorise_deleting_arrivals(org.node())
    }

    /// Restoring what is not in the trash changes nothing, so a retry is safe.
    async fn restore_org(&mut self, id: OrgId) -> Result<()> {
        let org = self.find_org(id).await?.ok_or_else(|| Problem::not_found("org"))?;
        let node = org.node();
        let before = self.change.before();
        if let Some(root) = before.org_line(node).last().filter(|root| !before.is_live(root.node())) {
            let identities = self.caller()?.subject.identities().collect();
            let grants = store::grants::held_at_deleted_roots(&mut self.tx, identities).await?;
            self.change.count_grants(grants.iter().filter(|grant| grant.at.no() == root).map(|grant| grant.fact()));
        }
        if !self.change.sees(node) || self.change.after().is_gone(node) {
            return Err(Problem::not_found("org"));
        }
        if self.change.after().is_live(node) {
            return Ok(());
        }
        self.require_at_parent(org, Permission::OrgDelete)?;
        self.require_at_parent(org, Permission::OrgCreate)?;
        let place = self.place(org)?;
        let parent = self.place_if(place.path.parent().last_no())?;
        if parent.as_ref().is_some_and(|parent| !self.change.after().is_live(parent.no().node())) {
            self.block(parent_deleted(&place.name));
            return Ok(());
        }
        self.record(
            Note::org("org.restore", &place).at(parent.as_ref()).affecting(self.change.after().contents(org.node())),
        );
        self.set_deleted(org, false)
    }
}
