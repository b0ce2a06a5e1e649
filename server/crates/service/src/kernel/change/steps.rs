//! Running operations in a draft: one for a single route, and many for a plan.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};

use orgtree_core::{
    change::NodeNo,
    ids::{GrantId, OrgId, PolicyId, PrincipalId, ResourceId, ShareId},
    numbers::{OrgNo, ResourceNo},
    problem::Problem,
    role::RoleRef,
    text::Email,
    wire::{ChangePage, Handle, Preview},
};
use orgtree_db::WriteTx;
use orgtree_store::{
    facts::select,
    phrases::{Phrase, Piece},
};
use uuid::Uuid;

use super::{
    Confirmed, Draft, Drawn,
    definition::{Definition, Subject},
    known,
};
use crate::{Actor, Result, kernel::work::Work};

/// How the refusal of a ref ends.
pub const UNKNOWN_REF: &str = "which no earlier operation has";

/// What the earlier operations leave for the later ones. It lets each of a long plan cost no more than one of a short plan.
#[derive(Default)]
pub struct Progress {
    /// The id behind each ref.
    pub created: BTreeMap<String, Uuid>,
    /// The new users whose refs are UUIDs, which later steps give as they are.
    pub users: HashMap<PrincipalId, PrincipalId>,
    pub addresses: HashSet<Email>,
    /// Drawn ahead, by table.
    numbers: HashMap<&'static str, VecDeque<i64>>,
}

/// The stored things that some sentences name.
#[derive(Default)]
pub struct Named {
    orgs: BTreeSet<OrgId>,
    resources: BTreeSet<ResourceId>,
    principals: BTreeSet<PrincipalId>,
    roles: BTreeSet<RoleRef>,
    grants: BTreeSet<GrantId>,
    shares: BTreeSet<ShareId>,
    policies: BTreeSet<PolicyId>,
}

impl Named {
    pub fn add(&mut self, sentence: &Phrase) {
        for piece in sentence {
            match piece {
                Piece::Org(Handle::Id(id)) => self.orgs.insert((*id).into()),
                Piece::Resource(id) => self.resources.insert(*id),
                Piece::Principal(id) | Piece::Recipient(id) => self.principals.insert(*id),
                Piece::Role(id @ RoleRef::Custom(_)) => self.roles.insert(*id),
                Piece::Grant(Handle::Id(id)) => self.grants.insert((*id).into()),
                Piece::Share(Handle::Id(id)) => self.shares.insert((*id).into()),
                Piece::Policy(Handle::Id(id)) => self.policies.insert((*id).into()),
                _ => false,
            };
        }
    }
}

/// What some operations would read and draw one by one.
#[derive(Default)]
pub struct Preparation {
    named: Named,
    granted: Vec<(OrgId, PrincipalId)>,
    new_orgs: usize,
    new_resources: usize,
}

impl Preparation {
    pub fn add<T>(&mut self, operation: &Definition<T>) {
        self.named.add(&operation.sentence);
        match &operation.subject {
            Some(Subject::NewOrg { .. }) => self.new_orgs += 1,
            Some(Subject::NewResource { .. }) => self.new_resources += 1,
            Some(Subject::NewGrant { org: Handle::Id(org), holder }) => self.granted.push((OrgId(*org), *holder)),
            _ => {}
        }
    }
}

