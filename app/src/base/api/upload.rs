//! Sending a file. `fetch` cannot say how much of it has gone, so this uses `XMLHttpRequest`.

use leptos::prelude::untrack;
use orgtree_core::problem::Problem;
use serde::de::DeserializeOwned;
use wasm_bindgen::{JsCast, JsValue, closure::Closure};
use web_sys::{File, ProgressEvent, XmlHttpRequest};

use super::{
    call::{Answer, Call, decode},
    client::Client,
};

impl Client {
    /// `progress` is told the share of the file that has been sent.
    pub fn upload<T: DeserializeOwned>(
        self,
        call: Call<T>,
        file: &File,
        progress: impl Fn(f64) + 'static,
        then: impl FnOnce(Result<T, Problem>) + 'static,
    ) {
        let Ok(request) = XmlHttpRequest::new() else { return then(decode(&Answer::default())) };
        let ended = {
            let request = request.clone();
            let check = self.sign_in_check();
            move || {
                let answer =
                    (request.status().unwrap_or(0), request.response_text().ok().flatten().unwrap_or_default());
                check(&answer);
                untrack(|| then(decode(&answer)));
            }
        };
        let ended = Closure::once_into_js(ended);
        let sent = Closure::<dyn Fn(ProgressEvent)>::new(move |event: ProgressEvent| {
            progress(event.loaded() / event.total().max(1.0))
        })
        .into_js_value();
        let start = || -> Result<(), JsValue> {
            request.open("POST", &call.request.url)?;
            request.set_onloadend(Some(ended.unchecked_ref()));
            request.upload()?.set_onprogress(Some(sent.unchecked_ref()));
            request.send_with_opt_blob(Some(file))
        };
        if start().is_err() {
            let _ = ended.unchecked_ref::<js_sys::Function>().call0(&JsValue::NULL);
        }
    }
}
