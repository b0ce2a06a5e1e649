//! The table of resources: selecting, dragging and opening its rows.

use super::{details, forms};
use crate::{
    base::*,
    features::{
        moves::{self, Moving},
        tree::Drag,
    },
};

type Selection = RwSignal<Vec<ResourceId>>;

/// The table, with the details of the resource that the URL names beside it. The first page starts with `by_key`.
pub fn listing(list: List<Resource>, by_key: Signal<Vec<Resource>>, nothing: Callback<(), AnyView>) -> AnyView {
    let overlays = Overlays::get();
    let session = Session::get();
    let area = NodeRef::<html::Div>::new();
    let selection = Selection::default();
    let with_keyed = move |listed: Vec<Resource>| {
        let mut rows = by_key.get();
        let others =
            Vec::from_iter(listed.into_iter().filter(|resource| rows.iter().all(|keyed| keyed.id != resource.id)));
        rows.retain(|_| list.page_number() == 1);
        [rows, others].concat()
    };
    // Only rows on show count, so nothing moves that the user cannot see is ticked.
    let selected = Memo::new(move |_| {
        Vec::from_iter(with_keyed(list.items()).into_iter().filter(|resource| selection.read().contains(&resource.id)))
    });
    // The ticks go as the move ends, so that those made while the list loads stay.
    let moved = RwSignal::new(None);
    react(move || {
        if let Some(first) = session.resource_to_focus.get() {
            session.resource_to_focus.set(None);
            selection.set(Vec::new());
            moved.set(Some(first));
        }
    });
    react(move || {
        if let Some((id, claim)) = moved.get().filter(|_| !list.query.loading.get()) {
            moved.set(None);
            let focus_row = move || {
                if claim.is_valid() {
                    focus_in(area, &format!("[data-resource='{id}']"));
                }
            };
            // After the tree, which takes the keyboard in case the row has left this list.
            request_animation_frame(move || request_animation_frame(focus_row));
        }
    });
    let bar = move || {
        view! {
            <div class="selection">
                <span>{move || format!("{} selected", selected.read().len())}</span>
                {button("Move selected…").small().icon(Icon::Move).on(move || moves::begin(overlays, Moving::Resources(selected.get_untracked()), None))}
                {button("Clear").small().on(move || selection.set(Vec::new()))}
            </div>
        }
        .into_any()
    };
    let rows = paged(list, move |resources| {
        let resources = with_keyed(resources);
        if resources.is_empty() {
            return nothing.run(());
        }
        let movable: Vec<ResourceId> = resources
            .iter()
            .filter(|resource| resource.can(Permission::ResourceMove))
            .map(|resource| resource.id)
            .collect();
        let count = movable.len();
        let all = (count > 0).then(|| {
            tick("Select all".into(), Signal::derive(move || selected.read().len() == count), move |on| {
                selection.set(if on { movable.clone() } else { Vec::new() })
            })
        });
        view! {
            <table class="resources">
                <thead>
                    <tr>
                        <td class="tick">{all}</td>
                        <th>"Name"</th>
                        <th>"Type"</th>
                        <th>"Owner"</th>
                        <th><span class="unseen">{ACTIONS}</span></th>
                    </tr>
                </thead>
                <tbody>{resources.into_iter().map(|resource| row(resource, selection, selected)).collect_view()}</tbody>
            </table>
        }
        .into_any()
    });
    let open = Here::get().param("resource");
    let panel =
        keyed(Memo::new(move |_| open.read().parse().ok()), |id: Option<ResourceId>| id.map(details::panel).into_any());
    view! { <div node_ref=area>{rows}{when(move || !selected.read().is_empty(), bar)}</div> {panel} }.into_any()
}

fn tick(label: String, checked: Signal<bool>, set: impl Fn(bool) + Send + 'static) -> AnyView {
    view! { <input type="checkbox" aria-label=label prop:checked=checked on:change=move |event| set(event_target_checked(&event)) /> }.into_any()
}

fn row(resource: Resource, selection: Selection, selected: Memo<Vec<Resource>>) -> AnyView {
    let here = Here::get();
    let overlays = Overlays::get();
    let drag = Drag::get();
    let id = resource.id;
    let name = resource.name.clone();
    let may_move = resource.can(Permission::ResourceMove);
    let is_ticked = Signal::derive(move || selection.read().contains(&id));
    let toggle =
        move |on: bool| selection.update(|ids| if on { ids.push(id) } else { ids.retain(|other| *other != id) });
    let alone = Moving::Resources(vec![resource.clone()]);
    let press = {
        let alone = alone.clone();
        move |event| {
            drag.press(
                &event,
                if is_ticked.get_untracked() { Moving::Resources(selected.get_untracked()) } else { alone.clone() },
            )
        }
    };
    let href = move || here.with("resource", &id.to_string());
    let open = move |event: ev::MouseEvent| {
        if event_target::<web_sys::Element>(&event).closest("a, button, .tick").is_ok_and(|control| control.is_none()) {
            here.go(untrack(href));
        }
    };
    let action = |permission, icon, label| forms::action(&resource, permission, icon_button(icon, label));
    let buttons = [
        action(Permission::ResourceMove, Icon::Move, format!("Move {name}…"))
            .map(|it| it.on(move || moves::begin(overlays, alone.clone(), None))),
        action(Permission::ResourceUpdate, Icon::Edit, format!("Edit {name}"))
            .map(|it| it.opens(with(&resource, forms::edit))),
        action(Permission::ResourceDelete, Icon::Trash, format!("Delete {name}"))
            .map(|it| it.opens(with(&resource, forms::delete))),
    ];
    let about = join_with_dots([
        resource.parent_resource_name.as_ref().map(|parent| format!("in {parent}")),
        resource.key.clone(),
    ]);
    view! {
        <tr class:ticked=is_ticked on:pointerdown=press on:click=open>
            <td class="tick">{may_move.then(|| tick(format!("Select {name}"), is_ticked, toggle))}</td>
            <td data-label="Name">
                <a class="name" href=href draggable="false" data-resource=id.to_string()>{name.clone()}</a>
                {(!about.is_empty()).then(|| aside(about))}
            </td>
            <td data-label="Type">{badge(&resource.r#type, "")}</td>
            <td data-label="Owner">{details::owner(&resource)}</td>
            <td data-label=ACTIONS>{actions(buttons)}</td>
        </tr>
    }
    .into_any()
}
