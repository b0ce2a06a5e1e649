//! The pieces that screens are built from.

mod buttons;
mod forms;
mod icons;
mod labels;
mod lists;
mod overlays;
mod pickers;

use leptos::prelude::*;

pub use self::{buttons::*, forms::*, icons::*, labels::*, lists::*, overlays::*, pickers::*};

/// Builds its view afresh when the key changes, and only then. A plain closure would patch the old view's elements,
/// and so carry typed text and focus over into the new one.
pub fn keyed<K>(key: Memo<K>, view: impl Fn(K) -> AnyView + Send + Clone + 'static) -> AnyView
where
    K: Clone + Eq + std::hash::Hash + Send + Sync + 'static,
{
    view! { <For each=move || [key.get()] key=K::clone children=view /> }.into_any()
}

/// The view while the condition holds.
pub fn when(
    condition: impl Fn() -> bool + Send + Sync + 'static,
    view: impl Fn() -> AnyView + Send + Sync + 'static,
) -> AnyView {
    let (holds, view): (_, std::sync::Arc<dyn Fn() -> AnyView + Send + Sync>) =
        (Memo::new(move |_| condition()), std::sync::Arc::new(view));
    switch(holds, view)
}

fn switch(holds: Memo<bool>, view: std::sync::Arc<dyn Fn() -> AnyView + Send + Sync>) -> AnyView {
    (move || holds.get().then(|| untrack(&*view))).into_any()
}

/// Names the browser's tab.
pub fn page_title(title: impl Fn() -> String + 'static) {
    Effect::new(move || document().set_title(&format!("{} · Orgtree", title())));
}
