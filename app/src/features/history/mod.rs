//! Looking at the past: a view as of a time, and who gained and lost what between two.

mod report;

pub use self::report::report;
use crate::base::*;

/// The past time that the page is about. It is in the URL.
pub fn as_of() -> Memo<Option<Timestamp>> {
    Here::get().parsed(AS_OF)
}

pub fn as_of_button() -> Button {
    button("As of a date…").icon(Icon::Clock)
}

/// Asks for the time that `as_of` gives.
pub fn as_of_dialog() -> AnyView {
    let here = Here::get();
    let overlays = Overlays::get();
    let submit = Submit::new();
    let typed = time_text(as_of().get_untracked());
    let history = Query::without_refresh(|| Some(api::history()));
    let send = move || match past_time("Date and time", typed, history.value()) {
        Ok(at) => {
            overlays.close();
            here.set(AS_OF, Some(at));
        }
        Err(problem) => submit.error.set(Some(problem)),
    };
    view! {
        <Dialog title="As of a date">
            <Form submit verb="Show" send blocked=history.loading>
                <div><Field label="Date and time" value=typed.text kind="datetime-local" />{history_start_hint(history)}</div>
            </Form>
        </Dialog>
    }
    .into_any()
}

/// The minute in which history began stands for its first moment.
fn past_time(label: &str, typed: TimeText, history: Option<History>) -> Result<Timestamp, Problem> {
    let at = chosen("a time", typed_time(label, typed)?)?;
    match history.map(|history| history.since) {
        _ if at.0 as f64 > js_sys::Date::now() => Err(Problem::new(Code::Invalid, "Choose a time that has passed.")),
        Some(since) if at.plus_minutes(1) <= since => {
            Err(Problem::new(Code::BeforeHistory, format!("Nothing is known from before {}.", local_time(since))))
        }
        since => Ok(at.max(since.unwrap_or(at))),
    }
}

fn history_start_hint(history: Query<History>) -> AnyView {
    let said = |history: History| format!("In your time zone. History begins at {}.", zoned_time(history.since));
    (move || history.value().map(|history| paragraph("hint", said(history)))).into_any()
}

/// Marks a view that shows the past, and leads back.
pub fn past_notice() -> AnyView {
    let here = Here::get();
    let at = as_of();
    let asked = Here::get().param(AS_OF);
    let overlays = Overlays::get();
    Effect::watch(move || at.get(), move |_, _, _| overlays.close(), false);
    let unread = move || {
        (at.read().is_none() && !asked.read().is_empty())
            .then(|| notice("bad", "The time in this page's address cannot be read, so this is today."))
    };
    let said = move |at: Timestamp| {
        view! {
            <p class="notice warn past" role="status">
                {icon(Icon::Clock)}
                <span><strong>{format!("As of {}.", zoned_time(at))}</strong>" This is the past. "{link(here.with(AS_OF, ""), "Back to today")}</span>
            </p>
        }
    };
    view! { {unread}{move || at.get().map(said)} }.into_any()
}
