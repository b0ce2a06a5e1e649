//! Saving a file: one from the API, or one that was made in the browser.

use std::time::Duration;

use leptos::task::spawn_local;
use wasm_bindgen::{JsCast, JsValue};
use web_sys::{Blob, HtmlElement, Url};

use super::*;

/// Some browsers read the file only once the user has chosen where it goes.
const FILE_KEPT: Duration = Duration::from_secs(60);

pub const NOT_SAVED: &str = "The browser could not save the file.";

fn save(name: &str, file: &Blob) -> Result<(), JsValue> {
    let url = Url::create_object_url_with_blob(file)?;
    let link = document().create_element("a")?;
    link.set_attribute("href", &url)?;
    link.set_attribute("download", name)?;
    link.unchecked_ref::<HtmlElement>().click();
    set_timeout(move || drop(Url::revoke_object_url(&url)), FILE_KEPT);
    Ok(())
}

/// Its name ends in today's date in UTC, as those from the server do.
pub fn offer_file(what: &str, extension: &str, text: &str) -> Result<(), JsValue> {
    let day = js_sys::Date::new_0().to_iso_string().slice(0, 10);
    save(&format!("{what}-{day}.{extension}"), &Blob::new_with_str_sequence(&js_sys::Array::of1(&text.into()))?)
}

/// Saves what the API answers. The page fetches it, since a browser says nothing when a link's download is refused.
pub fn download_link<T>(label: &'static str, call: Call<T>) -> AnyView {
    let client = Client::get();
    let overlays = Overlays::get();
    let call = call.read_as::<()>();
    let url = call.request.url.clone();
    let busy = RwSignal::new(false);
    let fetch = move |event: ev::MouseEvent| {
        event.prevent_default();
        if event.detail() > 1 || busy.try_get_untracked() == Some(true) {
            return;
        }
        busy.try_set(true);
        let call = call.clone();
        spawn_local(async move {
            match client.download(call).await.map(|(name, file)| save(&name, file.unchecked_ref())) {
                Ok(Ok(())) => {}
                Ok(Err(_)) => overlays.refuse(NOT_SAVED.into()),
                Err(problem) => overlays.refuse(format!("Nothing was downloaded. {}", problem.detail)),
            }
            busy.try_set(false);
        });
    };
    view! { <a class="button" class:busy=busy download="" href=url on:click=fetch>{icon(Icon::Download)}<span>{label}</span></a> }.into_any()
}

/// A list as a file.
pub fn csv_link<T>(call: Call<T>) -> AnyView {
    download_link("Export as CSV", call.with(&[("format", "csv")]))
}
