//! What an import would do: its problems, the resulting tree, and the effect on access.

use orgtree_core::text::{grouped, listed};

use super::{Import, missing};
use crate::{base::*, features::changes::current_impact};

const PROBLEMS_SHOWN: usize = 200;

fn new_users(counts: ImportCounts) -> &'static str {
    if counts.users_created == 1 { "new user" } else { "new users" }
}

/// Empty if the import changes nothing.
pub fn changes(counts: ImportCounts) -> String {
    let parts = [
        (counts.created, "new"),
        (counts.renamed, "renamed"),
        (counts.moved, "moved"),
        (counts.updated, "updated"),
        (counts.removed, "removed"),
        (counts.users_created, new_users(counts)),
    ];
    listed(parts.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("{} {what}", grouped(*count))))
}

pub fn review(import: Import, mut report: ImportReport) -> AnyView {
    let Some(mut preview) = report.impact.take() else {
        // Removing may be what was refused, so its switch stays.
        return missing::switch(import).filter(|_| missing::removes(import)).into_any();
    };
    let counts = report.counts;
    let figures = [
        (counts.created, "new", "good"),
        (counts.renamed, "renamed", "accent"),
        (counts.moved, "moved", "warn"),
        (counts.updated, "updated", "accent"),
        (counts.users_created, new_users(counts), "good"),
        (counts.removed, "removed", "bad"),
        (counts.unchanged, "unchanged", ""),
        (counts.missing - counts.removed, "not in the file, and left alone", ""),
    ];
    let figures = figures
        .into_iter()
        .filter(|(count, ..)| *count > 0)
        .map(|(count, what, tone)| badge(format!("{} {what}", grouped(count)), tone));
    let missing = missing::missing(import, &report);
    let same = if counts.missing > 0 {
        "All that is in this file is there already."
    } else {
        "Everything already matches this file. There is nothing to import."
    };
    let result = view! {
        <div class="stack">
            <p class="figures">{figures.collect_view()}</p>
            {changes(counts).is_empty().then(|| notice("good", same))}
            {(!report.tree.is_empty()).then(|| tree(report.tree))}
        </div>
    };
    // The list of problems has the switch that lifts this one.
    preview.blockers.retain(|blocker| blocker.code != Code::ImportProblems);
    open_names_in_new_tabs();
    let outdated = Callback::new(move |()| import.preview(None));
    let effect = import.previewing().map(|call| current_impact(&preview, call.read_as(), outdated));
    view! {
        {(!report.problems.is_empty()).then(|| problems(import, report.problems))}
        {section("Result", "", (), result.into_any())}
        {missing}
        {section("Effect on access", "", (), view! { <div class="stack">{effect}</div> }.into_any())}
    }
    .into_any()
}

fn problems(import: Import, problems: Vec<RowProblem>) -> AnyView {
    let count = problems.len();
    let repairs = Signal::derive(move || import.options.read().on_problem == Some(OnProblem::Repair));
    let line = |problem: RowProblem| {
        view! { <span><span class="name">{format!("Line {}: ", problem.line)}</span>{bidi_safe(problem.detail)}{problem.repair.map(aside)}</span> }.into_any()
    };
    let set = move |on: bool| import.change(|options| options.on_problem = on.then_some(OnProblem::Repair));
    let body = view! {
        <div class="stack">
            <div class="scroller" tabindex="0" role="group" aria-label="List of problems">
                {lines(problems.into_iter().take(PROBLEMS_SHOWN).map(line).collect())}
                {(count > PROBLEMS_SHOWN).then(|| muted(format!("And {} more.", grouped((count - PROBLEMS_SHOWN) as u64))))}
            </div>
            {choice(None, "Repair these as described".into(), "Otherwise, fix the file and drop it in again.".into(), repairs, set)}
        </div>
    };
    section(
        "Problems",
        format!(
            "{} in the file. Below is what it would give once repaired.",
            counted(count as u64, "problem", "problems")
        ),
        (),
        body.into_any(),
    )
}

/// What sets a line of an outline in.
pub fn guides(level: u32) -> AnyView {
    (0..level).map(|_| view! { <span class="guide" /> }).collect_view().into_any()
}

fn tree(orgs: Vec<PlannedOrg>) -> AnyView {
    let line = |org: PlannedOrg| {
        let marks = [
            org.created.then(|| badge("New", "good")),
            org.renamed_from.map(|before| badge(format!("Was {before}"), "accent")),
            org.moved_from.map(|before| badge(format!("Moved from {before}"), "warn")),
            org.missing
                .then(|| if org.removed { badge("Goes to the trash", "bad") } else { badge("Not in the file", "") }),
            (org.more_children > 0)
                .then(|| muted(format!("{} not shown", counted(org.more_children, "more sub-org", "more sub-orgs")))),
        ];
        view! { <li>{guides(org.level)}<span><bdi title=org.key>{org.name}</bdi>{marks}</span></li> }
    };
    view! { <div class="scroller" tabindex="0" role="group" aria-label="Resulting tree"><ul class="outline">{orgs.into_iter().map(line).collect_view()}</ul></div> }.into_any()
}
