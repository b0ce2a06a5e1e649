//! Forms and their fields. What was typed stays when a submit fails.

use std::{str::FromStr, time::Duration};

use orgtree_core::text::Invalid;

use super::*;

/// The text of one field.
pub type Text = RwSignal<String>;

pub fn text(initial: impl Into<String>) -> Text {
    RwSignal::new(initial.into())
}

/// What was typed, validated by the core. `label` names the field if it is refused.
pub fn parsed<T: FromStr<Err = Invalid>>(label: &str, text: Text) -> Result<T, Problem> {
    text.get_untracked().parse().map_err(|reason| Problem::invalid(label, reason))
}

/// `parsed`, for a field that may be left empty.
pub fn optional<T: FromStr<Err = Invalid>>(label: &str, text: Text) -> Result<Option<T>, Problem> {
    if text.get_untracked().trim().is_empty() { Ok(None) } else { parsed(label, text).map(Some) }
}

/// The value for a patch: `None` if the field was left alone, so that a stale form undoes nobody's edit.
pub fn edited<T>(text: Text, initial: &str, read: impl FnOnce() -> Result<T, Problem>) -> Result<Option<T>, Problem> {
    if text.get_untracked() == initial { Ok(None) } else { read().map(Some) }
}

pub fn chosen<T>(what: &str, choice: Option<T>) -> Result<T, Problem> {
    choice.ok_or_else(|| Problem::new(Code::Invalid, format!("Choose {what}.")))
}

/// The entries of a comma-separated field.
pub fn entries(text: Text) -> Vec<String> {
    text.get_untracked().split(',').map(str::trim).filter(|entry| !entry.is_empty()).map(String::from).collect()
}

pub fn alert(problem: &Problem) -> AnyView {
    view! { <p class="notice bad" role="alert">{icon(Icon::Alert)}<span>{bidi_safe(&problem.detail)}</span></p> }
        .into_any()
}

/// Why a change was refused. It scrolls into view, or the button would seem to have done nothing.
fn refusal(error: RwSignal<Option<Problem>>) -> AnyView {
    let element = NodeRef::<html::Div>::new();
    react(move || {
        let Some(element) = element.get().filter(|_| error.read().is_some()) else { return };
        request_animation_frame(move || {
            let place = element.get_bounding_client_rect();
            let height = window().inner_height().ok();
            if place.top() < 0.0 || height.and_then(|height| height.as_f64()) < Some(place.bottom()) {
                element.scroll_into_view_with_bool(false);
            }
        });
    });
    view! { <div class="refused" node_ref=element hidden=move || error.read().is_none()>{move || error.read().as_ref().map(alert)}</div> }.into_any()
}

/// Why a button's write failed. The button may have gone with its row, so this offers to try again itself.
pub fn trouble(submit: Submit) -> AnyView {
    let retry = move || actions([Some(button("Try again").on(move || _ = submit.retry()))]);
    vec![refusal(submit.error), when(move || submit.is_unanswered(), retry)].into_any()
}

/// Stands in for what a dialog writes as it opens.
pub fn awaited(submit: Submit) -> AnyView {
    block("stack", vec![when(move || submit.busy.get(), spinner), trouble(submit)])
}

