//! The dialogs that add a step to the open draft.

use std::sync::Arc;

use serde_json::{Value, json};

use super::selection::pick_in_draft;
use crate::{base::*, features::moves::Moving};

const NOT_YET: &str = "This becomes a step of the plan. Nothing changes until the plan is applied.";
const ADDED: &str = "Added a step to the plan.";

/// Without a destination it asks for one.
pub fn move_in_draft(session: Session, overlays: Overlays, moving: Moving, to: Option<Org>) {
    let draft = session.draft;
    let Some(to) = to else {
        return overlays.open(move || {
            let title = format!("Move {}", moving.name());
            let judged = moving.clone();
            let moving = moving.clone();
            let picker = pick_in_draft("New parent").refusing(move |into| judged.objection(into, session));
            choose(title, picker, move |to| move_in_draft(session, overlays, moving.clone(), Some(to)))
        });
    };
    let leaving = moving.as_orgs().iter().filter(|org| org.parent_org_id != Some(to.id));
    let step =
        |org: &Org| Operation::MoveOrg { org_id: draft.handle(org.id), new_parent_org_id: Some(draft.handle(to.id)) };
    let steps = Vec::from_iter(leaving.map(|org| json!(step(org))));
    overlays.close();
    draft.change(|all| all.extend(steps), format!("The plan now moves {} to {}.", moving.name(), to.name), || ());
}

pub fn remove(draft: Draft, overlays: Overlays, index: usize) {
    let found = |plan: Plan| Some((plan.operations.get(index)?.clone()?, plan.steps.get(index)?.clone()));
    let Some((step, sentence)) = draft.plan.get_untracked().and_then(found) else { return };
    let plan = draft.id.get_untracked();
    let removed = format!("Removed the step: {sentence}");
    let put_back =
        move || draft.change(|all| all.insert(index.min(all.len()), step.clone()), "Put the step back.".into(), || ());
    draft.change(
        |all| drop(all.remove(index)),
        String::new(),
        move || {
            // The step would go back into whichever plan is open.
            if draft.id.get_untracked() == plan {
                overlays.offer(removed, "Put back", put_back)
            } else {
                overlays.tell(removed)
            }
        },
    );
}

pub fn merge(org: Org) -> AnyView {
    let draft = Session::get().draft;
    let overlays = Overlays::get();
    let here = Here::get();
    let id = org.id;
    let picker = pick_in_draft("Merge into")
        .refusing(move |other| other.is_within(id).then(|| "That would merge it into itself.".into()));
    choose(format!("Merge {}", org.name), picker, move |into| {
        let step = Operation::MergeOrg { org_id: draft.handle(id), into_org_id: draft.handle(into.id) };
        overlays.close();
        draft.change(
            |all| all.push(json!(step)),
            format!("The plan now merges {} into {}.", org.name, into.name),
            || (),
        );
        here.replace(untrack(|| here.same_tab_of(into.id)));
    })
}

fn choose(title: String, picker: Picker<Org>, pick: impl Fn(Org) + Send + Sync + 'static) -> AnyView {
    let overlays = Overlays::get();
    let parts = [
        block("stack", vec![paragraph("muted", NOT_YET), picker.list(true, pick)]),
        block("dialog-actions", vec![button("Cancel").on(move || overlays.close())]),
    ];
    view! { <Dialog title wide=true>{parts}</Dialog> }.into_any()
}

/// Given the steps so far.
type Step = Arc<dyn Fn(&[Value]) -> Result<Operation, Problem> + Send + Sync>;

fn form(title: String, fields: AnyView, step: Step) -> AnyView {
    let draft = Session::get().draft;
    let submit = Submit::new();
    let write = move || {
        let so_far = draft.plan.get().into_iter().flat_map(|plan| plan.operations).flatten();
        let step = step(&Vec::from_iter(so_far))?;
        draft.edited(|all| all.push(json!(step)))
    };
    let said = move |plan: &Plan| {
        draft.show_saved(plan.clone());
        ADDED.into()
    };
    let send = move || submit.save(&write, said);
    view! { <Dialog title><Form submit verb="Add to the plan" send>{fields}{paragraph("muted", NOT_YET)}</Form></Dialog> }.into_any()
}

fn name_fields(name: Text, key: Text) -> AnyView {
    view! { <Field label="Name" value=name /> <Field label="Key" value=key optional=true /> }.into_any()
}

/// One that no step has, and that none names either: a step that lost its org must not come to mean another.
fn unused_ref(steps: &[Value]) -> String {
    let said = serde_json::to_string(steps).unwrap_or_default();
    (1..).map(|number| format!("new-{number}")).find(|name| !said.contains(&format!("{name}\""))).unwrap_or_default()
}

pub fn create(parent: Org) -> AnyView {
    let name = text("");
    let key = text("");
    let parent_org_id = Session::get().draft.handle(parent.id);
    let step = move |so_far: &[Value]| {
        Ok(Operation::CreateOrg {
            parent_org_id: Some(parent_org_id.clone()),
            name: parsed("Name", name)?,
            key: optional("Key", key)?,
            r#ref: unused_ref(so_far).parse().ok(),
        })
    };
    form(format!("New sub-org of {}", parent.name), name_fields(name, key), Arc::new(step))
}

pub fn rename(org: Org) -> AnyView {
    let org_id = Session::get().draft.handle(org.id);
    let old_key = org.key.clone().unwrap_or_default();
    let title = format!("Rename {}", org.name);
    let name = text(&org.name);
    let key = text(&old_key);
    let step = move |_: &[Value]| {
        let name = edited(name, &org.name, || parsed("Name", name))?;
        let key = edited(key, &old_key, || optional("Key", key))?;
        chosen("another name or key", (name.is_some() || key.is_some()).then_some(()))?;
        Ok(Operation::UpdateOrg { org_id: org_id.clone(), name, key, parent_org_id: None, billing_org_id: None })
    };
    form(title, name_fields(name, key), Arc::new(step))
}

/// What it holds by the time that the plan is applied is not known, so it always asks.
pub fn delete(org: Org) -> AnyView {
    let draft = Session::get().draft;
    let id = org.id;
    let parent = org.ancestors.last().cloned();
    let cascade = RwSignal::new(parent.is_none());
    let option = |label: String, about: &str, value: bool| {
        let checked = Signal::derive(move || cascade.get() == value);
        choice(Some("contents"), label, about.into(), checked, move |_| cascade.set(value))
    };
    let options = [
        parent
            .as_ref()
            .map(|parent| option(format!("Move them to {}", parent.name), "Only the emptied org is deleted.", false)),
        Some(option("Delete them too".into(), "Everything goes to the trash together.", true)),
    ];
    let step = move |_: &[Value]| {
        let reparent_to = parent.as_ref().filter(|_| !cascade.get()).map(|parent| draft.handle(parent.id));
        Ok(Operation::DeleteOrg { org_id: draft.handle(id), reparent_to, cascade: cascade.get().then_some(true) })
    };
    form(format!("Delete {}", org.name), fieldset("Its sub-orgs and resources", "choices", options), Arc::new(step))
}
