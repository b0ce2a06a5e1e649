//! One resource: its details, what is inside it, and who has access.

use super::{access, forms, sharing};
use crate::{
    base::*,
    features::{
        audit, history,
        members::{self, Question},
        moves::{self, Moving},
    },
};

pub fn owner(resource: &Resource) -> AnyView {
    match resource.owner_org_id.zip(resource.owner_org_name.clone()) {
        Some((id, name)) => org_link(id, &name, Tab::Resources),
        None => muted("Another org"),
    }
}

pub fn panel(id: ResourceId) -> AnyView {
    let here = Here::get();
    let query = Query::new(move || Some(api::resource(id)));
    let panel = NodeRef::<html::Div>::new();
    let close = move || {
        here.go(untrack(|| here.with("resource", "")));
        if let Some(row) = document().query_selector(&format!("[data-resource='{id}']")).ok().flatten() {
            let _ = wasm_bindgen::JsCast::unchecked_into::<web_sys::HtmlElement>(row).focus();
        }
    };
    panel.on_load(move |panel| focus_on_arrival(&panel, here));
    let is_missing = move || matches!(&*query.state.read(), Some(Err(problem)) if problem.code == Code::NotFound);
    let waiting = move || loaded(query, |_| spinner());
    let body =
        keyed(Memo::new(move |_| (query.value().is_some(), is_missing())), move |(_, is_missing)| {
            match untrack(|| query.value()) {
                Some(first) => body(last_good_value(move || query.value(), first)),
                None if is_missing => access::of_one_that_is_gone(id, waiting),
                None => waiting(),
            }
        });
    let escape = move |event: ev::KeyboardEvent| {
        if event.key() == "Escape" {
            close();
        }
    };
    view! {
        <div class="panel" role="region" aria-label="Resource details" tabindex="-1" node_ref=panel on:keydown=escape>
            {icon_button(Icon::Close, "Close details").on(close)}
            {body}
        </div>
    }
    .into_any()
}

fn body(resource: Memo<Resource>) -> AnyView {
    let owner_id = Memo::new(move |_| resource.read().owner_org_id);
    let owner = Query::new(move || owner_id.get().map(api::org));
    let session = Session::get();
    let id = resource.read_untracked().id;
    let as_of = history::as_of();
    let log = Memo::new(move |_| session.widest_log(&owner.value()?));
    let may = move |permission: Permission| move || owner.value().is_some_and(|owner| owner.can(permission.clone()));
    view! {
        {move || summary(resource.get())}
        {when(may(Permission::MemberRead), move || access::access(id, Signal::derive(move || Some(resource.get())), may(Permission::AuditRead)))}
        {when(move || as_of.read().is_none(), move || vec![sharing::shares(resource, owner), inside(resource, owner)].into_any())}
        {keyed(log, move |log| log.map(|org| audit::about(org, id)).into_any())}
    }
    .into_any()
}

fn summary(resource: Resource) -> AnyView {
    let here = Here::get();
    let overlays = Overlays::get();
    let moving = Moving::Resources(vec![resource.clone()]);
    let parent = resource.parent_resource_id.zip(resource.parent_resource_name.clone());
    let json =
        Some(&resource.attributes).filter(|all| !all.is_empty()).and_then(|all| serde_json::to_string_pretty(all).ok());
    let rows = [
        Some(("Type", badge(&resource.r#type, ""))),
        Some(("Owner", owner(&resource))),
        parent.map(|(id, name)| ("Inside", link(here.with("resource", &id.to_string()), name))),
        resource.key.clone().map(|key| ("Key", key.into_any())),
        Some(("Id", view! { <code>{resource.id.to_string()}</code> }.into_any())),
        Some(("Changed", time(resource.updated_at))),
        json.map(|json| ("Attributes", view! { <pre>{json}</pre> }.into_any())),
    ];
    let question = Question { who: None, org: None, resource: Some(resource.clone()) };
    let action = |permission, label, icon| forms::action(&resource, permission, button(label).small().icon(icon));
    let buttons = [
        action(Permission::ResourceMove, "Move…", Icon::Move)
            .map(|it| it.on(move || moves::begin(overlays, moving.clone(), None))),
        action(Permission::ResourceUpdate, "Edit", Icon::Edit).map(|it| it.opens(with(&resource, forms::edit))),
        action(Permission::ResourceDelete, "Delete", Icon::Trash).map(|it| it.opens(with(&resource, forms::delete))),
        Some(button("Explain access").small().icon(Icon::Question).opens(with(&question, members::explain))),
    ];
    view! { <h2 class="title">{resource.name.clone()}</h2> {actions(buttons)} {facts(rows.into_iter().flatten().collect())} }.into_any()
}

fn inside(resource: Memo<Resource>, owner: Query<Org>) -> AnyView {
    let here = Here::get();
    let id = resource.read_untracked().id;
    let list =
        List::new(move || api::resources(ResourceFilter { parent_resource_id: Some(id), ..ResourceFilter::default() }));
    let add = move || {
        let owner = owner.value().filter(|owner| owner.can(Permission::ResourceCreate))?;
        let parent = ResourceRef { id, name: resource.read().name.clone() };
        Some(
            button("Add")
                .small()
                .icon(Icon::Plus)
                .about("sub-resource")
                .opens(with(&(owner, Some(parent)), forms::create)),
        )
    };
    let line = move |nested: Resource| {
        view! { {link(here.with("resource", &nested.id.to_string()), nested.name)} {badge(nested.r#type, "")} }
            .into_any()
    };
    let rows = paged(list, move |nested| match nested.is_empty() {
        true => muted("None. A sub-resource has this one's owner and shares, and moves with it."),
        false => lines(nested.into_iter().map(line).collect()),
    });
    section("Sub-resources", "", add, rows)
}
