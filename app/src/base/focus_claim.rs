//! Keeps a late answer from taking the keyboard away from a user who has gone on to something else.

use std::cell::Cell;

use leptos::prelude::window;
use wasm_bindgen::{JsCast, closure::Closure};

thread_local! {
    /// How many keys, presses and edits the page has had.
    static INPUTS: Cell<u32> = const { Cell::new(0) };
}

/// The right to move the keyboard later, such as to a row that has still to load. The user's next input ends it.
#[derive(Clone, Copy, PartialEq)]
pub struct FocusClaim(u32);

impl FocusClaim {
    /// Called once, in the browser. It listens while capturing, so an event's own handler can make a valid claim.
    pub fn count_inputs() {
        let count = Closure::<dyn Fn()>::new(|| INPUTS.set(INPUTS.get().wrapping_add(1))).into_js_value();
        for event in ["keydown", "pointerdown", "input"] {
            let _ = window().add_event_listener_with_callback_and_bool(event, count.unchecked_ref(), true);
        }
    }

    pub fn now() -> Self {
        Self(INPUTS.get())
    }

    pub fn is_valid(self) -> bool {
        self == Self::now()
    }
}
