//! What the browser remembers between visits. It may refuse to, and nothing depends on it.

use leptos::prelude::window;

pub fn read(key: &str) -> Option<String> {
    window().local_storage().ok()??.get_item(&format!("orgtree.{key}")).ok()?
}

pub fn write(key: &str, value: &str) {
    let _ = window().local_storage().ok().flatten().map(|storage| storage.set_item(&format!("orgtree.{key}"), value));
}
