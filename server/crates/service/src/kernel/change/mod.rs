//! The one path that every change to access takes.
//!
//! 1. Operations, each with its [`definition`], check their permission and edit facts in a [`Draft`]. Nothing is written.
//! 2. [`gather`] reads the other facts that bear on the edits.
//! 3. The core draws the consequences, says who gains and loses what, and judges the laws.
//! 4. [`preview`] words that for the caller, or [`commit`] writes it, with its journal and its audit events.

mod commit;
pub mod definition;
mod deleted;
mod departures;
mod expiries;
mod following;
pub mod gather;
pub mod loading;
pub mod lookups;
mod needs;
mod notices;
mod owner_grants;
pub mod past;
pub mod people;
pub mod preview;
pub mod records;
mod remains;
pub mod steps;

use std::{
    collections::{BTreeMap, HashMap},
    ops::{Deref, DerefMut},
    pin::Pin,
    sync::OnceLock,
};

use orgtree_core::{
    change::{Authority, Change, GrantFact, Node},
    ids::{GrantId, OrgId, PrincipalId, ResourceId},
    numbers::{ChangeNo, OrgNo, ResourceNo},
    problem::Problem,
    role::{Role, RoleRef},
    time::Timestamp,
    wire::{Attributes, Counts, PrincipalRef, Warning},
};
use orgtree_db::{Reads, Tx, WriteTx};
use orgtree_logging::internal;
use orgtree_store::orgs::Place;
use tokio::runtime::{Handle, RuntimeFlavor};

pub use self::commit::Confirmed;
use self::{loading::Loaded, records::Records, steps::Progress};
use super::{
    caller::Caller,
    events::{Log, Note},
    work::Work,
};
use crate::{Result, Service};

/// A preview cannot draw numbers for what it creates, so it counts on from here. Like real ones, these are above all
/// that are stored.
const TRIAL_NUMBERS: i64 = 1 << 62;
/// Edits past which the core's work would hold up other requests.
const LARGE: usize = 2000;

pub type Boxed<'a, T> = Pin<Box<dyn Future<Output = Result<T>> + Send + 'a>>;

/// How a refusal says which part of the change is at fault.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Steps {
    /// A single route's change has one part.
    One,
    Operations,
    Lines,
}

/// What a draft is for, with its transaction. Either way it can read.
pub enum Purpose<'a> {
    /// Only a preview.
    Trial(&'a mut Tx),
    Write(&'a mut WriteTx, &'a mut Log),
}

impl Deref for Purpose<'_> {
    type Target = Tx;

    fn deref(&self) -> &Tx {
        match self {
            Self::Trial(tx) => tx,
            Self::Write(tx, _) => tx,
        }
    }
}

impl DerefMut for Purpose<'_> {
    fn deref_mut(&mut self) -> &mut Tx {
        match self {
            Self::Trial(tx) => tx,
            Self::Write(tx, _) => tx,
        }
    }
}

/// A kind of number that a change draws for the rows that it creates.
pub trait Drawn {
    const TABLE: &'static str;

    fn new(number: i64) -> Self;
}

impl Drawn for OrgNo {
    const TABLE: &'static str = "orgs";

    fn new(number: i64) -> Self {
        Self(number)
    }
}

impl Drawn for ResourceNo {
    const TABLE: &'static str = "resources";

    fn new(number: i64) -> Self {
        Self(number)
    }
}

/// A change in the making.
pub struct Draft<'a> {
    pub tx: Purpose<'a>,
    /// On whose authority. `None` for the server's own.
    pub caller: Option<&'a Caller>,

    pub steps: Steps,
    pub change: Change,
    pub loaded: Loaded,
    pub progress: Progress,
    /// The 409s that operations have met themselves.
    pub blockers: Vec<Problem>,
    /// Set while a right that the caller lacks is only noted.
    pub lacked_right: Option<LackedRight>,
    pub notes: Vec<Note>,
    /// The highest number drawn, by table.
    pub drawn: HashMap<&'static str, i64>,

    pub attributes: BTreeMap<ResourceNo, Attributes>,
    pub records: Records,
    /// For what was prepared earlier: the journal's last change at the time. Whoever has been removed since stays gone.
    pub prepared_after: Option<ChangeNo>,
    /// Each person who is removed from a subtree, with its top.
    pub offboarded: Vec<(PrincipalId, OrgNo)>,
    /// The caller's owner grant at each root that they have made, with what it was until then.
    pub root_grants: BTreeMap<OrgNo, (GrantId, Option<GrantFact>)>,
    /// What a preview says of those, and of the ones that the change takes back.
    pub owner_grant_warnings: Vec<Warning>,
}

impl<X: Reads> Work<X> {
    /// A change to preview. It needs no lock.
    pub fn trial(&mut self) -> Draft<'_> {
        let Self { tx, caller, max_depth, .. } = self;
        Draft::new(Purpose::Trial(tx), Some(caller), caller.now, *max_depth)
    }

    /// A trial on someone else's authority.
    pub fn trial_for<'a>(&'a mut self, authority: &'a Caller) -> Draft<'a> {
        let Self { tx, caller, max_depth, .. } = self;
        Draft::new(Purpose::Trial(tx), Some(authority), caller.now, *max_depth)
    }
}

impl Work<WriteTx> {
    /// A change to commit. This transaction holds the locks of the trees that it touches.
    pub fn draft(&mut self) -> Draft<'_> {
        let Self { tx, log, caller, max_depth, .. } = self;
        Draft::new(Purpose::Write(tx, log), Some(caller), caller.now, *max_depth)
    }

    /// A change that the caller makes on someone else's authority.
    pub fn draft_for<'a>(&'a mut self, authority: &'a Caller) -> Draft<'a> {
        let Self { tx, log, caller, max_depth, .. } = self;
        Draft::new(Purpose::Write(tx, log), Some(authority), caller.now, *max_depth)
    }
}

