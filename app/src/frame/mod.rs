//! What surrounds every screen once someone is signed in: the top bar, the tree and the overlays.

mod feed;
mod home;
mod switcher;
mod top_bar;

use crate::{Outcome, accounts, audit, moves::Drag, orgs, prelude::*, resources, routes::Screen, tree::Tree};

/// Who is signed in, and which org they are looking at.
#[derive(Clone, Copy)]
pub struct Session {
    pub me: Memo<Me>,
    pub active: Memo<Option<Org>>,
    /// A resource whose row should take the keyboard when it is next listed.
    pub spotlight: RwSignal<Option<ResourceId>>,
}

impl Session {
    pub fn get() -> Self {
        expect_context()
    }

    /// What the user's roles give at an org's parent, or `None` for a root. A grant whose org is hidden may be above
    /// it, so it counts; the server has the last word.
    pub fn at_parent(self, org: &Org) -> Option<Permissions> {
        let is_above =
            |grant: &&Grant| grant.source_org_id.is_none_or(|source| source != org.id && org.is_within(source));
        (org.depth > 1)
            .then(|| self.me.with(|me| me.grants.iter().filter(is_above).map(|grant| grant.permissions.clone()).sum()))
    }

    /// Why the user may not move or delete an org, if they may not.
    pub fn refusal_at_parent(self, org: &Org, permission: Permission) -> Option<Problem> {
        orgtree_core::moves::authorise_at_parent(&org.name, &org.granted(), self.at_parent(org).as_ref(), permission)
            .err()
    }
}

/// The latest good value of a query that has had one.
pub fn lasting<T: api::query::Data>(latest: impl Fn() -> Option<T> + Send + Sync + 'static, first: T) -> Memo<T> {
    Memo::new(move |before: Option<&T>| latest().or(before.cloned()).unwrap_or_else(|| first.clone()))
}

pub fn signed_in() -> AnyView {
    let me = Query::new(|| Some(api::me()));
    // Once the frame is up it stays, through a failed refresh too.
    let who =
        Memo::new(move |before: Option<&Option<PrincipalId>>| me.value().map(|me| me.id).or(before.copied().flatten()));
    keyed(who, move |_| match untrack(|| me.value()) {
        Some(first) => frame(lasting(move || me.value(), first)),
        None => {
            let is_stranger = move || {
                me.state
                    .read()
                    .as_ref()
                    .is_some_and(|state| state.as_ref().is_err_and(|problem| problem.code == Code::Unauthenticated))
            };
            keyed(Memo::new(move |_| is_stranger()), move |is_stranger| match is_stranger {
                true => accounts::sign_in(),
                false => accounts::doorstep("Orgtree", loaded(me, |_| spinner())),
            })
        }
    })
}

fn frame(me: Memo<Me>) -> AnyView {
    let (here, client) = (Here::get(), Client::get());
    let active_id = Memo::new(move |_| if let Screen::Org(id, _) = here.screen.get() { Some(id) } else { None });
    let org = Query::new(move || active_id.get().map(api::org));
    let active = Memo::new(move |_| org.value().filter(|org| Some(org.id) == active_id.get()));
    provide_context(Session { me, active, spotlight: RwSignal::new(None) });
    feed::follow();
    let tree = Tree::provide();
    let drag = Drag::provide(tree);
    // On a phone the tree is a drawer, which closes on arriving somewhere.
    let drawer = tree.drawer;
    Effect::new(move || {
        here.screen.track();
        drawer.set(false);
    });
    let place = Memo::new(move |_| match here.screen.get() {
        Screen::Org(id, _) => Screen::Org(id, Tab::Resources),
        other => other,
    });
    let content = keyed(place, move |place| match place {
        Screen::Home => home::home(),
        Screen::NewRoot => home::new_root(),
        Screen::Org(id, _) => orgs::page(id, org),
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
            <main id="main" tabindex="-1">{content}</main>
        </div>
        {drag.ghost()}
        {Overlays::get().view()}
        {when(move || client.signed_out.get(), accounts::sign_in_again)}
    }
    .into_any()
}

pub fn not_found(why: &str) -> AnyView {
    Client::get().conclude(Outcome::NotFound);
    screen("Not found", view! { <p>{why.to_owned()}</p> <p><a href="/">"Go to your orgs"</a></p> })
}
