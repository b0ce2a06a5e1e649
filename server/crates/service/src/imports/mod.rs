//! Importing a file. Its preview and its commit read the file and plan the change with the same code.

mod drafts;
mod members;
mod merge;
mod orgs;
mod outline;
mod resources;
mod subtree;

use bytes::Bytes;
use orgtree_core::{
    ids::OrgId,
    permission::Permission,
    problem::{Code, Problem},
    text::counted,
    time::Timestamp,
    wire::{
        Blocker, ChangePage, ImportCounts, ImportKind, ImportOptions, ImportReport, Missing, OnProblem, RowProblem,
    },
};
use orgtree_db::Reads;
use orgtree_files::{self as files, Contents, Context, Outcome, Problems, Rows, Table};
use orgtree_logging::internal;
use orgtree_store::{orgs::OrgRow, paging::Window};

use self::subtree::Subtree;
use crate::{
    Actor, Result,
    kernel::{
        change::{Draft, Steps},
        events::{Note, PeopleCounted},
        work::{Seen, Work},
    },
};

/// Of the orgs or grants that a file leaves out, how many are named.
const MISSING_LISTED: usize = 1000;

/// What reading a file against the tree has found.
#[derive(Default)]
struct Findings {
    /// Whether what the file leaves out is to go.
    removes: bool,
    problems: Problems,
    report: ImportReport,
}

/// What a file asks for, as far as it differs from what is there.
enum Prepared {
    Orgs(merge::Merged),
    Members(members::Wanted),
    Resources(resources::Wanted),
}

/// A file as rows and cells.
struct Received<'a> {
    options: &'a ImportOptions,
    bytes: Bytes,
    table: Table,
}

/// A file that has been read against the tree.
struct Reading {
    top: Seen<OrgRow>,
    report: ImportReport,
    /// `None` if the report asks how to read it.
    prepared: Option<Prepared>,
}

/// Long computations run here, so that they do not hold up other requests.
async fn off_thread<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(internal)?
}

/// Reads a table against a subtree, which it hands back.
async fn contents(
    table: Table,
    bytes: Bytes,
    options: ImportOptions,
    subtree: Subtree,
    now: Timestamp,
) -> Result<(Outcome<Contents>, Subtree)> {
    off_thread(move || {
        let roles = Vec::from_iter(subtree.roles.iter().map(|row| row.role.name.clone()));
        let directory = subtree.directory();
        let context = Context { bytes: &bytes, options: &options, directory: &directory, roles: &roles, now };
        let outcome = files::read_contents(&table, context)?;
        Ok((outcome, subtree))
    })
    .await
}

fn can_repair(problems: &[RowProblem]) -> bool {
    problems.iter().all(|problem| problem.repair.is_some())
}

fn is_refused(options: &ImportOptions, report: &ImportReport) -> bool {
    let is_repaired = options.on_problem == Some(OnProblem::Repair) && can_repair(&report.problems);
    !report.problems.is_empty() && !is_repaired
}

fn refusal(problems: Vec<RowProblem>) -> Problem {
    let first = problems.first().map(|first| format!("Line {}: {}", first.line, first.detail)).unwrap_or_default();
    let advice = if can_repair(&problems) { " Fix the file, or import it with repairs." } else { "" };
    let detail = format!(
        "The file has {}, so nothing was imported. {first}{advice}",
        counted(problems.len() as u64, "problem", "problems")
    );
    let mut problem = Problem::new(Code::ImportProblems, detail);
    problem.problems = problems;
    problem
}

impl Actor {
    /// Previews with `page`, and commits without.
    pub async fn import(
        &self,
        org: OrgId,
        options: ImportOptions,
        page: Option<ChangePage>,
        bytes: Bytes,
    ) -> Result<ImportReport> {
        page.as_ref().map(|page| Window::new(&page.paging)).transpose()?;
        let file = self.receive_file(org, &options, bytes).await?;
        match page {
            Some(page) => self.preview_import(org, file, page).await,
            None => self.commit_import(org, file).await,
        }
    }

    async fn preview_import(&self, org: OrgId, file: Received<'_>, page: ChangePage) -> Result<ImportReport> {
        let options = file.options;
        let mut work = self.read().await?;
        let Reading { top, mut report, prepared } = work.read_file(org, file, true).await?;
        let Some(prepared) = prepared else { return Ok(report) };
        let mut draft = work.trial();
        draft.import(prepared, &top, &mut report.counts).await?;
        let mut impact = draft.preview(&page).await?;
        if is_refused(options, &report) {
            let detail = format!(
                "The file has {}. Fix the file{}.",
                counted(report.problems.len() as u64, "problem", "problems"),
                if can_repair(&report.problems) { ", or let Orgtree repair them" } else { "" }
            );
            impact.blockers.insert(0, Blocker::from(&Problem::new(Code::ImportProblems, detail)));
        }
        Ok(ImportReport { token: Some(impact.token.clone()), impact: Some(impact), ..report })
    }

