//! A button that opens a menu of actions, as the WAI-ARIA pattern describes it.

use wasm_bindgen::JsCast;
use web_sys::HtmlElement;

use super::*;

/// `items` are made by [`Button::item`]. A page has one menu with each `id`.
pub fn menu(id: &'static str, label: &'static str, items: Vec<AnyView>) -> AnyView {
    let opener = NodeRef::<html::Button>::new();
    let list = NodeRef::<html::Div>::new();
    let is_open = RwSignal::new(false);
    let hide = move || drop(list.get_untracked().map(|list| list.hide_popover()));
    let toggled = move |_| {
        let Some((list, opener)) = list.get_untracked().zip(opener.get_untracked()) else { return };
        is_open.set(list.matches(":popover-open") == Ok(true));
        let place = opener.get_bounding_client_rect();
        let left = (place.right() - f64::from(list.offset_width())).max(8.0);
        let _ =
            HtmlElement::style(&list).set_property("inset", &format!("{}px auto auto {left}px", place.bottom() + 6.0));
    };
    let key = move |event: ev::KeyboardEvent| {
        let Some(list) = list.get_untracked() else { return };
        let here = document().active_element();
        let next = match event.key().as_str() {
            "ArrowDown" => here.and_then(|item| item.next_element_sibling()).or(list.first_element_child()),
            "ArrowUp" => here.and_then(|item| item.previous_element_sibling()).or(list.last_element_child()),
            "Home" => list.first_element_child(),
            "End" => list.last_element_child(),
            "Tab" => return hide(),
            _ => return,
        };
        event.prevent_default();
        next.iter().for_each(|item| drop(item.unchecked_ref::<HtmlElement>().focus()));
    };
    react(move || {
        if is_open.get() {
            focus_in(list, "button");
        }
    });
    view! {
        <button type="button" class="button" node_ref=opener popovertarget=id aria-haspopup="menu" aria-expanded=move || is_open.get().to_string()>
            <span>{label}</span>{icon(Icon::Down)}
        </button>
        // It closes first, so that a dialog gives the keyboard back to its button.
        <div id=id class="menu" role="menu" aria-label=label popover="auto" node_ref=list on:toggle=toggled on:keydown=key on:click:capture=move |_| hide()>
            {items}
        </div>
    }
    .into_any()
}
