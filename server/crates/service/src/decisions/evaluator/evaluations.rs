//! AuthZEN's evaluations, which are a yes or a no.

use std::collections::{BTreeSet, HashMap};

use orgtree_core::{
    access::{Rules, Subject},
    change::Rights,
    ids::OrgId,
    path::Path,
    permission::Permission,
    problem::Problem,
    time::Timestamp,
};
use orgtree_db::Tx;
use orgtree_logging::internal;
use orgtree_store::{
    self as store,
    locating::{Found, Located, Sought, What},
};

use super::{
    Waiting, Worker,
    memory::{Cached, Shares, Want},
};
use crate::{
    Result,
    accounts::sign_in::{Presented, unknown_credential},
    decisions::{authzen::Question, checks::may_ask_for_decisions},
};

/// A group of more questions is likely to need something that memory lacks, and is costly to locate twice.
const ONE_STATEMENT_QUESTIONS: usize = 50;

/// One request: who asks, at which decision point, and what.
pub struct Inquiry {
    pub presented: Presented,
    pub org: OrgId,
    pub questions: Vec<Question>,
}

impl Inquiry {
    fn want(&self, with_subjects: bool) -> Want<'_> {
        let subjects = self
            .questions
            .iter()
            .filter(|_| with_subjects)
            .filter_map(|question| Some(question.subject.as_ref()?.1.as_str()));
        Want { credential: &self.presented.secret, subjects: subjects.collect() }
    }
}

type Job = Waiting<Inquiry, Vec<bool>>;

/// Where a group's orgs and resources are, at one revision.
struct Places {
    revision: i64,
    points: HashMap<OrgId, Path>,
    /// For each job, for each of its questions.
    found: Vec<Vec<Option<Found>>>,
    /// `None` if they were not read.
    shares: Option<Shares>,
}

async fn locate(tx: &mut Tx, jobs: &[Job]) -> Result<Places> {
    let inquiries = || jobs.iter().map(|(inquiry, _)| inquiry);
    let orgs = BTreeSet::from_iter(inquiries().map(|inquiry| inquiry.org));
    let mut sought = Vec::from_iter(orgs.iter().map(|org| Sought::by_id(What::Org, org.0)));
    for inquiry in inquiries() {
        let targets = inquiry.questions.iter().flat_map(|question| &question.target);
        sought.extend(targets.flat_map(|target| target.sought(inquiry.org)));
    }
    let Located { revision, found } = store::locating::locate(tx, &sought).await?;
    let mut found = found.into_iter();
    let points = orgs.into_iter().filter_map(|org| Some((org, found.next()??.item.org))).collect();
    let found = inquiries()
        .map(|inquiry| inquiry.questions.iter().map(|question| question.target.as_ref()?.found(&mut found)).collect());
    Ok(Places { revision, points, found: found.collect(), shares: None })
}

impl Worker {
    /// With one statement, and so needs no snapshot. Leaves the jobs that need more.
    pub(super) async fn evaluate_in_one_statement(&self, tx: &mut Tx, jobs: &mut Vec<Job>) -> Result<()> {
        let questions: usize = jobs.iter().map(|(inquiry, _)| inquiry.questions.len()).sum();
        if !jobs.is_empty() && !self.was_lacking && questions <= ONE_STATEMENT_QUESTIONS {
            let places = locate(tx, jobs).await?;
            if self.memory.is_at(places.revision) {
                self.reply(jobs, &places);
            }
        }
        Ok(())
    }

    pub(super) async fn evaluate(&mut self, snapshot: &mut Tx, jobs: &mut Vec<Job>) -> Result<()> {
        if jobs.is_empty() {
            return Ok(());
        }
        let mut places = locate(snapshot, jobs).await?;
        self.memory.catch_up(snapshot, places.revision).await?;
        let now = self.clock.now();
        self.memory.learn(snapshot, jobs.iter().map(|(inquiry, _)| inquiry.want(false)).collect(), now).await?;
        // The questions of someone who is refused take no room.
        let mut admitted = Vec::from_iter(jobs.iter().map(|(inquiry, _)| inquiry).zip(&places.found));
        admitted.retain(|(inquiry, _)| matches!(self.decision_point(inquiry, &places, now), Some(Ok(_))));
        let found = Vec::from_iter(admitted.iter().flat_map(|(_, found)| *found).flatten());
        let wants = admitted.iter().map(|(inquiry, _)| inquiry.want(true)).collect();
        self.was_lacking =
            self.memory.learn(snapshot, wants, now).await? | self.memory.learn_denies(snapshot, &found).await?;
        places.shares = Some(Shares::read(snapshot, found).await?);
        self.reply(jobs, &places);
        Ok(())
    }

    /// Sends the answers that can be given, and keeps the other jobs.
    fn reply(&self, jobs: &mut Vec<Job>, places: &Places) {
        let now = self.clock.now();
        for ((inquiry, reply), found) in std::mem::take(jobs).into_iter().zip(&places.found) {
            match self.decide(&inquiry, found, places, now) {
                Some(answer) => drop(reply.send(answer)),
                None if places.shares.is_some() => {
                    drop(reply.send(Err(internal("a decision lacked what it had read"))))
                }
                None => jobs.push((inquiry, reply)),
            }
        }
    }

    /// Where it is, if the caller may ask there. `None` if that needs something which has not been read.
    fn decision_point<'a>(&self, inquiry: &Inquiry, places: &'a Places, now: Timestamp) -> Option<Result<&'a Path>> {
        let memory = &self.memory;
        let credential = memory.credential(&inquiry.presented.secret, now);
        if credential.is_none() && places.shares.is_none() {
            return None;
        }
        let caller = match inquiry.presented.admit(credential, &self.uses, now) {
            Ok((holder, _)) => holder,
            Err(problem) => return Some(Err(problem)),
        };
        let caller = match memory.person(&caller.to_string()) {
            Cached::Found(person) if person.subject(now).active => &person.subject(now),
            Cached::Found(_) | Cached::Absent => return Some(Err(unknown_credential(inquiry.presented.secret.0))),
            Cached::NotLoaded => return None,
        };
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
        Some(may_ask_for_decisions(&Rights::by_roles(held)).map(|()| point))
    }

    /// Likewise `None`.
    fn decide(
        &self,
        inquiry: &Inquiry,
        found: &[Option<Found>],
        places: &Places,
        now: Timestamp,
    ) -> Option<Result<Vec<bool>>> {
        let point = match self.decision_point(inquiry, places, now)? {
            Ok(point) => point,
            Err(problem) => return Some(Err(problem)),
        };
        let answer = |(question, found): (&Question, &Option<Found>)| {
            let (Some((kind, name)), Some(permission), Some(found)) = (
                &question.subject,
                &question.permission,
                found.as_ref().filter(|found| point.contains(&found.item.org)),
            ) else {
                return Some(false);
            };
            match self.memory.person(name) {
                Cached::Found(person) if person.kind == *kind => {
                    self.allows(&person.subject(now), permission, found, places, now)
                }
                Cached::Found(_) | Cached::Absent => Some(false),
                Cached::NotLoaded => None,
            }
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
        self.memory.knows_denies_over(item).then_some(())?;
        let shares = places.shares.as_ref().map(|shares| shares.on(item)).unwrap_or_default();
        let is_allowed = self.memory.rules(subject, item, &shares, now).permissions(subject, item).has(permission);
        // A share only ever adds, so a "yes" stands without them.
        (is_allowed || !may_be_shared || places.shares.is_some()).then_some(is_allowed)
    }
}
