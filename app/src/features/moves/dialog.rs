//! The Move dialog: choose a place, see the impact, confirm.

use orgtree_core::delegation::is_owner;

use super::{
    Destination, Moving,
    places::{list_of_orgs, place},
};
use crate::{base::*, features::changes::Reviewed};

pub fn dialog(moving: Moving, to: Option<Destination>) -> AnyView {
    let title = format!("Move {}", moving.name());
    let to = RwSignal::new(to);
    let moving = StoredValue::new(moving);
    let step = keyed(Memo::new(move |_| to.read().is_some()), move |_| match to.get_untracked() {
        None => choose(moving, to),
        Some(_) => review(moving, to),
    });
    view! { <Dialog title wide=true>{step}</Dialog> }.into_any()
}

fn choose(moving: StoredValue<Moving>, to: RwSignal<Option<Destination>>) -> AnyView {
    let session = Session::get();
    let overlays = Overlays::get();
    let (picker, extra) = match moving.get_value() {
        Moving::Org(org) => {
            let may_detach = org.depth > 1 && session.me.read_untracked().operator && is_owner(&org.granted());
            let detach = may_detach.then(|| {
                button("Make it a separate organisation")
                    .on(move || to.set(Some(Destination { org: None, nest: None })))
            });
            let picker = org_picker("New parent", Some(Permission::OrgCreate));
            (picker.refusing(move |into| moving.read_value().objection(into, session)), detach)
        }
        Moving::Orgs(_) => {
            let picker = org_picker("New parent", Some(Permission::OrgCreate));
            (picker.refusing(move |into| moving.read_value().objection(into, session)), None)
        }
        // Its present owner stays on offer, for nesting it in another resource there.
        Moving::Resources(_) => {
            let picker = org_picker("New owner", Some(Permission::ResourceCreate));
            (picker.refusing(move |into| Some(moving.read_value().refusal(into, session)?.detail.clone())), None)
        }
    };
    view! {
        <div class="stack">
            <p class="muted">"Choose where it goes. Nothing moves until you have seen who is affected."</p>
            {picker.list(true, move |org| to.set(Some(org.id.into())))}
        </div>
        <div class="dialog-actions">{extra}{button("Cancel").on(move || overlays.close())}</div>
    }
    .into_any()
}

fn org_move(to: &Destination, preview_token: Option<String>) -> MoveOrg {
    MoveOrg { new_parent_org_id: to.org, preview_token }
}

fn move_to(org: &Org, parent: Option<OrgId>) -> Operation {
    Operation::MoveOrg { org_id: org.id.into(), new_parent_org_id: parent.map(Handle::from) }
}

/// Those of several orgs that are not there already.
fn leaving<'a>(orgs: &'a [Org], to: &Destination) -> impl Iterator<Item = &'a Org> {
    orgs.iter().filter(move |org| org.parent_org_id != to.org)
}

fn orgs_move(orgs: &[Org], to: &Destination, preview_token: Option<String>) -> PlanRequest {
    let operations = leaving(orgs, to).map(|org| move_to(org, to.org)).collect();
    PlanRequest { operations, preview_token, ..PlanRequest::default() }
}

fn resources_move(resources: &[Resource], to: &Destination, preview_token: Option<String>) -> Option<MoveResources> {
    let resource_ids = resources.iter().map(|resource| resource.id).collect();
    Some(MoveResources {
        resource_ids,
        target_org_id: to.org?,
        target_resource_id: to.nest.as_ref().map(|nest| nest.id),
        preview_token,
    })
}

