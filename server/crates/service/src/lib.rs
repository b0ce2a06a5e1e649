//! All that Orgtree does, each call in one transaction on behalf of one caller.
//!
//! | Module | Job |
//! |---|---|
//! | [`change`] | The one path that every change to access takes |
//! | [`things`] | Reading what a tree holds, and the single routes, each a change of one operation |
//! | [`plans`] | Changes that are saved, reviewed and scheduled, and the undo of past ones |
//! | [`files`] | Imports, which are changes too, and exports |
//! | [`directory`] | What a directory sends by SCIM, which are changes too |
//! | [`decisions`] | Who may do what |
//! | [`accounts`] | Users, sign-ins and tokens |
//! | [`history`] | The past, read from the journal |
//! | [`once`] | Idempotency keys |
//! | [`log`] | The audit log and its feed |

mod accounts;
mod caller;
mod change;
mod clock;
mod decisions;
mod directory;
mod files;
mod history;
mod log;
pub mod maintenance;
mod once;
mod plans;
mod secrets;
pub mod settings;
mod things;
mod work;

use std::sync::Arc;

use orgtree_core::{
    ids::{OrgId, PrincipalId},
    problem::{Code, Problem},
    time::Timestamp,
    wire::{DatedCheck, Verdict},
};
use orgtree_db::{Address, Db};
use orgtree_store::credentials::Credential;
use tokio::sync::watch;

pub use self::{
    accounts::sign_in::{Presented, SESSION_DAYS},
    clock::Clock,
    decisions::authzen::{Described, Question},
    directory::Revision,
    once::{FirstAnswer, HeldBack},
    settings::Settings,
    things::resources::Located,
};
use self::{
    accounts::uses::Uses,
    decisions::evaluator::{Check, Evaluator, Inquiry},
};

type Result<T> = std::result::Result<T, orgtree_core::problem::Problem>;

/// The installation. Its own methods are those that need no signed-in caller.
#[derive(Clone)]
pub struct Service {
    db: Db,
    #[doc(hidden)]
    pub settings: Arc<Settings>,
    evaluator: Evaluator,
    uses: Uses,
    /// Changes with every commit on this node.
    commits: watch::Sender<()>,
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
    /// Set for a request with an `Idempotency-Key`.
    held_back: Option<HeldBack>,
}

impl Service {
    /// Connects, and runs any migrations that are due.
    pub async fn open(database_url: &str, settings: Settings) -> anyhow::Result<Self> {
        Self::at(&database_url.parse()?, settings).await
    }

    #[doc(hidden)]
    pub async fn at(database: &Address, settings: Settings) -> anyhow::Result<Self> {
        let db = Db::open(database).await?;
        let uses = Uses::new(db.clone());
        let evaluator = Evaluator::start(db.clone(), settings.clock.clone(), uses.clone());
        Ok(Self {
            db,
            settings: Arc::new(settings),
            evaluator,
            uses,
            commits: watch::Sender::new(()),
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

    /// Likewise, as far as the evaluator can answer.
    #[doc(hidden)]
    pub async fn check(&self, presented: Presented, asked: DatedCheck) -> Result<Verdict> {
        if let Some(check) = Check::new(&presented, &asked)
            && let Some(verdict) = self.evaluator.check(check).await?
        {
            return Ok(verdict);
        }
        self.authenticate(presented).await?.check(asked).await
    }

    pub async fn close(&self) {
        self.db.close().await;
    }

    #[doc(hidden)]
    pub async fn ready(&self) -> Result<()> {
        orgtree_store::principals::any_user(&mut self.db.read().await?).await.map(drop)
    }

    fn now(&self) -> Timestamp {
        self.settings.clock.now()
    }
}

/// The versions that an `If-Match` header accepts; `None` accepts any.
#[derive(Default)]
pub struct IfMatch(pub Option<Vec<i64>>);

impl IfMatch {
    fn check(&self, version: i64) -> Result<()> {
        if self.0.as_ref().is_none_or(|accepted| accepted.contains(&version)) {
            return Ok(());
        }
        Err(Problem::new(Code::Stale, "It has changed since you read it. Read it again, then repeat your change."))
    }
}

/// Sets a field from a patch, noting its name if that changes it.
fn patch<T: PartialEq>(field: &mut T, value: Option<T>, name: &str, changed: &mut Vec<String>) {
    if let Some(value) = value.filter(|value| value != field) {
        *field = value;
        changed.push(name.into());
    }
}

fn text(value: Option<impl ToString>) -> Option<String> {
    value.map(|value| value.to_string())
}
