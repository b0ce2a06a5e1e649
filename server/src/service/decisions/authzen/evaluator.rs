//! Evaluating requests in groups.
//!
//! Requests that arrive while one read is under way share the next. That read starts after they all arrived, so each
//! sees every change that was committed before it was sent, on whichever node.

use std::{
    collections::{BTreeSet, HashMap},
    time::Duration,
};

use orgtree_core::{
    access::{Recipient, Rules, Share, Subject, require},
    ids::OrgId,
    path::Path,
    permission::Permission,
    problem::{Code, Problem},
    time::Timestamp,
};
use tokio::sync::{mpsc, oneshot};

use super::{
    Question,
    memory::{Memory, Wants},
};
use crate::{
    Clock, Result,
    db::{Db, Dedicated, Tx},
    internal,
    service::accounts::{
        sign_in::{Presented, unknown_credential},
        uses::Uses,
    },
    store::{
        self,
        decisions::{Found, Located},
    },
};

/// Questions after which a group is closed, so that a flood is still answered in steps.
const GROUP_QUESTIONS: usize = 1000;
/// A group of more questions is likely to need something that memory lacks, and is costly to locate twice.
const GLANCE_QUESTIONS: usize = 50;

/// One request: who asks, at which decision point, and what.
pub struct Inquiry {
    pub presented: Presented,
    pub org: OrgId,
    pub questions: Vec<Question>,
}

type Job = (Inquiry, oneshot::Sender<Result<Vec<bool>>>);

/// Its task ends when the last clone is dropped.
#[derive(Clone)]
pub struct Evaluator(mpsc::UnboundedSender<Job>);

impl Evaluator {
    pub fn start(db: Db, clock: Clock, uses: Uses) -> Self {
        let (sender, jobs) = mpsc::unbounded_channel();
        tokio::spawn(
            Worker { db, clock, uses, memory: Memory::default(), connection: None, was_lacking: true }.run(jobs),
        );
        Self(sender)
    }

    pub async fn evaluate(&self, inquiry: Inquiry) -> Result<Vec<bool>> {
        let (reply, answer) = oneshot::channel();
        self.0.send((inquiry, reply)).map_err(|_| internal("the evaluator has stopped"))?;
        answer.await.map_err(internal)?
    }
}

struct Worker {
    db: Db,
    clock: Clock,
    uses: Uses,
    memory: Memory,
    connection: Option<Dedicated>,
    /// Whether the last group asked about people who were not in memory, as the next then probably does too.
    was_lacking: bool,
}

/// Where a group's orgs and resources are, at one revision.
struct Places {
    points: HashMap<OrgId, Path>,
    /// For each job, for each of its questions.
    found: Vec<Vec<Option<Found>>>,
    /// By resource. `None` if they were not read.
    shares: Option<HashMap<i64, Vec<Share>>>,
}

impl Worker {
    async fn run(mut self, mut queue: mpsc::UnboundedReceiver<Job>) {
        while let Some(first) = queue.recv().await {
            let (mut questions, mut jobs) = (first.0.questions.len(), vec![first]);
            while let Some(job) = (questions < GROUP_QUESTIONS).then(|| queue.try_recv().ok()).flatten() {
                questions += job.0.questions.len().max(1);
                jobs.push(job);
            }
            jobs.retain(|(_, reply)| !reply.is_closed());
            // A connection that has gone quiet for good must not hold up every later request.
            let outcome = tokio::time::timeout(Duration::from_secs(10), self.answer(&mut jobs)).await;
            if let Err(problem) = outcome.unwrap_or_else(|_| {
                Err(Problem::new(Code::Unavailable, "The database is not answering.").retry_after(2))
            }) {
                self.connection = None;
                jobs.drain(..).for_each(|(_, reply)| drop(reply.send(Err(problem.clone()))));
            }
        }
    }

    /// Leaves unanswered jobs in `jobs`.
    async fn answer(&mut self, jobs: &mut Vec<Job>) -> Result<()> {
        // The connection that was kept may have been closed since, which is no reason to refuse anyone.
        if let Some(kept) = self.connection.take()
            && self.db.still_leads_to(&kept)
            && self.answer_on(kept, jobs).await.is_ok()
        {
            return Ok(());
        }
        self.answer_on(self.db.dedicated().await?, jobs).await
    }

    /// Answers what memory and one statement can, and then the rest from a snapshot.
    async fn answer_on(&mut self, mut connection: Dedicated, jobs: &mut Vec<Job>) -> Result<()> {
        let questions: usize = jobs.iter().map(|(inquiry, _)| inquiry.questions.len()).sum();
        if !self.was_lacking && questions <= GLANCE_QUESTIONS {
            let places = self.locate(&mut connection.tx, jobs).await?;
            self.reply(jobs, &places);
        }
        if !jobs.is_empty() {
            connection.begin_snapshot().await?;
            let places = self.read_all(&mut connection.tx, jobs).await?;
            self.reply(jobs, &places);
            connection.end_snapshot().await?;
        }
        self.connection = Some(connection);
        Ok(())
    }

