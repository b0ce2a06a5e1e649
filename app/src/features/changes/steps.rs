//! A dialog in two steps: choose or fill something in, then confirm its impact.

use super::Change;
use crate::base::*;

#[derive(Clone, Copy)]
pub struct Steps {
    /// The first step's own requests and refusals.
    pub submit: Submit,
    change: RwSignal<Option<Change>>,
    first: NodeRef<html::Div>,
}

impl Steps {
    pub fn new() -> Self {
        Self { submit: Submit::new(), change: RwSignal::new(None), first: NodeRef::new() }
    }

    /// Goes on to the impact, unless what was typed is refused.
    pub fn review(self, change: Result<Change, Problem>) {
        self.submit.error.set(change.as_ref().err().cloned());
        self.change.set(change.ok());
    }

    /// `review`, for a form that was filled from `version` of something. An operation takes no `If-Match`, so this
    /// keeps the form from undoing an edit that was made while it was open.
    pub fn review_if_unchanged(self, current: Call<api::Versioned>, version: i64, change: Result<Change, Problem>) {
        let stale = "Someone changed this while the form was open. Close it, and start again from what it is now.";
        self.submit.run(
            || Ok(current),
            move |now| self.review(if now.version == version { change } else { Err(Problem::new(Code::Stale, stale)) }),
        );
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
            self.change.get().map(|change| change.form(None, Some(back))).into_any()
        });
        let first = view! { <div class="step" node_ref=self.first hidden=is_reviewing>{first}</div> };
        view! { <Dialog title=title.into()>{first}{second}</Dialog> }.into_any()
    }
}