fn review(moving: StoredValue<Moving>, to: RwSignal<Option<Destination>>) -> AnyView {
    let overlays = Overlays::get();
    let session = Session::get();
    let submit = Submit::new();
    let origin = moving.read_value().origin();
    let from_id = origin.as_ref().and_then(|origin| origin.org);
    let from = Query::without_refresh(move || from_id.map(api::org));
    let into = Query::without_refresh(move || to.get()?.org.map(api::org));
    let reviewed = Reviewed::new(submit, move || match &*moving.read_value() {
        Moving::Org(org) => Some(api::preview_org_move(org.id, org_move(&to.get()?, None))),
        Moving::Orgs(orgs) => Some(api::preview_plan(orgs_move(orgs, &to.get()?, None))),
        Moving::Resources(resources) => resources_move(resources, &to.get()?, None).map(api::preview_resources_move),
    });
    let reason = text("");
    let why = move || optional("Reason", reason);
    let send = move || {
        let Some(to) = to.get() else { return };
        let place = into.value().map_or_else(|| "the top level".into(), |org| org.name);
        let said = |what: String| format!("Moved {what} to {place}.");
        let show = move |org: Option<Org>| {
            overlays.close();
            org.inspect(|org| session.reveal(org, true));
        };
        let whole = said(moving.read_value().name());
        match moving.get_value() {
            Moving::Org(org) => {
                let write = || Ok(api::move_org(org.id, org_move(&to, reviewed.token())).because(why()?));
                submit.save_then(write, |_| whole, move |org| show(Some(org)));
            }
            Moving::Orgs(orgs) => {
                let said = said(counted(leaving(&orgs, &to).count() as u64, "org", "orgs"));
                let first = leaving(&orgs, &to).next().cloned().zip(into.value()).map(|(first, into)| {
                    let ancestors = into.ancestors.iter().cloned().chain([into.reference()]).collect();
                    Org { parent_org_id: Some(into.id), ancestors, ..first }
                });
                let write = || Ok(api::apply_plan(orgs_move(&orgs, &to, reviewed.token())).because(why()?));
                submit.save_then(write, |_| said, move |_| show(first));
            }
            Moving::Resources(resources) => {
                let asked = chosen("an owner", resources_move(&resources, &to, reviewed.token()));
                submit.save_then(
                    || Ok(api::move_resources(asked?).because(why()?)),
                    |_| whole,
                    move |moved| {
                        session
                            .resource_to_focus
                            .set(moved.items.first().map(|resource| (resource.id, FocusClaim::now())));
                        show(into.value());
                    },
                );
            }
        }
    };
    let is_org = !moving.read_value().as_orgs().is_empty();
    let before = {
        let origin = origin.clone();
        move || place(origin.as_ref(), from.value(), &moving.read_value())
    };
    let after = move || place(to.get().as_ref(), into.value(), &moving.read_value());
    let is_there = Memo::new(move |_| to.get() == origin);
    // Whoever came by the picker lost the keyboard with it.
    let places = NodeRef::<html::Div>::new();
    places.on_load(|places| request_animation_frame(move || drop(places.focus())));
    view! {
        <Form submit verb="Move" send blocked=Signal::derive(move || is_there.get() || into.loading.get() || reviewed.is_blocked())>
            <div class="places" node_ref=places tabindex="-1">
                <section aria-label="Now"><h3>"Now"</h3>{before}</section>
                {icon(Icon::Arrow)}
                <section aria-label="After the move" class="after">
                    <h3>"After the move"</h3>
                    {after}
                    {button("Change").small().about("destination").on(move || to.set(None))}
                </section>
            </div>
            {list_of_orgs(&moving.read_value())}
            {(!is_org).then(|| nesting(moving, to))}
            {when(move || is_there.get(), || notice("", "It is there already. Choose another owner, or a resource to put it inside."))}
            {when(move || !is_there.get(), move || reviewed.view("moves"))}
            {reason_field(reason)}
        </Form>
    }
    .into_any()
}

/// Lets resources go inside another one that the new owner owns.
fn nesting(moving: StoredValue<Moving>, to: RwSignal<Option<Destination>>) -> AnyView {
    let choosing = RwSignal::new(false);
    let nest = move |nest: Option<ResourceRef>| {
        choosing.set(false);
        to.update(|to| to.iter_mut().for_each(|to| to.nest.clone_from(&nest)));
    };
    let picker = move || {
        let Some(org) = to.get_untracked().and_then(|to| to.org) else { return ().into_any() };
        let moved = match &*moving.read_value() {
            Moving::Resources(all) => Vec::from_iter(all.iter().map(|resource| resource.id)),
            _ => Vec::new(),
        };
        let owned = api::org_resources(org, ResourceFilter { scope: Some(Scope::Direct), ..ResourceFilter::default() });
        Picker::new("Parent resource", owned.with(&Outside::of(&moved)))
            .list(true, move |parent| nest(Some(ResourceRef { id: parent.id, name: parent.name })))
    };
    let offer = move || match to.read().as_ref().is_some_and(|to| to.nest.is_some()) {
        true => button("Put it directly in the org").small().on(move || nest(None)),
        false => button("Put it inside another resource…").small().on(move || choosing.update(|open| *open = !*open)),
    };
    view! { <div>{offer}</div> {when(move || choosing.get(), picker)} }.into_any()
}