    async fn read_all(&mut self, snapshot: &mut Tx, jobs: &[Job]) -> Result<Places> {
        let places = self.locate(snapshot, jobs).await?;
        let inquiries = jobs.iter().map(|(inquiry, _)| inquiry);
        let subjects = inquiries
            .clone()
            .flat_map(|inquiry| &inquiry.questions)
            .filter_map(|question| Some(&question.subject.as_ref()?.1));
        let subjects: BTreeSet<String> = subjects.filter(|name| self.memory.subject(name).is_none()).cloned().collect();
        self.was_lacking = !subjects.is_empty();
        let wants = Wants { credentials: inquiries.map(|inquiry| &inquiry.presented.secret).collect(), subjects };
        self.memory.learn(snapshot, wants, self.clock.now()).await?;

        let shared = places.found.iter().flatten().flatten().filter(|found| found.may_be_shared);
        let mut shares = HashMap::<i64, Vec<Share>>::new();
        for share in
            store::shares::on(snapshot, shared.flat_map(|found| found.item.lineage.nodes()).copied().collect()).await?
        {
            shares.entry(share.resource.no).or_default().push(share.fact());
        }
        Ok(Places { shares: Some(shares), ..places })
    }

    async fn locate(&mut self, tx: &mut Tx, jobs: &[Job]) -> Result<Places> {
        let mut orgs: Vec<OrgId> = jobs.iter().map(|(inquiry, _)| inquiry.org).collect();
        orgs.sort_unstable();
        orgs.dedup();
        let sought = jobs.iter().flat_map(|(inquiry, _)| {
            inquiry.questions.iter().flat_map(|question| &question.target).flat_map(|target| target.sought(inquiry.org))
        });
        let Located { revision, orgs: paths, found } =
            store::decisions::locate(tx, &orgs, &sought.collect::<Vec<_>>()).await?;
        self.memory.keep_if(revision);
        let mut found = found.into_iter();
        let found = jobs.iter().map(|(inquiry, _)| {
            inquiry.questions.iter().map(|question| question.target.as_ref()?.found(&mut found)).collect()
        });
        Ok(Places {
            found: found.collect(),
            points: orgs.into_iter().zip(paths).filter_map(|(org, path)| Some((org, path?))).collect(),
            shares: None,
        })
    }

    /// Sends the answers that can be given, and keeps the other jobs.
    fn reply(&self, jobs: &mut Vec<Job>, places: &Places) {
        let now = self.clock.now();
        for ((inquiry, reply), found) in std::mem::take(jobs).into_iter().zip(&places.found) {
            match self.decide(&inquiry, found, places, now) {
                Some(answer) => drop(reply.send(answer)),
                // With everything read, only a credential can be missing.
                None if places.shares.is_some() => {
                    drop(reply.send(Err(unknown_credential(inquiry.presented.secret.0))))
                }
                None => jobs.push((inquiry, reply)),
            }
        }
    }

    /// `None` if that needs something which has not been read.
    fn decide(
        &self,
        inquiry: &Inquiry,
        found: &[Option<Found>],
        places: &Places,
        now: Timestamp,
    ) -> Option<Result<Vec<bool>>> {
        let memory = &self.memory;
        let credential = memory.credential(&inquiry.presented.secret, now)?;
        if let Err(problem) = inquiry.presented.admit(credential, &self.uses, now) {
            return Some(Err(problem));
        }
        let caller = memory
            .subject(&credential.holder?.to_string())?
            .map(|person| &person.subject)
            .filter(|caller| caller.active)?;
        let held =
            |point: &Path| Rules::new(now).with_grants(memory.grants_on(caller, &[point])).granted(caller, point);
        let Some((point, held)) = places
            .points
            .get(&inquiry.org)
            .map(|point| (point, held(point)))
            .filter(|(_, held)| held.has(&Permission::OrgRead))
        else {
            return Some(Err(Problem::not_found("org")));
        };
        if let Err(problem) = require(&held, Permission::MemberRead, "there, so you cannot ask for decisions") {
            return Some(Err(problem));
        }
        let answer = |(question, found): (&Question, &Option<Found>)| {
            let (Some((kind, name)), Some(permission), Some(found)) = (
                &question.subject,
                &question.permission,
                found.as_ref().filter(|found| point.contains(&found.item.org)),
            ) else {
                return Some(false);
            };
            let person = memory.subject(name)?.filter(|person| person.kind == *kind);
            person.map_or(Some(false), |person| self.allows(&person.subject, permission, found, places, now))
        };
        inquiry.questions.iter().zip(found).map(answer).collect::<Option<_>>().map(Ok)
    }

    fn allows(
        &self,
        subject: &Subject,
        permission: &Permission,
        Found { item, may_be_shared }: &Found,
        places: &Places,
        now: Timestamp,
    ) -> Option<bool> {
        let on = |resource| places.shares.as_ref()?.get(resource);
        let shares: Vec<&Share> = item.lineage.nodes().iter().filter_map(on).flatten().collect();
        let recipients =
            shares.iter().filter_map(|share| if let Recipient::Org(org) = &share.to { Some(org) } else { None });
        let paths: Vec<&Path> = recipients.chain([&item.org]).collect();
        let rules = Rules::new(now)
            .with_grants(self.memory.grants_on(subject, &paths))
            .with_shares(shares.into_iter().cloned());
        let is_allowed = rules.with_denies(self.memory.denies_on(&item.org)).permissions(subject, item).has(permission);
        // A share only ever adds, so a "yes" stands without them.
        (is_allowed || !may_be_shared || places.shares.is_some()).then_some(is_allowed)
    }
}
