//! Showing and asking for times. They are in the reader's own zone, which is known only once the page is live.

use orgtree_core::time::Timestamp;
use wasm_bindgen::JsValue;

use super::*;

/// `style` is JSON, with the options of `Intl.DateTimeFormat`.
fn local(at: Timestamp, style: &str) -> String {
    let style = js_sys::JSON::parse(style).unwrap_or(JsValue::UNDEFINED);
    let language = window().navigator().language().filter(|tag| !tag.contains('@')).unwrap_or_else(|| "en".into());
    js_sys::Date::new(&(at.0 as f64).into()).to_locale_string(&language, &style).into()
}

pub fn local_time(at: Timestamp) -> String {
    local(at, r#"{"dateStyle":"medium","timeStyle":"short"}"#)
}

/// With its zone, for a time that people in other places must get right too.
pub fn zoned_time(at: Timestamp) -> String {
    if Client::get().live.get() { format!("{} ({})", local_time(at), time_zone()) } else { at.readable() }
}

pub fn time_zone() -> String {
    let options = js_sys::Intl::DateTimeFormat::new(&js_sys::Array::new(), &js_sys::Object::new()).resolved_options();
    js_sys::Reflect::get(&options, &"timeZone".into()).ok().and_then(|zone| zone.as_string()).unwrap_or_default()
}

/// The day, and the time on it.
pub fn day_and_time(at: Timestamp, is_live: bool) -> (String, String) {
    match is_live {
        true => (local(at, r#"{"dateStyle":"full"}"#), local(at, r#"{"timeStyle":"short"}"#)),
        false => at.readable().split_once(' ').map(|(day, time)| (day.into(), time.into())).unwrap_or_default(),
    }
}

/// In UTC until the page is live.
pub fn time(at: Timestamp) -> AnyView {
    let live = Client::get().live;
    let shown = move || if live.get() { local_time(at) } else { at.readable() };
    view! { <time datetime=at.to_string()>{shown}</time> }.into_any()
}

pub fn ending(expires_at: Option<Timestamp>, expired: bool) -> AnyView {
    match expires_at {
        None => muted("Never"),
        Some(at) => view! { {time(at)} {expired.then(|| badge("Expired", "bad"))} }.into_any(),
    }
}

/// What a field of the type `datetime-local` holds. The field has no seconds, so while it is left alone it stands for the
/// exact time that it was filled with.
#[derive(Clone, Copy)]
pub struct TimeText {
    pub text: Text,
    first: Option<Timestamp>,
}

pub fn expiry_field(value: TimeText) -> AnyView {
    view! { <Field label="Expires" value=value.text kind="datetime-local" optional=true hint="In your time zone. Leave empty for never." /> }.into_any()
}

/// A browser lets a year have six digits, which is no reason to take the field for empty.
pub fn typed_time(label: &str, value: TimeText) -> Result<Option<Timestamp>, Problem> {
    let typed = value.text.get_untracked();
    if typed == in_a_field(value.first) {
        return Ok(value.first);
    }
    if typed.is_empty() {
        return Ok(None);
    }
    match js_sys::Date::parse(&typed) {
        millis if millis.is_finite() && typed.find('-') == Some(4) => Ok(Some(Timestamp(millis as i64))),
        _ => Err(Problem::new(
            Code::Invalid,
            format!("“{label}” is not a date that can be read. A year has four digits."),
        )),
    }
}

pub fn typed_expiry(value: TimeText) -> Result<Option<Timestamp>, Problem> {
    typed_time("Expires", value)
}

/// To follow what ends then.
pub fn until(end: Option<Timestamp>) -> String {
    end.map(|end| format!(", until {}", local_time(end))).unwrap_or_default()
}

/// Who gave something and when, as far as history knows.
pub fn given(by: &Option<EventActor>, at: Option<Timestamp>) -> AnyView {
    let Some(at) = at else { return muted("Not known") };
    let by = by.as_ref().map_or("Orgtree", |by| &by.name);
    view! { <span class="given">{time(at)}{aside(format!("by {by}"))}</span> }.into_any()
}

pub fn time_text(time: Option<Timestamp>) -> TimeText {
    TimeText { text: text(in_a_field(time)), first: time }
}

fn in_a_field(time: Option<Timestamp>) -> String {
    let local =
        |time: Timestamp| time.plus_minutes(-(js_sys::Date::new(&(time.0 as f64).into()).get_timezone_offset() as i64));
    time.map(|time| local(time).to_string().chars().take(16).collect()).unwrap_or_default()
}
