//! Answering requests in groups, from memory and one connection.
//!
//! Requests that arrive while one read is under way share a later one. That read starts after they all arrived, so each
//! sees every change that was committed before it was sent, on whichever node.

mod checks;
mod evaluations;
pub(super) mod memory;

use std::time::Duration;

use orgtree_core::{
    problem::{Code, Problem},
    wire::Verdict,
};
use orgtree_db::{Db, Dedicated};
use orgtree_logging::internal;
use tokio::sync::{mpsc, oneshot};

use self::memory::Memory;
pub use self::{checks::Check, evaluations::Inquiry};
use crate::{Clock, Result, accounts::uses::TokenUses};

/// Questions after which a group is closed, so that a flood is still answered in steps.
const GROUP_QUESTIONS: usize = 1000;
/// A connection that has gone quiet for good must not hold up every later request.
const PATIENCE: Duration = Duration::from_secs(10);

/// A request, and where its answer goes.
type Waiting<Request, Answer> = (Request, oneshot::Sender<Result<Answer>>);

enum Job {
    Inquiry(Waiting<Inquiry, Vec<bool>>),
    Check(Waiting<Check, Verdict>),
}

/// Its task ends when the last clone is dropped.
#[derive(Clone)]
pub struct Evaluator(mpsc::UnboundedSender<Job>);

impl Evaluator {
    pub fn start(db: Db, clock: Clock, uses: TokenUses) -> Self {
        let (sender, jobs) = mpsc::unbounded_channel();
        tokio::spawn(
            Worker { db, clock, uses, memory: Memory::default(), connection: None, was_lacking: true }.run(jobs),
        );
        Self(sender)
    }

    pub async fn evaluate(&self, inquiry: Inquiry) -> Result<Vec<bool>> {
        self.ask(inquiry, Job::Inquiry).await
    }

    pub async fn check(&self, check: Check) -> Result<Verdict> {
        self.ask(check, Job::Check).await
    }

    async fn ask<R, A>(&self, request: R, job: fn(Waiting<R, A>) -> Job) -> Result<A> {
        let (reply, answer) = oneshot::channel();
        self.0.send(job((request, reply))).map_err(|_| internal("the evaluator has stopped"))?;
        answer.await.map_err(internal)?
    }
}

/// The requests that are still to be answered from one read.
#[derive(Default)]
struct Group {
    inquiries: Vec<Waiting<Inquiry, Vec<bool>>>,
    checks: Vec<Waiting<Check, Verdict>>,
    questions: usize,
}

impl Group {
    fn len(&self) -> usize {
        self.inquiries.len() + self.checks.len()
    }

    /// Leaves out a request whose sender has gone.
    fn add(&mut self, job: Job) {
        match job {
            Job::Inquiry((inquiry, reply)) if !reply.is_closed() => {
                self.questions += inquiry.questions.len().max(1);
                self.inquiries.push((inquiry, reply));
            }
            Job::Check((check, reply)) if !reply.is_closed() => {
                self.questions += 1;
                self.checks.push((check, reply));
            }
            _ => {}
        }
    }

    fn refuse(self, problem: &Problem) {
        self.inquiries.into_iter().for_each(|(_, reply)| drop(reply.send(Err(problem.clone()))));
        self.checks.into_iter().for_each(|(_, reply)| drop(reply.send(Err(problem.clone()))));
    }
}

struct Worker {
    db: Db,
    clock: Clock,
    uses: TokenUses,
    memory: Memory,
    connection: Option<Dedicated>,
    /// Whether the last group asked about people who were not in memory, as the next then probably does too.
    was_lacking: bool,
}

impl Worker {
    async fn run(mut self, mut queue: mpsc::UnboundedReceiver<Job>) {
        let mut answered = 0;
        while let Some(first) = queue.recv().await {
            // Lets the requests that have already arrived be read.
            tokio::task::yield_now().await;
            // If one group had nearly all that are under way, the database and HTTP would take turns. Two halves overlap.
            let half = (answered + 1 + queue.len()).div_ceil(2);
            let mut group = Group::default();
            group.add(first);
            while group.len() < half
                && group.questions < GROUP_QUESTIONS
                && let Ok(job) = queue.try_recv()
            {
                group.add(job);
            }
            answered = group.len();
            let silence = |_| Err(Problem::new(Code::Unavailable, "The database is not answering.").retry_after(2));
            if let Err(problem) = tokio::time::timeout(PATIENCE, self.answer(&mut group)).await.unwrap_or_else(silence)
            {
                self.connection = None;
                group.refuse(&problem);
            }
        }
    }

    /// Leaves what it has not answered in the group.
    async fn answer(&mut self, group: &mut Group) -> Result<()> {
        // The connection that was kept may have been closed since, which is no reason to refuse anyone.
        if let Some(mut kept) = self.connection.take()
            && self.db.is_usable(&mut kept).await
            && self.answer_on(kept, group).await.is_ok()
        {
            return Ok(());
        }
        self.answer_on(self.db.dedicated().await?, group).await
    }

    /// Answers what memory and one statement can, and then the rest from a snapshot.
    async fn answer_on(&mut self, mut connection: Dedicated, group: &mut Group) -> Result<()> {
        self.evaluate_in_one_statement(&mut connection.tx, &mut group.inquiries).await?;
        if !group.inquiries.is_empty() || !group.checks.is_empty() {
            connection.begin_snapshot().await?;
            self.evaluate(&mut connection.tx, &mut group.inquiries).await?;
            self.check(&mut connection.tx, &mut group.checks).await?;
            connection.end_snapshot().await?;
        }
        self.connection = Some(connection);
        Ok(())
    }
}