impl Draft<'_> {
    /// Reads all that is named, whether or not the caller can see it.
    pub async fn load_named(&mut self, named: Named) -> Result<()> {
        let selections = [
            select::orgs_by_id(&Vec::from_iter(named.orgs)),
            select::resources_by_id(&Vec::from_iter(named.resources)),
            select::principals(&Vec::from_iter(named.principals)),
            select::roles(&Vec::from_iter(named.roles)),
            select::grants(&Vec::from_iter(named.grants)),
            select::shares(&Vec::from_iter(named.shares)),
            select::policies(&Vec::from_iter(named.policies)),
        ];
        for node in self.load(selections).await? {
            match node.no() {
                NodeNo::Org(no) => drop(self.loaded.orgs.insert(self.org_id(no)?, no)),
                NodeNo::Resource(no) => drop(self.loaded.resources.insert(self.resource_id(no)?, no)),
            }
        }
        Ok(())
    }

    /// Operations rely on it having been done for them.
    pub async fn prepare(&mut self, preparation: Preparation) -> Result<()> {
        let Preparation { named, granted, new_orgs, new_resources } = preparation;
        self.load_named(named).await?;
        let granted = granted.into_iter().filter_map(|(org, holder)| Some((*self.loaded.orgs.get(&org)?, holder)));
        let (orgs, holders): (HashSet<OrgNo>, HashSet<PrincipalId>) = granted.unzip();
        self.load([select::grants_at(&Vec::from_iter(orgs)).held_by(Some(&Vec::from_iter(holders)))]).await?;
        self.draw_ahead::<OrgNo>(new_orgs).await?;
        self.draw_ahead::<ResourceNo>(new_resources).await
    }

    async fn run_alone<T>(&mut self, operation: Definition<T>) -> Result<T> {
        let mut preparation = Preparation::default();
        preparation.add(&operation);
        self.prepare(preparation).await?;
        (operation.edits)(self).await
    }

    /// Draws the numbers of many new orgs or resources with one statement.
    pub async fn draw_ahead<N: Drawn>(&mut self, count: usize) -> Result<()> {
        if count > 0 {
            let numbers = self.draw_in(N::TABLE, count).await?;
            self.progress.numbers.entry(N::TABLE).or_default().extend(numbers);
        }
        Ok(())
    }

    pub async fn next_number<N: Drawn>(&mut self) -> Result<N> {
        match self.progress.numbers.get_mut(N::TABLE).and_then(VecDeque::pop_front) {
            Some(number) => Ok(N::new(number)),
            None => known(self.draw(1).await?.pop()),
        }
    }

    /// The id behind a handle. `field` names it if it is refused.
    pub fn id<T: From<Uuid>>(&self, field: &str, handle: Handle) -> Result<T> {
        match handle {
            Handle::Id(id) => Ok(id.into()),
            Handle::Ref(name) => self
                .progress
                .created
                .get(name.as_str())
                .map(|id| (*id).into())
                .ok_or_else(|| Problem::invalid(field, format!("names the ref “{name}”, {UNKNOWN_REF}"))),
        }
    }

    pub fn id_if<T: From<Uuid>>(&self, field: &str, handle: Option<Handle>) -> Result<Option<T>> {
        handle.map(|handle| self.id(field, handle)).transpose()
    }

    pub fn keep_ref(&mut self, name: Option<impl ToString>, id: Uuid) -> Result<()> {
        match name.and_then(|name| self.progress.created.insert(name.to_string(), id)) {
            Some(_) => Err(Problem::invalid("ref", "is already that of an earlier operation")),
            None => Ok(()),
        }
    }
}

impl Actor {
    /// A transaction that holds the locks of an operation.
    pub(crate) async fn write_for<T>(&self, operation: &Definition<T>) -> Result<Work<WriteTx>> {
        self.write_with(&operation.locks).await
    }

    pub(crate) async fn preview(&self, operation: Definition, page: &ChangePage) -> Result<Preview> {
        let mut work = self.read().await?;
        let mut draft = work.trial();
        draft.run_alone(operation).await?;
        draft.preview(page).await
    }
}

impl Work<WriteTx> {
    /// Writes one operation into a transaction from [`Actor::write_for`].
    pub async fn apply<T>(&mut self, operation: Definition<T>) -> Result<T> {
        self.apply_if(operation, Ok(()), Confirmed::WithoutPreview).await
    }

    /// `is_current` is the outcome of `If-Match`. It counts only once the caller is known to have the permission, so
    /// that nobody is told to try again at what they may not do.
    pub async fn apply_if<T>(
        &mut self,
        operation: Definition<T>,
        is_current: Result<()>,
        confirmed: Confirmed<'_>,
    ) -> Result<T> {
        let mut draft = self.draft();
        let created = draft.run_alone(operation).await?;
        is_current?;
        draft.write(confirmed).await.map(|_| created)
    }
}
