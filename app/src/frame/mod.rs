//! What surrounds every screen once someone is signed in: the top bar, the tree and the overlays.

mod feed;
mod home;
mod org_page;
mod overview;
mod switcher;
mod top_bar;
mod welcome;

use crate::{
    base::*,
    features::{
        accounts, audit, people, plans, resources,
        tree::{Drag, Tree},
    },
};

pub fn signed_in() -> AnyView {
    let me = Query::new(|| Some(api::me()));
    // Once the frame is up it stays, through a failed refresh too.
    let who =
        Memo::new(move |before: Option<&Option<PrincipalId>>| me.value().map(|me| me.id).or(before.copied().flatten()));
    keyed(who, move |_| match untrack(|| me.value()) {
        Some(first) => frame(last_good_value(move || me.value(), first)),
        None => {
            let is_stranger = move || {
                me.state
                    .read()
                    .as_ref()
                    .is_some_and(|state| state.as_ref().is_err_and(|problem| problem.code == Code::Unauthenticated))
            };
            keyed(Memo::new(move |_| is_stranger()), move |is_stranger| match is_stranger {
                true => accounts::sign_in(),
                false => accounts::signed_out_page("Orgtree", loaded(me, |_| spinner())),
            })
        }
    })
}

fn frame(me: Memo<Me>) -> AnyView {
    let here = Here::get();
    let client = Client::get();
    let draft = Draft::new(me);
    let selected = here.parsed::<OrgId>("org");
    let active_id = Memo::new(move |_| match here.screen.get() {
        Screen::Org(id, _) => Some(id),
        Screen::Plan(_) => selected.get().filter(|_| draft.is_open()).or(draft.plan.read().as_ref()?.org_id),
        _ => None,
    });
    let drafted = Memo::new(move |_| draft.planned_tree.read().as_ref()?.org(active_id.get()?));
    let org = Query::new(move || active_id.get().filter(|_| drafted.read().is_none()).map(api::org));
    let today = move || org.value().filter(|org| Some(org.id) == active_id.get());
    let active = Memo::new(move |_| drafted.get().or_else(|| today().map(|org| draft.placed(org))));
    Session::provide(me, active, draft);
    Places::provide();
    feed::follow();
    let tree = Tree::new();
    let drag = Drag::provide(tree);
    // On a phone the tree is a drawer, which closes on arriving somewhere.
    let drawer = tree.drawer;
    react(move || {
        here.screen.track();
        selected.track();
        drawer.set(false);
    });
    let place = Memo::new(move |_| match here.screen.get() {
        Screen::Org(id, _) => Screen::Org(id, Tab::Resources),
        other => other,
    });
    let content = keyed(place, move |place| match place {
        Screen::Home => home::home(),
        Screen::NewRoot => home::new_root(),
        Screen::Org(id, _) => org_page::page(id, org),
        Screen::Anyone(who) => people::anywhere(who),
        Screen::Plans => screen("Plans", plans::list(None)),
        Screen::Plan(_) => plans::page(),
        Screen::Shared => resources::shared_with_me(),
        Screen::Account => accounts::account(),
        Screen::Users => accounts::users(),
        Screen::WholeAudit => screen("Audit log of the installation", audit::log(None)),
        _ => not_found("There is no page at this address."),
    });
    view! {
        <div class="frame" class:drawer-open=drawer class:dragging=move || drag.is_active() on:click:capture=move |event| drag.guard_click(&event)>
            <a class="skip" href="#main" rel="external">"Skip to content"</a>
            {top_bar::top_bar(drawer)}
            {tree.sidebar(drag)}
            <main id="main" tabindex="-1">{plans::banner()}{content}</main>
        </div>
        {drag.ghost()}
        {Overlays::get().view()}
        {when(move || client.signed_out.get(), accounts::sign_in_again)}
    }
    .into_any()
}
