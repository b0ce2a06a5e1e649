//! Where a plan stands. One that was held needs a person, so it is shown on every page.

use std::time::Duration;

use orgtree_core::text::grouped;

use super::name_of;
use crate::{base::*, features::audit};

/// Nothing about a plan is in the feed until it is applied, so the browser has to ask.
const POLL_INTERVAL: Duration = Duration::from_secs(10);
const NAMED: usize = 3;
const COUNTED: u32 = 20;

pub fn banner() -> AnyView {
    let client = Client::get();
    let draft = Session::get().draft;
    let filter = || PlanFilter { state: Some(PlanState::Held) };
    let held = Query::new(move || client.live.get().then(|| api::plans(filter()).page(COUNTED, None)));
    let poll = move || {
        if !document().hidden() && !client.signed_out.get_untracked() {
            held.retry();
            draft.catch_up();
        }
    };
    react(move || {
        if let Ok(timer) = set_interval_with_handle(poll, POLL_INTERVAL) {
            on_cleanup(move || timer.clear());
        }
    });
    let line = |plan: Plan| {
        view! {
            <p class="notice bad held-plan" role="alert">
                {icon(Icon::Alert)}
                <span>"The plan "{link(plan_url(plan.id), plan.name)}" was not applied at its time, and is waiting for someone."</span>
            </p>
        }
    };
    let open = Memo::new(move |_| draft.plan.read().as_ref().map(|plan| plan.id));
    let notices = move || {
        let Page { mut items, next_cursor } = held.value()?;
        items.retain(|plan| Some(plan.id) != open.get());
        let rest = items.len().saturating_sub(NAMED) as u64;
        let least = if next_cursor.is_some() { "At least " } else { "" };
        let rest = (rest > 0).then(|| view! {
            <p class="notice bad held-plan">
                {icon(Icon::Alert)}
                <span>{least}{counted(rest, "more plan is", "more plans are")}" held. "{link("/plans".into(), "See all plans")}</span>
            </p>
        });
        Some(view! { {items.into_iter().take(NAMED).map(line).collect_view()} {rest} })
    };
    notices.into_any()
}

pub fn status(plan: &Plan, compared: Option<(PlanDifferences, Counts)>) -> AnyView {
    let at = plan.at.map(zoned_time).unwrap_or_default();
    let by = name_of(plan.run_by.as_ref());
    let said = match (plan.state, &plan.cause) {
        (PlanState::Held, Some(cause)) => {
            let step = cause.operation.map(|index| format!("Step {}:", index + 1));
            let detail = [
                Some(format!("It was due at {at}, and nothing was changed.")),
                step,
                Some(api::blocker_in_words(cause).detail.clone()),
            ];
            alert(&Problem::new(cause.code, sentences(detail)))
        }
        (PlanState::Scheduled, _) => {
            let otherwise = match (plan.if_changed, compared.is_some()) {
                (Some(IfChanged::Proceed), _) => "It runs even if its impact changes.",
                (_, false) => "It is held if its impact changes.",
                (_, true) => "Its impact has changed, so it will be held unless it is scheduled again.",
            };
            notice(
                if compared.is_some() { "warn" } else { "" },
                format!("It runs at {at}, by the rights of {by}. {otherwise}"),
            )
        }
        _ => notice("", "This is a draft. The tree stays as it is for everyone until the plan is applied."),
    };
    vec![said, compared.map(changes).into_any()].into_any()
}

/// With what the plan moves, deletes or restores now.
fn changes((differences, affected): (PlanDifferences, Counts)) -> AnyView {
    let PlanDifferences { people, more_people, hidden, affected_before, events } = differences;
    let effect = |effect: Option<Visibility>| match effect {
        None => muted("Not affected"),
        Some(Visibility::Loses) => badge("Loses access", "bad"),
        Some(Visibility::Gains) => badge("Gains access", "good"),
        Some(Visibility::Keeps) => badge("Role changes", "warn"),
    };
    let row = move |PersonDifference { principal, before, now }| {
        let otherwise = (before == now).then(|| aside("With other rights, or in other places"));
        vec![person(&principal, None), effect(before), vec![effect(now), otherwise.into_any()].into_any()]
    };
    let rest = sentences([
        (more_people > 0).then(|| format!("And {} more.", grouped(more_people))),
        (hidden > 0).then(|| format!("It differs for {} whom you may not list.", counted(hidden, "person", "people"))),
    ]);
    let sized = |counts: Counts| Some(contents(counts)).filter(|said| !said.is_empty()).unwrap_or("nothing".into());
    let size = (affected != affected_before)
        .then(|| format!("It now affects {}, and then it was {}.", sized(affected), sized(affected_before)));
    let same = (people.is_empty() && hidden == 0).then(|| "It affects the same people in the same way.".into());
    let unseen = events.is_empty().then(|| "No log that you can read says what changed.".into());
    let mut parts = Vec::from_iter((!people.is_empty()).then(|| {
        in_pages(people, move |people| {
            table(&["Person", "When scheduled", "Now"], people.into_iter().map(row).collect(), ().into_any())
        })
    }));
    parts.extend(
        (!events.is_empty())
            .then(|| block("", vec![paragraph("name", "What has changed since"), in_pages(events, audit::by_day)])),
    );
    section(
        "What differs from when it was scheduled",
        sentences([size, same, Some(rest).filter(|it| !it.is_empty()), unseen]),
        (),
        block("stack", parts),
    )
}
