//! Creating, editing and moving orgs.

use orgtree_core::{
    change::{GrantFact, OrgFact, Side},
    ids::OrgId,
    moves::{OrgMove, Standing, Target, cycle},
    numbers::OrgNo,
    permission::Permission,
    problem::{Code, Problem},
    role::BuiltIn,
    text::{Key, Name},
    wire::{Handle, NewOrg, OrgPatch},
};
use orgtree_store::{new_id, phrase};

use crate::{
    Result,
    kernel::{
        change::{
            Draft,
            definition::{Definition, Subject},
            known,
        },
        edits::{patch, text},
        events::{Note, PeopleCounted},
        locks::Locks,
        phrasing::{edit_of, org_named, quoted},
    },
};

/// Without a parent, it makes a root.
pub fn create(parent: Option<Handle>, name: Name, key: Option<Key>) -> Definition<OrgId> {
    let sentence = match &parent {
        Some(parent) => phrase!["Create ", quoted(&name), " in ", org_named(parent)],
        None => phrase!["Create ", quoted(&name), " as a separate organisation"],
    };
    let subject = Subject::NewOrg { name: name.clone(), parent: parent.clone() };
    let definition = Definition::new(sentence, Locks::trees(&parent), |draft| {
        Box::pin(async {
            draft.create_org(NewOrg { parent_org_id: draft.id_if("parentOrgId", parent)?, name, key }).await
        })
    });
    definition.about(subject).open_to_trial()
}

/// `None` leaves a field alone.
pub fn update(
    org: Handle,
    name: Option<Name>,
    key: Option<Option<Key>>,
    parent: Option<Option<Handle>>,
    billing: Option<Option<Handle>>,
) -> Definition {
    let stays = parent.iter().flatten().map(|parent| phrase!["it stays in ", org_named(parent)]);
    let is_billed = billing.iter().map(|billing| match billing {
        Some(billing) => phrase!["it is billed to ", org_named(billing)],
        None => phrase!["it inherits its billing org"],
    });
    let sentence = edit_of(org_named(&org), &name, &key, stays.chain(is_billed).collect());
    let definition = Definition::new(sentence, Locks::trees([&org]), |draft| {
        Box::pin(async {
            let parent_org_id = parent.map(|parent| draft.id_if("parentOrgId", parent)).transpose()?;
            let billing_org_id = billing.map(|billing| draft.id_if("billingOrgId", billing)).transpose()?;
            draft.update_org(draft.id("orgId", org)?, OrgPatch { name, key, parent_org_id, billing_org_id }).await
        })
    });
    definition.open_to_trial()
}

/// Without a parent, it becomes a root.
pub fn move_to(org: Handle, parent: Option<Handle>) -> Definition {
    let sentence = match &parent {
        Some(parent) => phrase!["Move ", org_named(&org), " to ", org_named(parent)],
        None => phrase!["Make ", org_named(&org), " a separate organisation"],
    };
    let definition = Definition::new(sentence, Locks::trees(parent.iter().chain([&org])), |draft| {
        Box::pin(async { draft.move_org(draft.id("orgId", org)?, draft.id_if("newParentOrgId", parent)?).await })
    });
    definition.open_to_trial()
}

