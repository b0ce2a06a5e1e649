//! All that Orgtree does, each call in one transaction on behalf of one caller.
//!
//! Each folder but `kernel` is one feature, with its reads, its operations and their undo.

mod accounts;
mod clock;
mod decisions;
mod directory;
mod exports;
mod groups;
mod history;
mod imports;
mod invitations;
mod kernel;
pub mod maintenance;
mod members;
mod orgs;
mod people;
mod plans;
mod policies;
mod resources;
mod roles;
mod sample;
mod secrets;
pub mod settings;
mod shares;
mod trash;

use std::sync::Arc;

use orgtree_core::{
    ids::{OrgId, PrincipalId},
    text::Remark,
    time::Timestamp,
    wire::{DatedCheck, Verdict},
};
use orgtree_db::{Address, Db};
pub use orgtree_files::Spool;
use orgtree_store::credentials::{Credential, Kind};
use tokio::sync::watch;

pub use self::{
    accounts::sign_in::{Presented, SESSION_DAYS},
    clock::Clock,
    decisions::authzen::{Described, Question},
    directory::Revision,
    kernel::{
        edits::IfMatch,
        idempotency::{FirstAnswer, HeldBack},
        queues::{Full, Long, Place, Queue},
        work::Receipt,
    },
    plans::reading::PlanView,
    resources::{Located, views::ResourceView},
    settings::Settings,
};
use self::{
    accounts::uses::TokenUses,
    decisions::evaluator::{Check, Evaluator, Inquiry},
    kernel::{queues::Queues, watcher::Watcher},
};

type Result<T> = std::result::Result<T, orgtree_core::problem::Problem>;

/// The installation. Its own methods are those that need no signed-in caller.
#[derive(Clone)]
pub struct Service {
    db: Db,
    #[doc(hidden)]
    pub settings: Arc<Settings>,
    evaluator: Evaluator,
    uses: TokenUses,
    queues: Arc<Queues>,
    started_at: Timestamp,
    watcher: Watcher,
    #[doc(hidden)]
    pub stopping: watch::Sender<bool>,
}

/// The service as one authenticated caller uses it. Every operation on a tree is a method of this.
#[derive(Clone)]
pub struct Actor {
    service: Service,
    id: PrincipalId,
    /// The sign-in or API token that proved who they are.
    credential: Credential,
    kind: Kind,
    /// Set for a request with an `Idempotency-Key`.
    held_back: Option<HeldBack>,
    receipt: Option<Receipt>,
    /// For the events of what the request changes.
    reason: Option<Remark>,
}

impl Service {
    /// Connects, and runs any migrations that are due.
    pub async fn open(database_url: &str, settings: Settings) -> anyhow::Result<Self> {
        Self::at(&database_url.parse()?, settings).await
    }

    #[doc(hidden)]
    pub async fn at(database: &Address, settings: Settings) -> anyhow::Result<Self> {
        let db = Db::open(database).await?;
        let uses = TokenUses::new(db.clone());
        let evaluator = Evaluator::start(db.clone(), settings.clock.clone(), uses.clone());
        Ok(Self {
            started_at: settings.clock.now(),
            queues: Queues::new(&db).into(),
            watcher: Watcher::start(db.clone()),
            db,
            settings: Arc::new(settings),
            evaluator,
            uses,
            stopping: watch::Sender::new(false),
        })
    }

    /// Ends the waiting of long polls, and the accepting of connections.
    pub fn stop(&self) {
        self.stopping.send_replace(true);
    }

    /// Decisions skip `Actor`, to save its reads. The evaluator checks the credential itself.
    #[doc(hidden)]
    pub async fn evaluate(&self, presented: Presented, org: OrgId, questions: Vec<Question>) -> Result<Vec<bool>> {
        self.evaluator.evaluate(Inquiry { presented, org, questions }).await
    }

    /// Likewise, unless it is about the past.
    #[doc(hidden)]
    pub async fn check(&self, presented: Presented, asked: DatedCheck) -> Result<Verdict> {
        match Check::new(&presented, &asked) {
            Some(check) => self.evaluator.check(check).await,
            None => self.authenticate(presented).await?.check_past(asked).await,
        }
    }

    pub async fn close(&self) {
        self.db.close().await;
    }

    #[doc(hidden)]
    pub async fn ready(&self) -> Result<()> {
        orgtree_store::principals::any_user(&mut *self.db.read().await?).await.map(drop)
    }

    #[doc(hidden)]
    pub async fn held_plans(&self) -> Result<u64> {
        orgtree_store::plans::count_held(&mut *self.db.read_autocommit().await?).await
    }

    #[doc(hidden)]
    pub fn pool_uses(&self) -> Vec<orgtree_db::PoolUse> {
        self.db.pool_uses()
    }

    fn now(&self) -> Timestamp {
        self.settings.clock.now()
    }
}
