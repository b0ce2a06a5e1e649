//! Confirming a change: what it is, its impact, and the commit of exactly that.

use std::sync::Arc;

use super::Reviewed;
use crate::base::*;

type Operations = Arc<dyn Fn() -> Vec<Operation> + Send + Sync>;
type Finish = Arc<dyn Fn(String, &Preview) + Send + Sync>;

#[derive(Clone)]
#[must_use]
pub struct Change {
    verb: &'static str,
    operations: Operations,
    danger: bool,
    about: String,
    caveat: Option<String>,
    done: String,
    finish: Option<Finish>,
}

impl Change {
    /// `verb` is what the button that commits it says.
    pub fn new(verb: &'static str, operations: impl Into<Vec<Operation>>) -> Self {
        let operations = operations.into();
        Self::following(verb, Arc::new(move || operations.clone()))
    }

    /// For operations that follow the fields above the impact. They are empty until those are filled in.
    pub fn following(verb: &'static str, operations: Operations) -> Self {
        Self { verb, operations, danger: false, about: String::new(), caveat: None, done: String::new(), finish: None }
    }

    pub fn danger(self) -> Self {
        Self { danger: true, ..self }
    }

    /// What is about to happen.
    pub fn about(self, about: impl Into<String>) -> Self {
        Self { about: about.into(), ..self }
    }

    /// What it leaves as it is, against expectation. It is said both before and afterwards.
    pub fn caveat(self, caveat: Option<String>) -> Self {
        Self { caveat, ..self }
    }

    /// What is said afterwards.
    pub fn done(self, done: impl Into<String>) -> Self {
        Self { done: done.into(), ..self }
    }

    /// Takes the place of closing the dialog with a toast. It is given the message, and the impact that was confirmed.
    pub fn finish(self, finish: impl Fn(String, &Preview) + Send + Sync + 'static) -> Self {
        Self { finish: Some(Arc::new(finish)), ..self }
    }

    /// A dialog with nothing to fill in.
    pub fn dialog(self, title: String) -> impl Fn() -> AnyView + Clone + Send + Sync + 'static {
        move || {
            let form = self.clone().form(None, None);
            view! { <Dialog title=title.clone() wide=true>{form}</Dialog> }.into_any()
        }
    }

    /// `fields` go above the impact. `back` leads to the step before.
    pub fn form(self, fields: Option<AnyView>, back: Option<Callback<()>>) -> AnyView {
        let overlays = Overlays::get();
        let submit = Submit::new();
        let reason = text("");
        let verb = self.verb;
        let danger = self.danger;
        let planned = self.operations.clone();
        let operations = Memo::new(move |_| planned());
        let reviewed = Reviewed::new(submit, move || {
            let operations = Some(operations.get()).filter(|operations| !operations.is_empty())?;
            Some(api::preview_plan(PlanRequest { operations, ..PlanRequest::default() }))
        });
        let mut parts = vec![focused(paragraph("", &self.about))];
        parts.extend(fields);
        parts.extend(self.caveat.as_ref().map(|caveat| notice("warn", caveat)));
        parts.push(when(move || !operations.read().is_empty(), move || reviewed.view("affects")));
        let send = move || {
            let Some(preview) = reviewed.preview() else { return };
            let change = self.clone();
            let request = || {
                Ok(api::apply_plan(PlanRequest {
                    operations: operations.get(),
                    preview_token: reviewed.token(),
                    reason: optional("Reason", reason)?,
                }))
            };
            submit.run(request, move |applied| {
                let message = change.outcome(&applied, &preview);
                match change.finish {
                    Some(finish) => finish(message, &preview),
                    None => overlays.done(message),
                }
            });
        };
        view! {
            <Form submit verb send danger back blocked=Signal::derive(move || reviewed.is_blocked())>
                {parts}
                <Field label="Reason" value=reason optional=true hint="Kept in the audit log." />
            </Form>
        }
        .into_any()
    }

    /// Claims no more than happened.
    fn outcome(&self, applied: &Applied, preview: &Preview) -> String {
        let done = if applied.event_id.is_some() { self.done.clone() } else { "Nothing was changed.".into() };
        let remains = preview.remains.split_first().map(|(first, others)| {
            let others = others.len() as u64 + preview.more_remains;
            let others = (others > 0).then(|| format!("And {}.", counted(others, "other role", "other roles")));
            sentences([Some(format!("Some access remains: {}", first.detail)), others])
        });
        let left_out = preview.left_out.len() as u64 + preview.more_left_out;
        let left_out = (left_out > 0).then(|| format!("{} could not come back.", counted(left_out, "thing", "things")));
        sentences([Some(done), self.caveat.clone(), remains, left_out])
    }
}
