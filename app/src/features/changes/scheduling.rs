//! Making a change on a date and not now, by saving it as a plan and scheduling that.

use orgtree_core::text::Name;

use crate::base::*;

/// When a change is to be made.
#[derive(Clone, Copy)]
pub struct When {
    /// Where the plan is listed.
    org: OrgId,
    pub is_later: RwSignal<bool>,
    at: TimeText,
}

impl When {
    pub fn new(org: OrgId) -> Self {
        Self { org, is_later: RwSignal::new(false), at: time_text(None) }
    }

    pub fn view(self) -> AnyView {
        let option = move |(is_later, label): (bool, &str)| {
            let checked = Signal::derive(move || self.is_later.get() == is_later);
            choice(Some("when"), label.into(), String::new(), checked, move |_| self.is_later.set(is_later))
        };
        let hint = "In your time zone. It runs by the rights that you have then, on whatever they hold by then.";
        let date =
            move || view! { <Field label="Date and time" value=self.at.text kind="datetime-local" hint /> }.into_any();
        let options = Vec::from([(false, "Now"), (true, "On a date")].map(option));
        vec![fieldset("When", "choices across", options), when(move || self.is_later.get(), date)].into_any()
    }

    /// `name` becomes the reason in the log. It is applied even if the impact changes, since a leaver whose removal is
    /// held keeps their access.
    pub(super) fn schedule(self, submit: Submit, name: &str, operations: Vec<Operation>, preview_token: String) {
        let name = String::from_iter(name.chars().take(orgtree_core::limits::NAME_CHARS)).parse::<Name>();
        let at = typed_time("Date and time", self.at).and_then(|at| chosen("a time", at));
        let (at, name) = match at.and_then(|at| Ok((at, name.map_err(|reason| Problem::invalid("Reason", reason))?))) {
            Ok(read) => read,
            Err(problem) => return submit.refuse(problem),
        };
        // The second write goes out even if the dialog has been closed meanwhile, since the first is of no use alone.
        let schedule = move |draft: &Plan| {
            let id = draft.id;
            let terms = SchedulePlan { at, preview_token, if_changed: Some(IfChanged::Proceed) };
            let said = format!("Scheduled for {}. Until then it is under Plans.", local_time(at));
            submit.save(|| Ok(api::schedule_plan(id, terms).or_else(api::delete_plan(id))), |_| said);
            String::new()
        };
        let draft = NewPlan { name, operations, reviewers: Vec::new() };
        submit.save_then(|| Ok(api::create_plan(self.org, draft)), schedule, drop);
    }
}
