//! The resource table, and a resource's details.

mod access;
mod details;
mod forms;
mod share_form;
mod sharing;
mod table;

use crate::base::*;

pub fn tab(org: Memo<Org>) -> AnyView {
    let here = Here::get();
    let me = Session::get().me;
    let id = org.read_untracked().id;
    let scope = here.param("scope");
    let sort = here.param("sort");
    let (search_box, search) = url_search("Search resources", "q");
    let filter = move || ResourceFilter {
        scope: (scope.get() == "direct").then_some(Scope::Direct),
        shared: (scope.get() == "shared").then_some(Shared::Only),
        sort: (!sort.read().is_empty()).then_some(Sort::Newest),
        ..ResourceFilter::default()
    };
    let list = List::new(move || api::org_resources(id, filter()).searching(&search.read()));
    let keyed = Query::new(move || {
        Some(api::org_resources(id, ResourceFilter { key: Some(search.read().parse().ok()?), ..filter() }))
    });
    let by_key = Signal::derive(move || keyed.value().map(|page| page.items).unwrap_or_default());
    let scopes = [("", "With sub-orgs"), ("direct", "This org only"), ("shared", "Shared with this org")].map(|(value, label)| {
        view! { <a href=move || here.with("scope", value) aria-current=move || (scope.get() == value).then_some("true")>{label}</a> }
    });
    let sorts = vec![(String::new(), "By name".into()), ("newest".into(), "Newest first".into())];
    let create = move || {
        let may = me.read().grants.iter().any(|grant| grant.permissions.has(&Permission::ResourceCreate));
        let refusal = (!may).then(|| Problem::forbidden(Permission::ResourceCreate, "in any org"));
        button("New resource").primary().icon(Icon::Plus).unless(refusal).opens(with(&(org.get(), None), forms::create))
    };
    // It counts what a policy further down hides too.
    let usage = Query::new(move || list.query.value().filter(|page| page.items.is_empty()).map(|_| api::usage(id)));
    let is_any_hidden = move || scope.read().is_empty() && usage.value().is_some_and(|usage| usage.resources > 0);
    let nothing = move || match (hidden_resources(&org.read()), search.read().is_empty(), scope.get().as_str()) {
        (_, true, "shared") => empty(
            "Nothing that you can see is shared with this org",
            "To share a resource with it, open that resource and choose Share.",
        ),
        (Some(hidden), _, "" | "direct") => hidden,
        (_, false, _) if keyed.loading.get() => spinner(),
        (_, false, _) => {
            empty("Nothing matches", "Try fewer letters of a name. A key must be typed whole, in the same case.")
        }
        _ if usage.loading.get() && (usage.state.read().is_none() || is_any_hidden()) => spinner(),
        _ if is_any_hidden() => empty(
            "A policy further down hides the resources that are there",
            "A sub-org's Policies shows where it is set. An owner there can exempt you.",
        ),
        _ if org.read().can(Permission::ResourceCreate) => {
            empty("No resources here yet", "Create one, or drag one onto this org in the tree.")
        }
        _ => empty("No resources here yet", "An editor of this org can create one. Choose another org in the tree."),
    };
    view! {
        <div class="toolbar">
            <nav class="segments" aria-label="Scope">{scopes}</nav>
            {search_box}
            {select("Sort", sorts, sort.into(), move |sort| here.go(untrack(|| here.with("sort", &sort))))}
            {create}
        </div>
        {table::listing(list, by_key, Callback::new(move |()| nothing()))}
    }
    .into_any()
}

pub fn shared_with_me() -> AnyView {
    let list = List::new(|| api::resources(ResourceFilter { shared: Some(Shared::Only), ..ResourceFilter::default() }));
    let nothing = |()| {
        empty(
            "Nothing is shared with you",
            "A resource that someone shares with you, your groups or your orgs shows here.",
        )
    };
    screen("Shared with me", table::listing(list, Signal::default(), Callback::new(nothing)))
}

/// For someone whose roles show no org.
pub fn all_readable() -> AnyView {
    let list = List::new(|| api::resources(ResourceFilter::default()));
    let nothing = |()| empty("There are no resources that you can see", "Ask an administrator if you expected some.");
    let why = notice(
        "",
        "Your role does not let you see orgs, so there is no tree. These are the resources that you can see.",
    );
    screen("Your resources", vec![why, table::listing(list, Signal::default(), Callback::new(nothing))])
}
