//! The handle that sets the width of the tree's pane.

use wasm_bindgen::JsCast;

use crate::base::*;

const STORED_AS: &str = "pane";
/// In pixels. The usual width is also in the styles, which keep the pane to half of the window.
const USUAL: i32 = 320;
const NARROWEST: i32 = 220;
const WIDEST: i32 = 800;
const KEY_STEP: i32 = 24;

/// Sets a custom property through the object model, since the page's policy allows no inline style.
pub fn set_property(element: &web_sys::Element, name: &str, value: &str) {
    let _ = element.unchecked_ref::<web_sys::HtmlElement>().style().set_property(name, value);
}

pub fn handle() -> AnyView {
    let width = RwSignal::new(USUAL);
    let is_held = StoredValue::new(false);
    let resize = move |pixels: i32| {
        let half = document().document_element().map_or(WIDEST, |root| root.client_width() / 2);
        width.set(pixels.min(half).clamp(NARROWEST, WIDEST));
        storage::write(STORED_AS, &width.get_untracked().to_string());
    };
    react(move || {
        let stored = storage::read(STORED_AS).and_then(|stored| stored.parse::<i32>().ok());
        width.set(stored.unwrap_or(USUAL).clamp(NARROWEST, WIDEST));
    });
    react(move || {
        let pixels = format!("{}px", width.get());
        document().document_element().iter().for_each(|root| set_property(root, "--pane", &pixels));
        // What measures the page beside the pane does so again.
        let _ = web_sys::Event::new("resize").map(|event| window().dispatch_event(&event));
    });
    let press = move |event: ev::PointerEvent| {
        event.prevent_default();
        is_held.set_value(event_target::<web_sys::Element>(&event).set_pointer_capture(event.pointer_id()).is_ok());
    };
    let key = move |event: ev::KeyboardEvent| {
        match event.key().as_str() {
            "ArrowLeft" => resize(width.get_untracked() - KEY_STEP),
            "ArrowRight" => resize(width.get_untracked() + KEY_STEP),
            "Home" => resize(NARROWEST),
            "End" => resize(WIDEST),
            _ => return,
        }
        event.prevent_default();
    };
    view! {
        <div
            class="pane-handle"
            role="separator"
            tabindex="0"
            aria-label="Width of the org tree"
            aria-orientation="vertical"
            aria-valuemin=NARROWEST
            aria-valuemax=WIDEST
            aria-valuenow=width
            on:pointerdown=press
            on:pointermove=move |event| {
                if is_held.get_value() {
                    resize(event.client_x());
                }
            }
            on:lostpointercapture=move |_| is_held.set_value(false)
            on:dblclick=move |_| resize(USUAL)
            on:keydown=key
        />
    }
    .into_any()
}
