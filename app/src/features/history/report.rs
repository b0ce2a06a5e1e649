//! Who gained and lost what in a subtree between two times.

use super::{history_start_hint, past_time};
use crate::{base::*, features::changes::past_impact};

pub fn report(org: OrgId) -> AnyView {
    let here = Here::get();
    let live = Client::get().live;
    let history = Query::without_refresh(|| Some(api::history()));
    let (since, until) = (here.parsed::<Timestamp>("since"), here.parsed::<Timestamp>("until"));
    let call = move || Some(api::access_changes(org, Period { since: Some(since.get()?), until: until.get() }));
    let submit = Submit::new();
    let form = move || {
        let from = time_text(since.get_untracked());
        let to = time_text(until.get_untracked());
        // "Now" is fixed, so that every page of the answer is about the same two times.
        let period = move || {
            let now = Timestamp(js_sys::Date::now() as i64);
            let (since, until) =
                (past_time("From", from, history.value())?, typed_time("To", to)?.unwrap_or(now).min(now));
            chosen("an end that comes after the start", (since <= until).then_some((since, until)))
        };
        let send = move || {
            let period = period();
            submit.error.set(period.as_ref().err().cloned());
            period.iter().for_each(|(since, until)| {
                here.go(format!("{}?since={since}&until={until}", org_url(org, Tab::AccessChanges)))
            });
        };
        view! {
            <Form submit verb="Show" send inline=true blocked=history.loading>
                <div class="pair">
                    <Field label="From" value=from.text  kind="datetime-local" />
                    <Field label="To" value=to.text  kind="datetime-local" optional=true />
                </div>
                {history_start_hint(history)}
            </Form>
        }
        .into_any()
    };
    let result = move || {
        let file = move || call().map(csv_link);
        let span = move || {
            let end = until.get().map_or_else(|| "now".into(), zoned_time);
            since.get().map(|since| paragraph("muted", format!("From {} to {end}.", zoned_time(since))))
        };
        section(
            "The net difference",
            "",
            file,
            vec![span.into_any(), past_impact(move || call().map(Call::read_as))].into_any(),
        )
    };
    let about = "Who could do more or less at the end of a period than at its start, here and below. Expiry counts too. An org that has since moved to where you cannot see it is left out.";
    view! {
        {section("Choose a period", about, (), block("period", vec![when(move || live.get(), form)]))}
        {when(move || since.read().is_some() && submit.error.read().is_none(), result)}
    }
    .into_any()
}