#[component]
pub fn Form(
    submit: Submit,
    /// What the submit button says.
    #[prop(into)]
    verb: Signal<String>,
    #[prop(into)] send: Callback<()>,
    #[prop(optional)] danger: bool,
    /// Not in a dialog, and so without a Cancel button.
    #[prop(optional)]
    inline: bool,
    #[prop(optional, into)] blocked: Option<Signal<bool>>,
    /// Leads to the step before.
    #[prop(optional_no_strip)]
    back: Option<Callback<()>>,
    children: Children,
) -> impl IntoView {
    let overlays = Overlays::get();
    let live = Client::get().live;
    let is_blocked = move || !submit.is_unanswered() && blocked.is_some_and(|blocked| blocked.get());
    let main_button = NodeRef::<html::Button>::new();
    // The fields are off until the answer is known, so that trying again means just that.
    react(move || {
        if let Some(button) = main_button.get().filter(|_| submit.is_unanswered()) {
            let _ = button.focus();
        }
    });
    let pressed = |event: ev::MouseEvent| {
        if event.detail() > 1 {
            event.prevent_default();
        }
    };
    let leave = move |label: &'static str, leave: Callback<()>| {
        view! { <button type="button" class="button" disabled=move || submit.is_writing() on:click=move |_| leave.run(())>{label}</button> }
    };
    let submitted = move |event: ev::SubmitEvent| {
        event.prevent_default();
        if !untrack(is_blocked) && !submit.retry() {
            untrack(|| send.run(()));
        }
    };
    view! {
        // Until the page is live the button is off, and `post` keeps a password out of the URL whatever happens.
        <form method="post" on:submit=submitted>
            <fieldset class="stack" role="none" disabled=move || submit.is_unanswered()>{children()}</fieldset>
            <div class=if inline { "form-actions" } else { "dialog-actions" }>
                {refusal(submit.error)}
                {back.map(|back| leave("Back", back))}
                {(!inline).then(|| leave("Cancel", Callback::new(move |()| overlays.close())))}
                <button
                    type="submit"
                    node_ref=main_button
                    on:click=pressed
                    class=if danger { "button danger solid" } else { "button primary" }
                    class:busy=submit.busy
                    disabled=move || !live.get() || is_blocked()
                >
                    {verb}
                </button>
            </div>
        </form>
    }
    .into_any()
}

/// Keeps an input and its text equal. What was typed or filled in before the page was live is taken over.
fn bind_input(input: NodeRef<html::Input>, value: Text) {
    let hydrating = !Client::get().live.get_untracked();
    Effect::new(move |earlier: Option<()>| {
        let text = value.get();
        let Some(input) = input.get() else { return };
        match input.value() {
            shown if shown == text => {}
            shown if hydrating && earlier.is_none() => value.set(shown),
            _ => input.set_value(&text),
        }
    });
}

#[component]
pub fn Field(
    label: &'static str,
    value: Text,
    #[prop(default = "text")] kind: &'static str,
    #[prop(optional)] optional: bool,
    #[prop(optional)] hint: Option<&'static str>,
    #[prop(default = "off")] autocomplete: &'static str,
) -> impl IntoView {
    let input = NodeRef::new();
    let hint_id = hint.map(|_| format!("hint-{}", label.replace(' ', "-")));
    bind_input(input, value);
    view! {
        <div class="field">
            <label>
                <span class="label">{label}{optional.then(|| view! { <span class="muted">" (optional)"</span> })}</span>
                <input
                    node_ref=input
                    type=kind
                    required=!optional
                    autocomplete=autocomplete
                    aria-describedby=hint_id.clone()
                    value=value.get_untracked()
                    on:input=move |event| value.set(event_target_value(&event))
                />
            </label>
            {hint.map(|hint| view! { <p class="hint" id=hint_id>{hint}</p> })}
        </div>
    }
    .into_any()
}

pub fn reason_field(reason: Text) -> AnyView {
    view! { <Field label="Reason" value=reason optional=true hint="Kept in the audit log." /> }.into_any()
}

pub fn text_area(label: &'static str, value: Text) -> AnyView {
    view! {
        <label class="field">
            <span class="label">{label}</span>
            <textarea rows="4" spellcheck="false" prop:value=value on:input=move |event| value.set(event_target_value(&event)) />
        </label>
    }
    .into_any()
}

