//! Dialogs and toasts. They belong to the page, so they outlive the row or tab that opened them.

use std::{sync::Arc, time::Duration};

use serde::de::DeserializeOwned;

use super::*;

const TOAST_SECONDS: u64 = 12;

type Action = (&'static str, Arc<dyn Fn() + Send + Sync>);

#[derive(Clone)]
struct Toast {
    text: String,
    is_refusal: bool,
    action: Option<Action>,
}

#[derive(Clone, Copy)]
pub struct Overlays {
    /// Each with a serial number, which tells one from the next.
    dialog: RwSignal<(u32, Option<ViewFn>)>,
    toast: RwSignal<(u32, Option<Toast>)>,
    /// The dialog that undoes an event's change.
    undo: fn(EventId) -> AnyView,
}

impl Overlays {
    pub fn provide(undo: fn(EventId) -> AnyView) {
        provide_context(Self { dialog: RwSignal::default(), toast: RwSignal::default(), undo });
    }

    pub fn get() -> Self {
        expect_context()
    }

    /// Replaces any dialog that is open.
    pub fn open(self, dialog: impl Fn() -> AnyView + Send + Sync + 'static) {
        self.dialog.update(|(serial, shown)| (*serial, *shown) = (*serial + 1, Some(dialog.into())));
    }

    pub fn close(self) {
        self.dialog.update(|(serial, shown)| (*serial, *shown) = (*serial + 1, None));
    }

    /// Says what was done, and offers the one way back.
    pub fn report(self, text: String, event: Option<EventId>) {
        match event {
            Some(event) => self.offer(text, "Undo", move || self.open(with(&event, self.undo))),
            None => self.tell(text),
        }
    }

    pub fn tell(self, text: impl Into<String>) {
        self.show(Some(Toast { text: text.into(), is_refusal: false, action: None }));
    }

    pub fn refuse(self, text: String) {
        self.show(Some(Toast { text, is_refusal: true, action: None }));
    }

    /// `action` may use only what outlives the view that offers it.
    pub fn offer(self, text: String, label: &'static str, action: impl Fn() + Send + Sync + 'static) {
        self.show(Some(Toast { text, is_refusal: false, action: Some((label, Arc::new(action))) }));
    }

    pub fn refuse_and_offer(self, text: String, label: &'static str, action: impl Fn() + Send + Sync + 'static) {
        self.show(Some(Toast { text, is_refusal: true, action: Some((label, Arc::new(action))) }));
    }

    /// Takes back an offer that would now mislead.
    pub fn withdraw_offer(self) {
        if self.toast.read_untracked().1.as_ref().is_some_and(|toast| toast.action.is_some() && !toast.is_refusal) {
            self.show(None);
        }
    }

    fn show(self, toast: Option<Toast>) {
        // One with an action stays until it is dismissed or replaced, so that a keyboard has time to reach it.
        let fades = toast.as_ref().is_some_and(|toast| toast.action.is_none());
        let serial = self.toast.read_untracked().0 + 1;
        self.toast.set((serial, toast));
        let fade = move || {
            if self.toast.read_untracked().0 == serial {
                self.show(None);
            }
        };
        if fades {
            set_timeout(fade, Duration::from_secs(TOAST_SECONDS));
        }
    }

    pub fn view(self) -> AnyView {
        // A dialog is about the page that opened it.
        let screen = Here::get().screen;
        Effect::watch(move || screen.get(), move |_, _, _| self.close(), false);
        react(move || {
            let back = window_event_listener(ev::popstate, move |_| self.close());
            on_cleanup(move || back.remove());
        });
        let dialog = keyed(Memo::new(move |_| self.dialog.read().0), move |_| {
            open_names_in_new_tabs();
            self.dialog.get_untracked().1.map(|view| view.run()).into_any()
        });
        let toast = move |Toast { text, is_refusal, action }| {
            let act = move |(label, action): Action| {
                button(label).small().on(move || {
                    self.show(None);
                    action();
                })
            };
            view! {
                <div class="toast" class:refusal=is_refusal>
                    {icon(if is_refusal { Icon::Alert } else { Icon::Check })}
                    <p>{bidi_safe(text)}</p>
                    {action.map(act)}
                    {icon_button(Icon::Close, "Dismiss").on(move || self.show(None))}
                </div>
            }
        };
        view! { {dialog} <div class="toasts" role="status" aria-label="Notices">{move || self.toast.get().1.map(toast)}</div> }.into_any()
    }
}

/// A dialog with its own copy of the data that it is about, since the view that opens it may go first.
pub fn with<T: Clone + Send + Sync + 'static>(
    data: &T,
    dialog: fn(T) -> AnyView,
) -> impl Fn() -> AnyView + Clone + Send + Sync + use<T> {
    let data = data.clone();
    move || dialog(data.clone())
}