    async fn commit_import(&self, org: OrgId, file: Received<'_>) -> Result<ImportReport> {
        let options = file.options;
        let mut work = self.write(&[org.0]).await?;
        let Reading { top, mut report, prepared } = work.read_file(org, file, false).await?;
        let Some(prepared) = prepared else { return Err(refusal(report.problems)) };
        let mut draft = work.draft();
        let action = draft.import(prepared, &top, &mut report.counts).await?;
        if is_refused(options, &report) {
            return Err(refusal(report.problems));
        }
        let note = Note::org(action, &top.place()).changed(changes(report.counts), &top.name);
        draft.record(note.affecting(draft.affected()).summarised(PeopleCounted::OfWholeChange));
        draft.write(options.preview_token.as_deref().into()).await?;
        work.commit(report).await
    }

    async fn receive_file<'a>(&self, org: OrgId, options: &'a ImportOptions, bytes: Bytes) -> Result<Received<'a>> {
        let kind = options.kind.unwrap_or_default();
        if options.missing == Some(Missing::Remove) && kind == ImportKind::Resources {
            return Err(Problem::invalid("missing", "can be remove only for orgs and members"));
        }
        may_import(&self.read_at(org).await?.1, kind)?;
        let reading = {
            let bytes = bytes.clone();
            let options = options.clone();
            tokio::task::spawn_blocking(move || files::read_table(&bytes, &options))
        };
        // A parser that gives up on a damaged file must not take the request with it.
        let table =
            reading.await.map_err(|_| Problem::new(Code::Malformed, "The file is damaged, and cannot be read."))??;
        Ok(Received { options, bytes, table })
    }
}

impl Draft<'_> {
    /// Returns the action of its audit event.
    async fn import(&mut self, prepared: Prepared, top: &OrgRow, counts: &mut ImportCounts) -> Result<&'static str> {
        let (action, drafted) = match prepared {
            Prepared::Orgs(orgs) => ("org.import", self.import_orgs(orgs, counts).await),
            Prepared::Members(members) => ("member.import", self.import_members(members).await),
            Prepared::Resources(resources) => ("resource.import", self.import_resources(resources, top.no).await),
        };
        drafted.map(|()| action).map_err(|problem| self.worded(problem))
    }
}

impl<X: Reads> Work<X> {
    async fn read_file(&mut self, org: OrgId, file: Received<'_>, is_trial: bool) -> Result<Reading> {
        let Received { options, bytes, table } = file;
        let removes = options.missing == Some(Missing::Remove);
        let report = ImportReport { file: table.info.clone(), ..ImportReport::default() };
        let top = self.org(org).await?;
        may_import(&top, options.kind.unwrap_or_default())?;
        let subtree = Subtree::load(self, &top).await?;
        let (outcome, subtree) = contents(table, bytes, options.clone(), subtree, self.caller.now).await?;
        let Contents { layout, rows, problems } = match outcome {
            Outcome::Read(contents) => contents,
            Outcome::Ask(question) => {
                let report = ImportReport { problems: vec![question], ..report };
                return Ok(Reading { top, report, prepared: None });
            }
        };
        let mut found = Findings { removes, problems, report: ImportReport { layout, ..report } };
        let prepared = match rows {
            Rows::Orgs(rows) => Prepared::Orgs(self.prepare_orgs(&top, subtree, rows, is_trial, &mut found).await?),
            Rows::Members(rows) => Prepared::Members(self.prepare_members(&top, subtree, rows, &mut found).await?),
            Rows::Resources(rows) => {
                Prepared::Resources(self.prepare_resources(&top, subtree, rows, &mut found).await?)
            }
        };
        if removes {
            found.problems.forbid_skipping();
        }
        let report = ImportReport { problems: found.problems.by_line(), ..found.report };
        Ok(Reading { top, report, prepared: Some(prepared) })
    }
}

/// Each row is authorised as its own change would be. This only turns away those who could change nothing.
fn may_import(top: &Seen<OrgRow>, kind: ImportKind) -> Result<()> {
    use Permission::*;
    let (main, others): (_, &[Permission]) = match kind {
        ImportKind::Orgs => (OrgCreate, &[OrgUpdate]),
        ImportKind::Members => (MemberManage, &[]),
        ImportKind::Resources => (ResourceCreate, &[ResourceUpdate]),
    };
    if others.iter().any(|other| top.rights.effective.has(other)) { Ok(()) } else { top.require(main) }
}

fn changes(counts: ImportCounts) -> Vec<String> {
    let parts = [
        (counts.created, "created"),
        (counts.renamed, "renamed"),
        (counts.moved, "moved"),
        (counts.updated, "updated"),
        (counts.removed, "removed"),
    ];
    parts
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, what)| format!("{} {what}", orgtree_core::text::grouped(*count)))
        .collect()
}

impl Draft<'_> {
    /// Puts what follows down to a line of the file. Now and then it lets other requests go first.
    async fn begin_line(&mut self, line: u32) {
        self.begin(Steps::Lines, line);
        tokio::task::consume_budget().await;
    }
}
