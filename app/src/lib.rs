//! Orgtree's admin UI. It is rendered on the server, hydrated in the browser, and uses only the public REST API.

mod base;
mod features;
mod frame;

use leptos_router::{
    components::{FlatRoutes, Route, Router},
    path,
};

pub use self::base::api::snapshot::{Outcome, Snapshot};
use self::{
    base::{api::snapshot::ELEMENT_ID, *},
    features::accounts,
};

/// The whole document. `assets` is the URL of the folder that holds the client and its styles.
pub fn shell(assets: &'static str) -> impl IntoView {
    let snapshot: Snapshot = use_context().unwrap_or_default();
    view! {
        <!DOCTYPE html>
        <html lang="en">
            <head>
                <meta charset="utf-8" />
                <meta name="viewport" content="width=device-width, initial-scale=1" />
                <title>"Orgtree"</title>
                <link rel="icon" href=format!("{assets}/icon.svg") />
                <link rel="stylesheet" href=format!("{assets}/style.css") />
                <script type="module" src=format!("{assets}/start.js")></script>
                <script type="application/json" id=ELEMENT_ID inner_html=snapshot.embedded()></script>
            </head>
            <body>{app(snapshot)}</body>
        </html>
    }
}

#[cfg(feature = "hydrate")]
#[wasm_bindgen::prelude::wasm_bindgen]
pub fn start() {
    console_error_panic_hook::set_once();
    let snapshot = Snapshot::default();
    snapshot
        .load(&document().get_element_by_id(ELEMENT_ID).and_then(|element| element.text_content()).unwrap_or_default());
    leptos::mount::hydrate_body(move || app(snapshot));
}

fn app(snapshot: Snapshot) -> impl IntoView {
    Client::provide(snapshot);
    Overlays::provide(features::changes::undo);
    react(FocusClaim::count_inputs);
    // One route for every URL, so that the frame and its tree outlive navigation. `Screen` reads the path.
    view! {
        <Router>
            <FlatRoutes fallback=screens>
                <Route path=path!("/*any") view=screens />
            </FlatRoutes>
        </Router>
    }
}

fn screens() -> AnyView {
    let here = Here::provide();
    let public = Memo::new(move |_| Some(here.screen.get()).filter(Screen::is_public));
    let screen = keyed(public, |public| match public {
        Some(Screen::Setup) => accounts::setup(),
        Some(Screen::Recover) => accounts::recover(),
        Some(Screen::SsoFailed) => accounts::sso_failed(),
        Some(Screen::GroupsUnknown) => accounts::groups_unknown(),
        Some(_) => accounts::invitation(),
        None => frame::signed_in(),
    });
    screen.into_any()
}
