//! The Move dialog: choose a place, see the impact, confirm.

use orgtree_core::delegation::is_owner;

use super::{Destination, Moving, begin};
use crate::{base::*, features::changes::Reviewed};

pub fn dialog(moving: Moving, to: Option<Destination>) -> AnyView {
    let (title, to, moving) = (format!("Move {}", moving.name()), RwSignal::new(to), StoredValue::new(moving));
    let step = keyed(Memo::new(move |_| to.read().is_some()), move |_| match to.get_untracked() {
        None => choose(moving, to),
        Some(_) => review(moving, to),
    });
    view! { <Dialog title wide=true>{step}</Dialog> }.into_any()
}

fn choose(moving: StoredValue<Moving>, to: RwSignal<Option<Destination>>) -> AnyView {
    let (session, overlays) = (Session::get(), Overlays::get());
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
    let (overlays, session, submit) = (Overlays::get(), Session::get(), Submit::new());
    let origin = moving.read_value().origin();
    let from_id = origin.as_ref().and_then(|origin| origin.org);
    let (from, into) =
        (Query::steady(move || from_id.map(api::org)), Query::steady(move || to.get()?.org.map(api::org)));
    let reviewed = Reviewed::new(submit, move || match &*moving.read_value() {
        Moving::Org(org) => Some(api::preview_org_move(org.id, org_move(&to.get()?, None))),
        Moving::Resources(resources) => resources_move(resources, &to.get()?, None).map(api::preview_resources_move),
    });
    let finish = move |moved: Moving| {
        let place = into.value().map_or_else(|| "the top level".into(), |org| org.name);
        let (text, back) = (format!("Moved {} to {place}.", moved.name()), moving.read_value().origin());
        match &moved {
            Moving::Org(org) => session.reveal(org, true),
            Moving::Resources(resources) => {
                into.value().iter().for_each(|org| session.reveal(org, true));
                session.spotlight.set(resources.first().map(|resource| resource.id));
            }
        }
        overlays.close();
        match back {
            Some(back) => overlays.offer(text, "Move back", move || begin(overlays, moved.clone(), Some(back.clone()))),
            None => overlays.tell(text),
        }
    };
    let send = move || {
        let Some(to) = to.get() else { return };
        match moving.get_value() {
            Moving::Org(org) => submit.run(
                || Ok(api::move_org(org.id, org_move(&to, reviewed.token()))),
                move |org| finish(Moving::Org(org)),
            ),
            Moving::Resources(resources) => submit.run(
                || chosen("an owner", resources_move(&resources, &to, reviewed.token())).map(api::move_resources),
                move |moved| finish(Moving::Resources(moved.items)),
            ),
        }
    };
    let (name, is_org) = (moving.read_value().name(), matches!(*moving.read_value(), Moving::Org(_)));
    let before = {
        let (name, origin) = (name.clone(), origin.clone());
        move || place(origin.as_ref(), from.value(), &name, is_org)
    };
    let after = move || place(to.get().as_ref(), into.value(), &name, is_org);
    let is_there = Memo::new(move |_| to.get() == origin);
    // Whoever came by the picker lost the keyboard with it.
    let places = NodeRef::<html::Div>::new();
    places.on_load(|places| request_animation_frame(move || drop(places.focus())));
    view! {
        <Form submit verb="Move" send blocked=Signal::derive(move || is_there.get() || reviewed.is_blocked())>
            <div class="places" node_ref=places tabindex="-1">
                <section aria-label="Now"><h3>"Now"</h3>{before}</section>
                {icon(Icon::Arrow)}
                <section aria-label="After the move" class="after">
                    <h3>"After the move"</h3>
                    {after}
                    {button("Change").small().about("destination").on(move || to.set(None))}
                </section>
            </div>
            {(!is_org).then(|| nesting(moving, to))}
            {when(move || is_there.get(), || notice("", "It is there already. Choose another owner, or a resource to put it inside."))}
            {when(move || !is_there.get(), move || reviewed.view("moves"))}
        </Form>
    }
    .into_any()
}

/// A small tree: the way down to a place, and the item in it.
fn place(at: Option<&Destination>, org: Option<Org>, name: &str, is_org: bool) -> AnyView {
    let above =
        org.iter().flat_map(|org| org.ancestors.iter().map(|above| above.name.clone()).chain([org.name.clone()]));
    let mut steps: Vec<(Icon, String)> = above.map(|name| (Icon::Org, name)).collect();
    steps.extend(at.and_then(|at| at.nest.clone()).map(|nest| (Icon::Resource, nest.name)));
    if at.is_none() {
        steps.push((Icon::Org, if is_org { "An org further up" } else { "Several places" }.into()));
    }
    steps.push((if is_org { Icon::Org } else { Icon::Resource }, name.into()));
    let step = |(mark, name): (Icon, String)| view! { <li>{icon(mark)}<span>{name}</span></li> };
    view! { <ol class="trail">{steps.into_iter().map(step).collect_view()}</ol> }.into_any()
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
        let is_moving = move |other: &Resource| matches!(&*moving.read_value(), Moving::Resources(all) if all.iter().any(|one| one.id == other.id));
        Picker::new(
            "Parent resource",
            api::org_resources(org, ResourceFilter { scope: Some(Scope::Direct), ..ResourceFilter::default() }),
        )
        .refusing(move |other| is_moving(other).then(|| "That would put it inside itself.".into()))
        .list(true, move |parent| nest(Some(ResourceRef { id: parent.id, name: parent.name })))
    };
    let offer = move || match to.read().as_ref().is_some_and(|to| to.nest.is_some()) {
        true => button("Put it directly in the org").small().on(move || nest(None)),
        false => button("Put it inside another resource…").small().on(move || choosing.update(|open| *open = !*open)),
    };
    view! { <div>{offer}</div> {when(move || choosing.get(), picker)} }.into_any()
}