impl Service {
    pub fn own_trial<'a>(&self, tx: &'a mut Tx) -> Draft<'a> {
        Draft::new(Purpose::Trial(tx), None, self.now(), self.settings.max_depth)
    }

    /// A change that the server or its command line makes. No law about rights binds it.
    pub fn own_draft<'a>(&self, tx: &'a mut WriteTx, log: &'a mut Log) -> Draft<'a> {
        Draft::new(Purpose::Write(tx, log), None, self.now(), self.settings.max_depth)
    }
}

impl<'a> Draft<'a> {
    pub fn new(tx: Purpose<'a>, caller: Option<&'a Caller>, now: Timestamp, max_depth: u32) -> Self {
        let authority = caller.map(|caller| Authority { subject: caller.subject.clone(), roles: caller.roles.clone() });
        let mut change = Change::new(now, max_depth, authority);
        change.learn_actors_ends(caller.into_iter().flat_map(|caller| caller.ends.0.clone()));
        Self {
            tx,
            caller,
            steps: Steps::One,
            change,
            loaded: Loaded::default(),
            progress: Progress::default(),
            blockers: Vec::new(),
            lacked_right: None,
            notes: Vec::new(),
            drawn: HashMap::new(),
            attributes: BTreeMap::new(),
            records: Records::default(),
            prepared_after: None,
            offboarded: Vec::new(),
            root_grants: BTreeMap::new(),
            owner_grant_warnings: Vec::new(),
        }
    }

    /// Puts what follows down to an operation or a line.
    pub fn begin(&mut self, steps: Steps, step: u32) {
        self.steps = steps;
        self.change.begin_step(step);
    }

    /// Names the step at fault in the way of this kind of change. A problem that has none gets the current one.
    pub fn worded(&self, mut problem: Problem) -> Problem {
        let step = problem.operation.take().unwrap_or(self.change.step());
        match self.steps {
            Steps::Operations => problem.operation = Some(step),
            Steps::Lines if step > 0 => problem.detail = format!("Line {step}: {}", problem.detail),
            Steps::One | Steps::Lines => {}
        }
        problem
    }

    /// Everything that moves, goes or comes back so far.
    pub fn affected(&self) -> Counts {
        self.change.affected()
    }

    pub fn record(&mut self, note: Note) {
        if matches!(self.tx, Purpose::Write(..)) {
            self.notes.push(note);
        }
    }

    /// Notes a 409. The rest of the change can still be previewed.
    pub fn block(&mut self, mut problem: Problem) {
        problem.operation = Some(self.change.step());
        self.blockers.push(problem);
    }

    pub fn caller(&self) -> Result<&'a Caller> {
        self.caller.ok_or_else(|| internal("this operation needs a caller"))
    }

    /// Numbers for new orgs or resources.
    pub async fn draw<N: Drawn>(&mut self, count: usize) -> Result<Vec<N>> {
        Ok(self.draw_in(N::TABLE, count).await?.into_iter().map(N::new).collect())
    }

    async fn draw_in(&mut self, table: &'static str, count: usize) -> Result<Vec<i64>> {
        let last = self.drawn.entry(table).or_default();
        let numbers: Vec<i64> = match &mut self.tx {
            Purpose::Trial(_) => (TRIAL_NUMBERS.max(*last) + 1..).take(count).collect(),
            Purpose::Write(tx, _) => tx.new_numbers(table, count, *last).await?,
        };
        *last = numbers.last().copied().unwrap_or(*last);
        Ok(numbers)
    }

    /// An org as the edits so far leave it.
    pub fn place(&self, org: OrgNo) -> Result<Place> {
        let after = self.change.after();
        let fact = known(self.change.after().org_fact(org))?;
        Ok(Place { id: fact.id, path: after.org_path(org), name: fact.name.clone() })
    }

    pub fn place_if(&self, org: Option<OrgNo>) -> Result<Option<Place>> {
        org.map(|org| self.place(org)).transpose()
    }

    pub fn owner(&self, resource: ResourceNo) -> Result<Place> {
        self.place(known(self.change.after().owner_no(resource))?)
    }

    /// A principal, without the address that facts do not hold.
    pub fn who(&self, id: PrincipalId) -> Result<PrincipalRef> {
        let fact = known(self.change.before().principal(id))?;
        Ok(PrincipalRef { id, kind: fact.kind, name: fact.name.clone(), email: None, active: fact.active })
    }

    /// Also one that the change has deleted.
    pub fn role(&self, id: RoleRef) -> Result<Role> {
        known(self.change.after().role(id).or(self.change.before().role(id)))
    }

    pub fn org_id(&self, org: OrgNo) -> Result<OrgId> {
        Ok(known(self.change.after().org_fact(org))?.id)
    }

    pub fn resource_id(&self, resource: ResourceNo) -> Result<ResourceId> {
        Ok(known(self.change.after().resource_fact(resource))?.id)
    }

    pub fn name(&self, node: Node) -> String {
        self.change.called(node).into()
    }
}

/// For a fact that has been loaded.
pub fn known<T>(fact: Option<T>) -> Result<T> {
    fact.ok_or_else(|| internal("a fact that a change needs was not loaded"))
}

/// Runs the core's work, and for a large change lets other requests go on meanwhile.
pub fn run_blocking<T>(change_size: usize, work: impl FnOnce() -> T) -> T {
    let can_hand_over = Handle::current().runtime_flavor() == RuntimeFlavor::MultiThread;
    if change_size > LARGE && can_hand_over { tokio::task::block_in_place(work) } else { work() }
}

/// The first right that an operation lacks.
pub type LackedRight = OnceLock<Problem>;
