//! Sending a file. `fetch` cannot say how much of it has gone, so this uses `XMLHttpRequest`.

use leptos::prelude::*;
use orgtree_core::wire::EVENT_HEADER;
use send_wrapper::SendWrapper;
use wasm_bindgen::{JsCast, JsValue, closure::Closure};
use web_sys::{File, ProgressEvent, XmlHttpRequest};

use super::call::{Answer, KEY_HEADER};

#[derive(Clone)]
pub struct Upload {
    file: SendWrapper<File>,
    /// Is told the share of the file that has been sent.
    sent: RwSignal<f64>,
}

impl PartialEq for Upload {
    fn eq(&self, other: &Self) -> bool {
        *self.file == *other.file
    }
}

impl Upload {
    pub fn new(file: File, sent: RwSignal<f64>) -> Self {
        Self { file: SendWrapper::new(file), sent }
    }

    pub fn name(&self) -> String {
        self.file.name()
    }

    /// With the header that names its event.
    pub(super) async fn send(&self, url: &str, key: Option<&str>) -> (Answer, Option<String>) {
        let Ok(request) = XmlHttpRequest::new() else { return Default::default() };
        let sent = self.sent;
        sent.try_set(0.0);
        let progress = Closure::<dyn Fn(ProgressEvent)>::new(move |event: ProgressEvent| {
            sent.try_set(event.loaded() / event.total().max(1.0));
        })
        .into_js_value();
        let start = |ended: &js_sys::Function| -> Result<(), JsValue> {
            request.open("POST", url)?;
            key.map(|key| request.set_request_header(KEY_HEADER, key)).transpose()?;
            request.set_onloadend(Some(ended));
            request.upload()?.set_onprogress(Some(progress.unchecked_ref()));
            request.send_with_opt_blob(Some(&self.file))
        };
        let mut run = |ended: js_sys::Function, _| drop(start(&ended).or_else(|_| ended.call0(&ended).map(drop)));
        let _ = js_sys::Promise::new(&mut run).await;
        let answer = (request.status().unwrap_or(0), request.response_text().ok().flatten().unwrap_or_default());
        (answer, request.get_response_header(EVENT_HEADER).ok().flatten())
    }
}