/// A modal dialog. The browser traps focus in it, and it gives focus back when it goes.
#[component]
pub fn Dialog(
    #[prop(into)] title: String,
    #[prop(optional)] wide: bool,
    /// Cannot be dismissed.
    #[prop(optional)]
    required: bool,
    children: Children,
) -> impl IntoView {
    let overlays = Overlays::get();
    let element = NodeRef::<html::Dialog>::new();
    let opener = StoredValue::new_local(FocusedControl::now());
    element.on_load(|dialog| drop(dialog.show_modal()));
    on_cleanup(move || {
        if let Some(dialog) = element.try_get_untracked().flatten() {
            dialog.close();
        }
        opener.try_get_value().flatten().iter().for_each(FocusedControl::restore);
    });
    let cancel = move |event: ev::Event| {
        // A file input's own cancel event bubbles up to here.
        if event.target() == event.current_target() {
            event.prevent_default();
            if !required {
                overlays.close();
            }
        }
    };
    // A browser closes it on a second Escape, whatever the page says.
    let closed = move |_| {
        if let Some(dialog) =
            element.try_get_untracked().flatten().filter(|dialog| dialog.is_connected() && !dialog.open())
        {
            if required { drop(dialog.show_modal()) } else { overlays.close() }
        }
    };
    view! {
        <dialog node_ref=element class:wide=wide aria-label=title.clone() on:cancel=cancel on:close=closed>
            <h2>{bidi_safe(&title)}</h2>
            {children()}
            {(!required).then(|| icon_button(Icon::Close, "Close").on(move || overlays.close()))}
        </dialog>
    }
    .into_any()
}

/// Asks before removing something that gives nobody access.
#[derive(Clone)]
pub struct Confirm<T> {
    pub title: String,
    pub text: String,
    pub verb: &'static str,
    pub call: WriteCall<T>,
    /// What the toast says afterwards.
    pub done: String,
}

impl<T: DeserializeOwned + Clone + Send + Sync + 'static> Confirm<T> {
    pub fn dialog(self) -> impl Fn() -> AnyView + Clone + Send + Sync + 'static {
        move || {
            let Self { title, text, verb, call, done } = self.clone();
            let submit = Submit::new();
            let send = move || {
                let done = done.clone();
                submit.save(|| Ok(call.clone()), move |_| done);
            };
            view! { <Dialog title><Form submit verb danger=true send>{paragraph("", text)}</Form></Dialog> }.into_any()
        }
    }
}

/// What to say of a write whose answer has a secret. A repeated answer lacks it, and a closed form cannot show it.
pub fn if_secret_is_lost(submit: Submit, has_secret: bool, made: String, advice: &str) -> String {
    if has_secret && !submit.is_gone() {
        String::new()
    } else {
        format!("{made}, but it can no longer be shown. {advice}")
    }
}

/// The body of a dialog that shows a link or a token which cannot be shown again.
pub fn secret_to_copy(text: String, label: &'static str, secret: String) -> AnyView {
    let overlays = Overlays::get();
    view! {
        <div class="stack">{focused(paragraph("", text))}{copyable(label, secret)}</div>
        <div class="dialog-actions">{button("Done").primary().on(move || overlays.close())}</div>
    }
    .into_any()
}