impl Draft<'_> {
    pub async fn create_org(&mut self, new: NewOrg) -> Result<OrgId> {
        let no = self.next_number::<OrgNo>().await?;
        let parent = self.org_if_named(new.parent_org_id).await?;
        let id = self.add_org(no, parent, new.name.into_string(), text(new.key))?;
        self.loaded.orgs.insert(id, no);
        self.note_new_org(no)?;
        if parent.is_none() {
            self.own_root(no).await?;
        }
        Ok(id)
    }

    /// `create_org` for a parent that is loaded, and without its audit event.
    pub fn add_org(&mut self, no: OrgNo, parent: Option<OrgNo>, name: String, key: Option<String>) -> Result<OrgId> {
        match parent {
            Some(parent) => self.require(parent.node(), Permission::OrgCreate)?,
            None => self.caller()?.require_operator("create a root org")?,
        }
        let id = new_id();
        let parent = parent.map(|parent| parent.0);
        self.change.set_org_fact(no, OrgFact { id, parent, name, key, billing: None, deleted_at: None });
        Ok(id)
    }

    pub fn note_new_org(&mut self, org: OrgNo) -> Result<()> {
        let place = self.place(org)?;
        let parent = self.place_if(place.path.parent().last_no())?;
        self.record(Note::org("org.create", &place).at(parent.as_ref()));
        Ok(())
    }

    /// Whoever makes a root becomes its owner.
    async fn own_root(&mut self, org: OrgNo) -> Result<()> {
        let grant =
            GrantFact { org: org.0, holder: self.caller()?.id(), role: BuiltIn::Owner.into(), expires_at: None };
        self.principal(grant.holder).await?;
        let same = self.same_grant(&grant).await?;
        let id = same.map_or_else(new_id, |(id, _)| id);
        self.root_grants.insert(org, (id, same.map(|(_, earlier)| earlier)));
        self.change.set_grant(id, Some(grant));
        Ok(())
    }

    /// Takes that back, for a root that the same change gives a parent again.
    pub(super) fn disown_root(&mut self, org: OrgNo) {
        let made = self.root_grants.remove(&org);
        if let Some((id, earlier)) = made.filter(|(id, _)| self.change.grants().get(Side::After, *id).is_some()) {
            self.change.set_grant(id, earlier);
        }
    }

    async fn update_org(&mut self, id: OrgId, asked: OrgPatch) -> Result<()> {
        let org = self.org(id).await?;
        self.require(org.node(), Permission::OrgUpdate)?;
        let parent = known(self.change.after().org_fact(org))?.parent_no().and_then(|parent| self.shown_org(parent));
        if asked.parent_org_id.is_some_and(|asked| asked != parent.map(|parent| parent.id)) {
            let detail = format!("An edit cannot change the parent. Use POST /orgs/{id}:move, after :previewMove.");
            return Err(Problem::new(Code::UseMove, detail));
        }
        let billing = match asked.billing_org_id {
            Some(billing) => Some(self.org_if_named(billing).await?),
            None => None,
        };
        let root = |org: OrgNo| self.change.after().root(org.node());
        if billing.flatten().is_some_and(|billing| root(billing) != root(org)) {
            return Err(Problem::invalid("billingOrgId", "must be an org in the same tree"));
        }
        self.describe_org(org, text(asked.name), asked.key.map(text), billing)
    }

    /// `update_org` for an org that is loaded. `None` leaves a field alone.
    pub fn describe_org(
        &mut self,
        org: OrgNo,
        name: Option<String>,
        key: Option<Option<String>>,
        billing: Option<Option<OrgNo>>,
    ) -> Result<()> {
        self.require(org.node(), Permission::OrgUpdate)?;
        let mut fact = known(self.change.after().org_fact(org))?.clone();
        let before = fact.clone();
        let mut changed = Vec::new();
        patch(&mut fact.name, name, "name", &mut changed);
        patch(&mut fact.key, key, "key", &mut changed);
        patch(&mut fact.billing, billing.map(|billing| billing.map(|org| org.0)), "billing org", &mut changed);
        if !changed.is_empty() {
            let key = fact.key.clone();
            self.change.set_org_fact(org, fact);
            let note = Note::org("org.update", &self.place(org)?).changed(changed, &before.name);
            self.record(note.value("key", before.key, key));
        }
        Ok(())
    }

    async fn move_org(&mut self, id: OrgId, parent: Option<OrgId>) -> Result<()> {
        let org = self.org(id).await?;
        let parent = self.org_if_named(parent).await?;
        let was_root = self.at_parent(org).is_none();
        if let Some(note) = self.reparent_org(org, parent)? {
            self.record(note.summarised(PeopleCounted::At(org.node())));
        }
        if parent.is_none() && !was_root { self.own_root(org).await } else { Ok(()) }
    }

    /// `move_org` for orgs that are loaded. Returns its audit event, unless the org stays.
    pub fn reparent_org(&mut self, org: OrgNo, parent: Option<OrgNo>) -> Result<Option<Note>> {
        let fact = known(self.change.after().org_fact(org))?.clone();
        let name = self.name(org.node());
        let granted = self.change.granted(org.node());
        let at_parent = self.at_parent(org);
        let ends = parent.map(|parent| (parent, self.name(parent.node()), self.change.granted(parent.node())));
        // Depth is left to the laws.
        let target = ends.as_ref().map(|(parent, name, granted)| Target {
            name,
            standing: Standing { granted, effective: granted },
            depth: 0,
            inside_item: self.change.after().is_in_subtree(parent.node(), org),
            is_current: fact.parent_no() == Some(*parent),
        });
        let rules = OrgMove {
            name: &name,
            granted: &granted,
            at_parent: at_parent.as_ref(),
            levels: 0,
            target,
            mover_is_operator: self.caller()?.me.operator,
            max_depth: 0,
        };
        if parent.is_some() {
            self.unless_only_noted(org.node(), rules.authorise_ends())
        } else {
            rules.authorise_ends()
        }?;
        if rules.changes_nothing() {
            return Ok(None);
        }
        if target.is_some_and(|target| target.inside_item) {
            self.block(cycle(&name));
            return Ok(None);
        }
        let (from, to) = (self.place_if(fact.parent_no())?, self.place_if(parent)?);
        let note = Note::org("org.move", &self.place(org)?).between(from.as_ref(), to.as_ref());
        self.change.set_org_fact(org, OrgFact { parent: parent.map(|parent| parent.0), ..fact });
        self.disown_root(org);
        Ok(Some(note.affecting(self.change.after().contents(org.node()))))
    }
}
