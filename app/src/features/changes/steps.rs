//! A dialog in two steps: choose or fill something in, then confirm its impact.

use super::Change;
use crate::base::*;

#[derive(Clone, Copy)]
pub struct Steps {
    /// The first step's own requests and refusals.
    pub submit: Submit,
    change: RwSignal<Option<Change>>,
    first: NodeRef<html::Div>,
    reason: Text,
    overlays: Overlays,
}

impl Steps {
    pub fn new() -> Self {
        Self {
            submit: Submit::new(),
            change: RwSignal::new(None),
            first: NodeRef::new(),
            reason: text(""),
            overlays: Overlays::get(),
        }
    }

    /// Goes on to the impact, unless what was typed is refused.
    pub fn review(self, change: Result<Change, Problem>) {
        self.submit.error.set(change.as_ref().err().cloned());
        self.change.set(change.ok());
    }

    /// For a change that reaches one person. It needs a second look only if it makes something of theirs last longer.
    pub fn review_if_longer(self, change: Change) {
        let operations = (change.operations)();
        let preview = api::preview_plan(PlanRequest { operations: operations.clone(), ..PlanRequest::default() });
        self.submit.ask(preview, move |preview: Preview| {
            match preview.expiries.iter().any(|expiry| expiry.lasts_longer) {
                true => self.review(Ok(change)),
                false => change.apply(self.submit, self.overlays, operations, preview, self.reason),
            }
        });
    }

    /// For the first step, while there may be no second.
    pub fn reason_field(self, is_last_step: impl Fn() -> bool + Send + Sync + 'static) -> AnyView {
        when(move || is_last_step() && self.change.read().is_none(), move || reason_field(self.reason))
    }

    /// `review`, for a form that was filled from `version` of something. An operation takes no `If-Match`, so this
    /// keeps the form from undoing an edit that was made while it was open.
    pub fn review_if_unchanged(self, current: Call<api::Versioned>, version: i64, change: Result<Change, Problem>) {
        let stale = "Someone changed this while the form was open. Close it, and start again from what it is now.";
        self.submit.ask(current, move |now| {
            self.review(if now.version == version { change } else { Err(Problem::new(Code::Stale, stale)) })
        });
    }

    pub fn back(self) {
        self.change.set(None);
        request_animation_frame(move || focus_in(self.first, "input, button"));
    }

    /// The first step stays in the page meanwhile, so that going back loses nothing.
    pub fn dialog(self, title: impl Into<String>, first: AnyView) -> AnyView {
        let is_reviewing = move || self.change.read().is_some();
        let second = when(is_reviewing, move || {
            let back = Callback::new(move |()| self.back());
            let form = |mut change: Change| {
                change.reason = Some(self.reason);
                change.form(None, Some(back))
            };
            self.change.get().map(form).into_any()
        });
        let first = view! { <div class="step" node_ref=self.first hidden=is_reviewing>{first}</div> };
        view! { <Dialog title=title.into()>{first}{second}</Dialog> }.into_any()
    }
}
