//! A file that can be read in more than one way: each reading with the first rows that it would give.

use orgtree_core::text::listed;

use super::{Import, review::guides};
use crate::base::*;

const SHOWN_AT_FIRST: usize = 6;

pub fn asked(report: &ImportReport) -> Option<&RowProblem> {
    report.problems.iter().find(|problem| problem.code == RowCode::AmbiguousLayout)
}

/// Names the columns that a reading passes over.
pub fn unused(columns: &[String]) -> Option<AnyView> {
    let quoted = columns.iter().map(|column| format!("“{column}”"));
    (!columns.is_empty()).then(|| paragraph("hint", format!("Not used: {}.", listed(quoted))))
}

pub fn question(import: Import, report: &ImportReport) -> Option<AnyView> {
    let question = asked(report)?;
    let choices = question.choices.clone();
    let shown = RwSignal::new(SHOWN_AT_FIRST);
    let count = choices.len();
    let readings = move || choices.iter().take(shown.get()).map(|choice| reading(import, choice)).collect_view();
    let more = move || {
        (count > shown.get()).then(|| actions([Some(button(format!("Show all {count}")).on(move || shown.set(count)))]))
    };
    let advice = if question.choices.is_empty() {
        "Say below what each column holds."
    } else {
        "If none of these is right, say below what each column holds."
    };
    let body = view! {
        <div class="stack">
            {notice("warn", &question.detail)}
            <ul class="readings">{readings}</ul>
            {more}
        </div>
    };
    Some(section("How should this file be read?", advice, (), body.into_any()))
}

fn reading(import: Import, choice: &Choice) -> AnyView {
    let row = |row: &SampleRow| view! { <li>{guides(row.level)}<span>{bidi_safe(&row.text)}</span></li> };
    let nothing = choice.sample.is_empty().then(|| view! { <li>{muted("No row can be read this way.")}</li> });
    let query = choice.query.clone();
    let take = move || {
        if let Ok(chosen) = serde_urlencoded::from_str(&query) {
            import.change(|options| *options = chosen);
        }
    };
    view! {
        <li>
            {paragraph("", &choice.description)}
            <ul class="outline" aria-label="First rows">{choice.sample.iter().map(row).collect_view()}{nothing}</ul>
            {unused(&choice.unused)}
            {button("Read it this way").about(&choice.description).on(take)}
        </li>
    }
    .into_any()
}