/// `options` are pairs of a value and its label.
pub fn select(
    label: impl Into<String>,
    options: Vec<(String, String)>,
    value: Signal<String>,
    pick: impl Fn(String) + 'static + Send,
) -> AnyView {
    let option = move |(id, label): (String, String)| {
        let selected = Signal::derive({
            let id = id.clone();
            move || value.get() == id
        });
        view! { <option value=id selected=selected prop:selected=selected>{label}</option> }
    };
    view! {
        <select aria-label=label.into() on:change=move |event| pick(event_target_value(&event))>
            {options.into_iter().map(option).collect_view()}
        </select>
    }
    .into_any()
}

/// A `select` whose value is a parameter of the URL. Returns it and that parameter.
pub fn url_select(label: &'static str, name: &'static str, options: &[(&str, &str)]) -> (AnyView, Memo<String>) {
    let here = Here::get();
    let param = here.param(name);
    let options = options.iter().map(|(value, label)| ((*value).into(), (*label).into())).collect();
    (select(label, options, param.into(), move |value| here.set(name, Some(value))), param)
}

/// A checkbox that is bound to a signal.
pub fn tick(label: String, about: &str, is_on: RwSignal<bool>) -> AnyView {
    choice(None, label, about.into(), is_on.into(), move |on| is_on.set(on))
}

/// A checkbox or a radio button with a label, and a line that explains it. A `group` makes it a radio button.
pub fn choice(
    group: Option<&'static str>,
    label: String,
    about: String,
    checked: Signal<bool>,
    set: impl Fn(bool) + Send + 'static,
) -> AnyView {
    view! {
        <label class="choice">
            <input
                type=if group.is_some() { "radio" } else { "checkbox" }
                name=group
                prop:checked=checked
                on:change=move |event| set(event_target_checked(&event))
            />
            <span><span>{bidi_safe(label)}</span>{(!about.is_empty()).then(|| aside(about))}</span>
        </label>
    }
    .into_any()
}

pub fn fieldset(legend: &'static str, class: &'static str, choices: impl IntoView + 'static) -> AnyView {
    view! { <fieldset class="field"><legend class="label">{legend}</legend><div class=class>{choices}</div></fieldset> }
        .into_any()
}

pub fn search_input(label: &'static str, value: Text) -> AnyView {
    search_input_with(label, value, Callback::new(|()| ()))
}

pub fn search_input_with(label: &'static str, value: Text, entered: Callback<()>) -> AnyView {
    let input = NodeRef::new();
    bind_input(input, value);
    // Inside a form, Enter would submit it.
    let key = move |event: ev::KeyboardEvent| {
        if event.key() == "Enter" {
            event.prevent_default();
            entered.run(());
        }
    };
    view! {
        <span class="search">
            {icon(Icon::Search)}
            <input
                node_ref=input
                type="search"
                maxlength="200"
                aria-label=label
                placeholder=label
                on:keydown=key
                value=value.get_untracked()
                on:input=move |event| value.set(event_target_value(&event))
            />
        </span>
    }
    .into_any()
}

/// A search box whose text is a parameter of the URL. Returns the box and that parameter.
pub fn url_search(label: &'static str, name: &'static str) -> (AnyView, Memo<String>) {
    let here = Here::get();
    let param = here.param(name);
    let typed = text(param.get_untracked());
    let written = StoredValue::new(param.get_untracked());
    // Back and Forward change the URL without typing.
    react(move || {
        if param.get() != written.get_value() {
            written.set_value(param.get_untracked());
            typed.set(param.get_untracked());
        }
    });
    once_settled(typed, move |text| {
        if written.get_value() != text {
            written.set_value(text.clone());
            here.replace(untrack(|| here.with(name, &text)));
        }
    });
    (search_input(label, typed), param)
}

/// Runs whenever the typing pauses.
pub fn once_settled(typed: Text, settled: impl Fn(String) + Copy + 'static) {
    react(move || {
        let text = typed.get();
        let check = move || {
            if typed.try_get_untracked().as_ref() == Some(&text) {
                settled(text);
            }
        };
        set_timeout(check, Duration::from_millis(200));
    });
}
