//! Buttons.

use super::*;

const MENU_ITEM: &str = "item";

/// Ends in `on`, which gives the view.
#[must_use]
pub struct Button {
    label: String,
    spoken: Option<String>,
    class: &'static str,
    icon: Option<Icon>,
    icon_only: bool,
    repeats: bool,
    refusal: Option<String>,
}

pub fn button(label: impl Into<String>) -> Button {
    Button {
        label: label.into(),
        spoken: None,
        class: "button",
        icon: None,
        icon_only: false,
        repeats: false,
        refusal: None,
    }
}

/// An icon alone, for a row. Its label should name the row, as in "Delete Budget".
pub fn icon_button(icon: Icon, label: impl Into<String>) -> Button {
    Button { icon: Some(icon), icon_only: true, class: "icon-button", ..button(label) }
}

impl Button {
    pub fn primary(self) -> Self {
        Self { class: "button primary", ..self }
    }

    pub fn danger(self) -> Self {
        Self { class: "button danger", ..self }
    }

    pub fn small(self) -> Self {
        Self { class: "button small", ..self }
    }

    pub fn icon(self, icon: Icon) -> Self {
        Self { icon: Some(icon), ..self }
    }

    /// Takes each click of a quick series. Others ignore the second of a double click, which may have been meant for the
    /// button that was there before.
    pub fn repeating(self) -> Self {
        Self { repeats: true, ..self }
    }

    /// For a [`menu`].
    pub fn item(self) -> Self {
        Self { class: MENU_ITEM, ..self }
    }

    /// Tells screen readers which row the button belongs to.
    pub fn about(self, name: &str) -> Self {
        Self { spoken: Some(format!("{}: {name}", self.label)), ..self }
    }

    /// Disables the button if there is a refusal. It stays reachable, and says why when pointed at or pressed.
    pub fn unless(self, refusal: Option<Problem>) -> Self {
        Self { refusal: refusal.map(|problem| problem.detail.clone()), ..self }
    }

    pub fn on(self, click: impl Fn() + Send + Sync + 'static) -> AnyView {
        self.view(Box::new(click))
    }

    /// Opens a dialog.
    pub fn opens(self, dialog: impl Fn() -> AnyView + Clone + Send + Sync + 'static) -> AnyView {
        let overlays = Overlays::get();
        self.on(move || overlays.open(dialog.clone()))
    }

    fn view(self, click: Box<dyn Fn() + Send + Sync>) -> AnyView {
        let overlays = Overlays::get();
        let refusal = self.refusal.clone();
        let repeats = self.repeats;
        let is_item = self.class == MENU_ITEM;
        let why_not = self.refusal.clone().filter(|_| is_item).map(aside);
        let only_label = self.icon_only.then(|| self.label.clone());
        let pressed = move |event: ev::MouseEvent| {
            event.stop_propagation();
            match &refusal {
                Some(reason) => overlays.refuse(reason.clone()),
                None if !repeats && event.detail() > 1 => {}
                None => click(),
            }
        };
        view! {
            <button
                type="button"
                class=self.class
            role=is_item.then_some("menuitem")
                aria-label=self.spoken.or(only_label.clone())
                aria-disabled=self.refusal.is_some().then_some("true")
                title=self.refusal.or(only_label)
                on:click=pressed
            >
                {self.icon.map(icon)}
                {(!self.icon_only).then(|| view! { <span>{bidi_safe(self.label)}{why_not}</span> })}
            </button>
        }
        .into_any()
    }
}

/// A value that is there to be pasted elsewhere, such as an id or a link.
pub fn copyable(label: &'static str, value: String) -> AnyView {
    let copied = RwSignal::new(false);
    let text = value.clone();
    let copy = move || {
        // There is no clipboard on plain http, other than on localhost. The text can still be selected.
        let clipboard = window().navigator().clipboard();
        if !clipboard.is_undefined() {
            let _ = clipboard.write_text(&text);
            copied.set(true);
        }
    };
    view! {
        <span class="copyable">
            <code data-copy=label>{value}</code>
            {button("Copy").small().about(label).on(copy)}
            <span class="muted" role="status">{move || copied.get().then_some("Copied")}</span>
        </span>
    }
    .into_any()
}
