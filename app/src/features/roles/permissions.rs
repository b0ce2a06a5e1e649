//! Choosing permissions, for a role or a deny.

use crate::base::*;

/// Tick boxes for permissions, and a field for the application's own actions.
#[derive(Clone, Copy)]
pub struct PermissionChoices {
    ticked: RwSignal<Permissions>,
    pub(super) actions: Text,
}

impl PermissionChoices {
    pub fn new(initial: &Permissions) -> Self {
        let (actions, ticked): (Vec<_>, Vec<_>) =
            initial.iter().partition(|permission| matches!(permission, Permission::Action(_)));
        let actions =
            Vec::from_iter(actions.iter().map(|action| action.to_string().replace("resource:", ""))).join(", ");
        Self { ticked: RwSignal::new(ticked.into_iter().collect()), actions: text(actions) }
    }

    pub fn value(self) -> Result<Permissions, Problem> {
        let action = |name: &String| {
            let refusal = |_| {
                Problem::invalid(
                    "Custom actions",
                    "must each be one word of letters, digits, dots, dashes and underscores",
                )
            };
            format!("resource:{}", name.trim_start_matches("resource:")).parse::<Permission>().map_err(refusal)
        };
        Ok(self.ticked.get().with(&entries(self.actions).iter().map(action).collect::<Result<_, _>>()?))
    }

    pub fn view(self, legend: &'static str, offered: &Permissions) -> AnyView {
        let option = |permission: Permission| {
            let label = capitalised(&permission.phrase());
            let one = Permissions::from([permission.clone()]);
            let set = move |on| self.ticked.update(|all| *all = if on { all.with(&one) } else { all.less(&one) });
            choice(None, label, String::new(), Signal::derive(move || self.ticked.read().has(&permission)), set)
        };
        view! {
            {fieldset(legend, "choices columns", offered.iter().map(option).collect_view())}
            <Field label="Custom actions" value=self.actions optional=true hint="Your application's own, separated by commas: approve, publish" />
        }
        .into_any()
    }
}
