//! Explain: why someone can or cannot do things to an org or a resource, in plain words.

use crate::{base::*, features::history};

/// What the dialog starts with. Without `who`, it is the user.
#[derive(Clone)]
pub struct Question {
    pub who: Option<PrincipalRef>,
    pub org: Option<Org>,
    pub resource: Option<Resource>,
}

pub fn explain(question: Question) -> AnyView {
    let who = question.who.unwrap_or_else(|| untrack(|| Session::get().myself()));
    let who = RwSignal::new(Some(PrincipalMatch::from(who)));
    let of_resource = RwSignal::new(question.resource.is_some());
    let org = RwSignal::new(question.org);
    let resource = RwSignal::new(question.resource);
    let asked = Memo::new(move |_| {
        let (org_id, resource_id) =
            if of_resource.get() { (None, Some(resource.get()?.id)) } else { (Some(org.get()?.id), None) };
        Some(Explain { principal_id: Some(who.get()?.id), org_id, resource_id })
    });
    // The time cannot change under the dialog: going back to today closes it.
    let as_of = history::as_of().get_untracked();
    let people = if as_of.is_some() { former_people_picker("Person") } else { people_picker("Person", None) };
    let answer = Query::new(move || Some(api::explain(asked.get()?).dated(as_of)));
    let kinds = [(false, "An org"), (true, "A resource")].map(|(value, label)| {
        choice(
            Some("about"),
            label.into(),
            String::new(),
            Signal::derive(move || of_resource.get() == value),
            move |_| of_resource.set(value),
        )
    });
    let item = keyed(Memo::new(move |_| of_resource.get()), move |of_resource| match of_resource {
        true => Picker::new("Resource", api::resources(ResourceFilter::default())).field(resource),
        false => org_picker("Org", None).field(org),
    });
    view! {
        <Dialog title="Explain access" wide=true>
            <div class="stack">
                {history::past_notice()}
                {fieldset("Explain access to", "choices across", kinds)}
                <div class="pair">{people.field(who)}{item}</div>
                {when(move || asked.read().is_some(), move || loaded(answer, verdicts))}
            </div>
        </Dialog>
    }
    .into_any()
}

/// Permissions with the same answer for the same reasons share a line.
fn verdicts(explanation: Explanation) -> AnyView {
    let mut groups: Vec<(bool, Vec<String>, Vec<String>)> = Vec::new();
    for Verdict { permission, allowed, reasons } in explanation.decisions {
        let reasons: Vec<String> = reasons.into_iter().map(|reason| reason.detail).collect();
        match groups.iter_mut().find(|group| group.0 == allowed && group.1 == reasons) {
            Some(group) => group.2.push(permission.phrase()),
            None => groups.push((allowed, reasons, vec![permission.phrase()])),
        }
    }
    let (mut groups, refused): (Vec<_>, Vec<_>) = groups.into_iter().partition(|(allowed, ..)| *allowed);
    groups.extend(refused);
    let line = |(allowed, reasons, phrases): (bool, Vec<String>, Vec<String>)| {
        let (class, mark, lead) =
            if allowed { ("verdict yes", Icon::Check, "Can") } else { ("verdict no", Icon::Close, "Cannot") };
        let phrases = orgtree_core::text::listed(phrases);
        let phrases = if allowed { phrases } else { phrases.replace(" and ", " or ") };
        let reasons = reasons.into_iter().map(aside).collect_view();
        view! { <span class=class>{icon(mark)}<span><span class="name">{format!("{lead} {phrases}")}</span>{reasons}</span></span> }.into_any()
    };
    view! { <section aria-label="Explanation" aria-live="polite">{lines(groups.into_iter().map(line).collect())}</section> }.into_any()
}
