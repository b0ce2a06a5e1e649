//! The pieces that screens are built from.

mod buttons;
mod combobox;
mod direction;
mod files;
mod focus;
mod forms;
mod icons;
mod labels;
mod lists;
mod menu;
mod names;
mod overlays;
mod pickable;
mod pickers;
mod times;
mod twins;

use std::sync::Arc;

use leptos::{ev, html, prelude::*};
use orgtree_core::{
    ids::*,
    permission::{Permission, Permissions},
    problem::{Code, Problem},
    text::counted,
    wire::{Resource, *},
};

pub use self::{
    buttons::*, combobox::*, direction::*, files::*, focus::*, forms::*, icons::*, labels::*, lists::*, menu::*,
    names::*, overlays::*, pickable::*, pickers::*, times::*, twins::*,
};
use super::{
    api::{
        self, Call, WriteCall,
        client::Client,
        matches::Matches,
        places::Places,
        query::{Data, List, Query},
    },
    reactions::react,
    routes::{Here, Tab, anyone_url, holder_url, org_url},
    submit::Submit,
};

/// Builds its view afresh when the key changes, and only then. A plain closure would patch the old view's elements,
/// and so carry typed text and focus over into the new one.
pub fn keyed<K>(key: Memo<K>, view: impl Fn(K) -> AnyView + Send + Sync + 'static) -> AnyView
where
    K: Clone + Send + Sync + 'static,
{
    rebuild_on_change(Box::new(move || key.with(|_| ())), Arc::new(move || view(key.get_untracked())))
}

// This and `switch` are not generic, so that the client holds their code once.
fn rebuild_on_change(track: Box<dyn Fn() + Send + Sync>, view: Arc<dyn Fn() -> AnyView + Send + Sync>) -> AnyView {
    let changes = Memo::new(move |before: Option<&u32>| {
        track();
        before.map_or(0, |changes| changes.wrapping_add(1))
    });
    view! { <For each=move || [changes.get()] key=u32::clone children=move |_| view() /> }.into_any()
}

/// The view while the condition holds.
pub fn when(
    condition: impl Fn() -> bool + Send + Sync + 'static,
    view: impl Fn() -> AnyView + Send + Sync + 'static,
) -> AnyView {
    switch(Box::new(condition), Arc::new(view))
}

fn switch(condition: Box<dyn Fn() -> bool + Send + Sync>, view: Arc<dyn Fn() -> AnyView + Send + Sync>) -> AnyView {
    let holds = Memo::new(move |_| condition());
    (move || holds.get().then(|| untrack(&*view))).into_any()
}

/// Names the browser's tab.
pub fn page_title(title: impl Fn() -> String + 'static) {
    react(move || document().set_title(&format!("{} · Orgtree", title())));
}
