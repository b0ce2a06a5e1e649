mod api {
    pub mod snapshot;
}
pub use api::snapshot::Snapshot;
pub fn shell(_a: &'static str) -> leptos::prelude::AnyView {
    use leptos::prelude::*;
    ().into_any()
}
#[cfg(feature = "hydrate")]
#[wasm_bindgen::prelude::wasm_bindgen]
pub fn start() {}
