//! Confirming a change: what it is, its impact, and the commit of exactly that.

use std::sync::Arc;

use super::{Reviewed, When};
use crate::base::*;

type Operations = Arc<dyn Fn() -> Vec<Operation> + Send + Sync>;
type Then = Arc<dyn Fn(&Preview) + Send + Sync>;

#[derive(Clone)]
#[must_use]
pub struct Change {
    verb: &'static str,
    pub(super) operations: Operations,
    danger: bool,
    about: String,
    caveat: Option<String>,
    done: String,
    then: Option<Then>,
    /// With the name of the plan that it becomes if it is for later.
    when: Option<(When, String)>,
    /// Set if an earlier step has asked for it too.
    pub(super) reason: Option<Text>,
}

impl Change {
    /// `verb` is what the button that commits it says.
    pub fn new(verb: &'static str, operations: impl Into<Vec<Operation>>) -> Self {
        let operations = operations.into();
        Self::following(verb, Arc::new(move || operations.clone()))
    }

    /// For operations that follow the fields above the impact. They are empty until those are filled in.
    pub fn following(verb: &'static str, operations: Operations) -> Self {
        Self {
            verb,
            operations,
            danger: false,
            about: String::new(),
            caveat: None,
            done: String::new(),
            then: None,
            when: None,
            reason: None,
        }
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

    /// Follows its success, if the dialog was still open. It is given the impact that was confirmed.
    pub fn then(self, then: impl Fn(&Preview) + Send + Sync + 'static) -> Self {
        Self { then: Some(Arc::new(then)), ..self }
    }

    /// Lets it be made on a date, as a plan of this name.
    pub fn now_or_later(self, when: When, name: String) -> Self {
        Self { when: Some((when, name)), ..self }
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
        let reason = self.reason.unwrap_or_else(|| text(""));
        let (now, timing) = (self.verb, self.when.as_ref().map(|(when, _)| *when));
        let is_later = move || timing.is_some_and(|when| when.is_later.get());
        let verb = Signal::derive(move || if is_later() { "Schedule" } else { now }.to_owned());
        let danger = self.danger;
        let planned = self.operations.clone();
        let operations = Memo::new(move |_| planned());
        let reviewed = Reviewed::new(submit, move || {
            let operations = Some(operations.get()).filter(|operations| !operations.is_empty())?;
            Some(api::preview_plan(PlanRequest { operations, ..PlanRequest::default() }))
        });
        let mut parts = vec![focused(paragraph("", &self.about))];
        parts.extend(timing.map(When::view));
        parts.extend(fields);
        parts.extend(self.caveat.as_ref().map(|caveat| notice("warn", caveat)));
        parts.push(when(move || !operations.read().is_empty(), move || reviewed.view("affects")));
        let send = move || match (reviewed.preview(), self.when.as_ref().filter(|_| is_later())) {
            (None, _) => {}
            (Some(preview), None) => self.clone().apply(submit, overlays, operations.get(), preview, reason),
            (Some(preview), Some((when, name))) => {
                let why = Some(reason.get()).filter(|why| !why.trim().is_empty());
                let name = why.map_or(name.clone(), |why| format!("{name}: {why}"));
                when.schedule(submit, &name, operations.get(), preview.token);
            }
        };
        view! {
            <Form submit verb send danger back blocked=Signal::derive(move || reviewed.is_blocked())>
                {parts}
                {reason_field(reason)}
            </Form>
        }
        .into_any()
    }

    /// Commits it, if its impact is still that of the preview.
    pub(super) fn apply(
        self,
        submit: Submit,
        overlays: Overlays,
        operations: Vec<Operation>,
        preview: Preview,
        reason: Text,
    ) {
        let preview_token = Some(preview.token.clone());
        let request =
            || Ok(api::apply_plan(PlanRequest { operations, preview_token, reason: optional("Reason", reason)? }));
        let then = self.then.clone();
        let confirmed = preview.clone();
        submit.save_then(
            request,
            move |applied| self.outcome(applied, &preview),
            move |_| {
                overlays.close();
                then.inspect(|then| then(&confirmed));
            },
        );
    }

    /// Claims no more than happened.
    fn outcome(&self, applied: &Applied, preview: &Preview) -> String {
        let done = if applied.event_id.is_some() { self.done.clone() } else { "Nothing was changed.".into() };
        // An exemption alone is no access.
        let remains = Vec::from_iter(preview.remains.iter().filter(|held| held.policy.is_none()));
        let remains = remains.split_first().map(|(first, others)| {
            let others = others.len() as u64 + preview.more_remains;
            let others = (others > 0).then(|| format!("And {}.", counted(others, "other role", "other roles")));
            sentences([Some(format!("Some access remains: {}", first.detail)), others])
        });
        let left_out = preview.left_out.len() as u64 + preview.more_left_out;
        let left_out = (left_out > 0).then(|| format!("{} could not come back.", counted(left_out, "thing", "things")));
        let tokens = preview.tokens.len() as u64 + preview.more_tokens;
        let tokens = (tokens > 0).then(|| {
            format!("{}.", counted(tokens, "token that they made still works", "tokens that they made still work"))
        });
        let emptied = preview.warnings.iter().find(|warning| warning.code == WarningCode::RestoredEmpty);
        let emptied = emptied.map(|_| "It is without what it had handed on.".into());
        sentences([Some(done), emptied, self.caveat.clone(), remains, tokens, left_out])
    }
}
