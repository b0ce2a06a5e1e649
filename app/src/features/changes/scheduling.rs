//! Making a change on a date and not now, by saving it as a plan and scheduling that.

use orgtree_core::text::Name;

use crate::base::*;

/// When a change is to be made.
#[derive(Clone, Copy)]
pub struct When {
    /// Where the plan is listed.
    org: OrgId,
    pub is_later: RwSignal<bool>,
    at: Text,
    client: Client,
    overlays: Overlays,
}

impl When {
    pub fn new(org: OrgId) -> Self {
        Self { org, is_later: RwSignal::new(false), at: text(""), client: Client::get(), overlays: Overlays::get() }
    }

    pub fn view(self) -> AnyView {
        let option = move |(is_later, label): (bool, &str)| {
            let checked = Signal::derive(move || self.is_later.get() == is_later);
            choice(Some("when"), label.into(), String::new(), checked, move |_| self.is_later.set(is_later))
        };
        let hint = "In your time zone. It runs by the rights that you have then, on whatever they hold by then.";
        let date =
            move || view! { <Field label="Date and time" value=self.at kind="datetime-local" hint /> }.into_any();
        let options = Vec::from([(false, "Now"), (true, "On a date")].map(option));
        vec![fieldset("When", "choices across", options), when(move || self.is_later.get(), date)].into_any()
    }

    /// `name` becomes the reason in the log. It is applied even if the impact changes, since a leaver whose removal is
    /// held keeps their access.
    pub(super) fn schedule(self, submit: Submit, name: &str, operations: Vec<Operation>, preview_token: String) {
        let Self { client, overlays, .. } = self;
        let name = String::from_iter(name.chars().take(orgtree_core::limits::NAME_CHARS)).parse::<Name>();
        let at = typed_time("Date and time", self.at).and_then(|at| chosen("a time", at));
        let (at, name) = match at.and_then(|at| Ok((at, name.map_err(|reason| Problem::invalid("Reason", reason))?))) {
            Ok(read) => read,
            Err(problem) => return submit.error.set(Some(problem)),
        };
        if submit.busy.get_untracked() {
            return;
        }
        submit.busy.set(true);
        let finish = move |outcome: Result<Plan, Problem>| {
            let is_shown = submit.busy.try_set(false).is_none();
            client.refresh();
            match outcome {
                Ok(_) => {
                    if is_shown {
                        overlays.close();
                    }
                    overlays.tell(format!("Scheduled for {}. Until then it is under Plans.", local_time(at)));
                }
                Err(problem) if is_shown => submit.error.set(Some(problem)),
                Err(problem) => overlays.refuse(format!("Nothing was scheduled. {}", problem.detail)),
            }
        };
        client.send(api::create_plan(self.org, NewPlan { name, operations, reviewers: Vec::new() }), move |drafted| {
            let Ok(Plan { id, .. }) = drafted else { return finish(drafted) };
            let terms = SchedulePlan { at, preview_token, if_changed: Some(IfChanged::Proceed) };
            client.send(api::schedule_plan(id, terms), move |scheduled| match scheduled {
                Ok(_) => finish(scheduled),
                Err(_) => client.send(api::delete_plan(id), move |_| finish(scheduled)),
            });
        });
    }
}
