//! Searching and filtering the log. All of it is in the URL.

use super::sentences::WORDING;
use crate::base::*;

/// Each parameter, with the words that go before its value.
const PEOPLE: [(&str, &str); 2] = [("person", "Concerning"), ("actor", "Done by")];
const TIMES: [(&str, &str); 2] = [("since", "From"), ("until", "Before")];

#[derive(Clone, Copy)]
pub struct Filters {
    org: Option<OrgId>,
    search: Memo<String>,
    action: Memo<String>,
    people: [Memo<Option<PrincipalId>>; 2],
    times: [Memo<Option<Timestamp>>; 2],
}

impl Filters {
    /// Also gives their controls.
    pub fn new(org: Option<OrgId>) -> (Self, AnyView) {
        let here = Here::get();
        let (search_box, search) = url_search("Search the log", "q");
        let people = PEOPLE.map(|(name, _)| here.parsed(name));
        let times = TIMES.map(|(name, _)| here.parsed(name));
        let filters = Self { org, search, action: here.param("action"), people, times };
        let kinds = [("", "All events")].into_iter().chain(WORDING.iter().map(|(action, label, _)| (*action, *label)));
        let kinds = kinds.map(|(action, label)| (action.into(), label.into())).collect();
        let file = move || csv_link(filters.call());
        let toolbar = view! {
            <div class="toolbar">
                {search_box}
                {select("Kind of event", kinds, filters.action.into(), move |action| here.set("action", Some(action)))}
                {button("Person…").opens(person_dialog)}
                {button("Dates…").icon(Icon::Clock).opens(dates_dialog)}
                {file}
                {filters.chips()}
            </div>
        };
        (filters, toolbar.into_any())
    }

    pub fn call(self) -> Call<Page<Event>> {
        let [principal_id, actor_id] = self.people.map(|it| it.get());
        let [since, until] = self.times.map(|it| it.get());
        let filter = EventFilter { action: self.action.read().parse().ok(), actor_id, since, until, target_id: None };
        let call = match self.org {
            Some(org) => api::org_audit(org, filter),
            None => api::whole_audit(filter),
        };
        call.with(&Concerning { principal_id }).searching(&self.search.read())
    }

    pub fn are_set(self) -> bool {
        self.call().request.url.contains('?')
    }

    /// Each filter that has no control on show, with a button that lifts it.
    fn chips(self) -> AnyView {
        let here = Here::get();
        let chip = move |name: &'static str, said: String| {
            let remove =
                icon_button(Icon::Close, format!("Lift the filter: {said}")).on(move || here.set(name, None::<&str>));
            view! { <span class="chip">{bidi_safe(said)}{remove}</span> }
        };
        let people = PEOPLE.into_iter().zip(self.people).map(|((name, lead), who)| {
            let presence = Query::without_refresh(move || who.get().map(api::presence));
            let called = move || presence.value().map_or_else(|| "one person".into(), |it| it.principal.name);
            move || who.get().map(|_| chip(name, format!("{lead} {}", called())))
        });
        let times = TIMES
            .into_iter()
            .zip(self.times)
            .map(|((name, lead), at)| move || at.get().map(|at| chip(name, format!("{lead} {}", zoned_time(at)))));
        view! { <div class="chips">{people.collect_view()}{times.collect_view()}</div> }.into_any()
    }
}

fn person_dialog() -> AnyView {
    let here = Here::get();
    let overlays = Overlays::get();
    let parameter = RwSignal::new(PEOPLE[0].0);
    let options = PEOPLE.map(|(name, label)| {
        let checked = Signal::derive(move || parameter.get() == name);
        choice(Some("how"), label.into(), String::new(), checked, move |_| parameter.set(name))
    });
    let picker = former_people_picker("Person").list(true, move |who| {
        overlays.close();
        here.set(parameter.get_untracked(), Some(who.id));
    });
    let body = block("stack", vec![fieldset("Show the events", "choices across", options), picker]);
    view! { <Dialog title="Filter by person" wide=true>{body}</Dialog> }.into_any()
}

fn dates_dialog() -> AnyView {
    let here = Here::get();
    let overlays = Overlays::get();
    let submit = Submit::new();
    let [since, until] = TIMES.map(|(name, _)| time_text(here.parsed(name).get_untracked()));
    let send = move || {
        let said = |label, typed: TimeText| Ok(typed_time(label, typed)?.map(|at| at.to_string()).unwrap_or_default());
        match said("From", since).and_then(|since| Ok((since, said("To", until)?))) {
            Ok((since, until)) => {
                overlays.close();
                here.go(here.with_all(&[("since", &since), ("until", &until)]));
            }
            Err(problem) => submit.error.set(Some(problem)),
        }
    };
    view! {
        <Dialog title="Filter by date">
            <Form submit verb="Show" send>
                <Field label="From" value=since.text  kind="datetime-local" optional=true />
                <Field label="Before" value=until.text  kind="datetime-local" optional=true hint="In your time zone." />
            </Form>
        </Dialog>
    }
    .into_any()
}
