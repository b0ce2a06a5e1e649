//! The top bar: the switcher, the breadcrumbs and the account menu.

use super::switcher;
use crate::{base::*, features::accounts};

pub fn top_bar(drawer: RwSignal<bool>) -> AnyView {
    view! {
        <header class="top-bar">
            <button
                type="button"
                class="icon-button drawer-toggle"
                aria-label="Org tree"
                aria-expanded=move || drawer.get().to_string()
                on:click=move |_| drawer.update(|open| *open = !*open)
            >
                {icon(Icon::Menu)}
            </button>
            <a class="brand" href="/" aria-label="Orgtree home"><span class="mark">{icon(Icon::Logo)}</span><span>"Orgtree"</span></a>
            {switcher::trigger()}
            {breadcrumbs()}
            {account_menu()}
        </header>
    }
    .into_any()
}

fn breadcrumbs() -> AnyView {
    let session = Session::get();
    let here = Here::get();
    let trail = move |org: Org| {
        let above = org
            .ancestors
            .into_iter()
            .map(|above| view! { <li title=above.name.clone()>{link(here.same_tab_of(above.id), &above.name)}</li> });
        view! { <ol>{above.collect_view()}<li aria-current="page"><bdi>{org.name}</bdi></li></ol> }
    };
    view! { <nav class="breadcrumbs" aria-label="Breadcrumbs">{move || session.active.get().filter(|org| !org.ancestors.is_empty()).map(trail)}</nav> }.into_any()
}

fn account_menu() -> AnyView {
    let me = Session::get().me;

    let menu = NodeRef::<html::Div>::new();
    let sign_out = accounts::signing_out(Submit::without_form(), || drop(window().location().assign("/")));
    let session = Session::get();
    let for_operators = || {
        view! { <a href="/users">"Users"</a> <a href="/new">"New organisation"</a> <a href="/audit">"Audit log of the installation"</a> }.into_any()
    };
    view! {
        <button type="button" class="account" popovertarget="account-menu" aria-label="Account menu">
            <span class="avatar" aria-hidden="true">{move || capitalised(&me.read().name.chars().take(1).collect::<String>())}</span>
        </button>
        <div id="account-menu" class="menu" popover="auto" node_ref=menu on:click=move |_| drop(menu.get_untracked().map(|menu| menu.hide_popover()))>
            {move || person(&session.myself(), None)}
            <a href="/account">"Account and API tokens"</a>
            <a href="/plans">"Plans"</a>
            <a href="/shared">"Shared with me"</a>
            <a href="/docs" rel="external">"API reference"</a>
            {when(move || me.read().operator, for_operators)}
            <button type="button" on:click=move |_| sign_out()>"Sign out"</button>
        </div>
    }
    .into_any()
}
