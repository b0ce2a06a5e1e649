//! Built-in and custom roles.

use orgtree_core::{
    role::{BuiltIn, RoleRef},
    text::Name,
};

use crate::{
    base::*,
    features::changes::{Change, Steps},
};

/// What a role lets someone do, in a sentence.
pub fn summary(role: &Role) -> String {
    match role.id {
        RoleRef::BuiltIn(BuiltIn::Viewer) => "Sees orgs, members and resources.".into(),
        RoleRef::BuiltIn(BuiltIn::Editor) => "Also creates, edits and deletes resources.".into(),
        RoleRef::BuiltIn(BuiltIn::Admin) => "Also moves and shares things, and manages sub-orgs and members.".into(),
        RoleRef::BuiltIn(BuiltIn::Owner) => "Also manages roles and policies.".into(),
        RoleRef::Custom(_) => format!("Can {}.", abilities(&role.permissions)),
    }
}

/// Tick boxes for permissions, and a field for the application's own actions.
#[derive(Clone, Copy)]
pub struct PermissionChoices {
    ticked: RwSignal<Permissions>,
    actions: Text,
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
            let (label, one) = (capitalised(&permission.phrase()), Permissions::from([permission.clone()]));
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

pub fn roles(org: Memo<Org>) -> AnyView {
    let id = org.read_untracked().id;
    let manages = move || org.read().can(Permission::RoleManage);
    let add =
        move || manages().then(|| button("New role").primary().icon(Icon::Plus).opens(with(&(org.get(), None), form)));
    let row = move |role: Role| {
        let title = format!("Delete the role {}", role.name);
        let removal = Change::new("Delete", [Operation::DeleteRole { role_id: role.id }])
            .danger()
            .about("A role can be deleted once nobody holds it. Open invitations to it stop working.")
            .done(format!("Deleted {}.", role.name));
        let is_mine = manages() && role.org_id == Some(id);
        let buttons = [
            is_mine.then(|| {
                icon_button(Icon::Edit, format!("Edit {}", role.name))
                    .opens(with(&(org.get(), Some(role.clone())), form))
            }),
            is_mine.then(|| icon_button(Icon::Trash, &title).opens(removal.dialog(title))),
        ];
        let home =
            if role.built_in { muted("Built in") } else { source(role.org_id, role.org_name.clone(), Tab::Roles) };
        vec![noted(&role.name, &summary(&role)), home, actions(buttons)]
    };
    let rows = paged(List::new(move || api::roles(id)), move |roles| {
        table(&["Role", "Defined at", ACTIONS], roles.into_iter().map(row).collect(), ().into_any())
    });
    section("Roles", "A custom role can be given at the org that defines it, and below.", add, rows)
}

fn form((org, role): (Org, Option<Role>)) -> AnyView {
    let (overlays, steps, id) = (Overlays::get(), Steps::new(), org.id);
    let name = text(role.as_ref().map_or("", |role| &role.name));
    let choices =
        PermissionChoices::new(&role.as_ref().map_or(BuiltIn::Viewer.permissions(), |role| role.permissions.clone()));
    let title = role.as_ref().map_or("New role".into(), |role| format!("Edit {}", role.name));
    let role = StoredValue::new(role);
    // A new role and a new name change nobody's access.
    let redefined =
        move || role.get_value().filter(|role| choices.value().is_ok_and(|chosen| chosen != role.permissions));
    let request = move || {
        let (name, permissions) = (parsed("Name", name)?, choices.value()?);
        Ok(match role.get_value() {
            Some(role) => api::update_role(id, role.id, RolePatch { name: Some(name), permissions: None })
                .if_unchanged(role.version),
            None => api::create_role(id, NewRole { name, permissions }),
        })
    };
    let change = move |role_id| {
        let (name, permissions): (Name, _) = (parsed("Name", name)?, choices.value()?);
        let about = format!("From now on, {name} lets everyone who holds it {}.", abilities(&permissions));
        let done = format!("Saved {name}.");
        let operation = Operation::UpdateRole { role_id, name: Some(name), permissions: Some(permissions) };
        Ok(Change::new("Save", [operation]).about(about).done(done))
    };
    let send = move || match redefined() {
        Some(role) => steps.review_if_unchanged(api::role_version(id, role.id), role.version, change(role.id)),
        None => steps.submit.run(request, move |role| overlays.done(format!("Saved {}.", role.name))),
    };
    let verb = Signal::derive(move || {
        choices.actions.track();
        if redefined().is_some() { "Review…" } else { "Save" }.to_owned()
    });
    let form = view! {
        <Form submit=steps.submit verb send>
            <Field label="Name" value=name />
            {choices.view("It lets people", &org.granted())}
        </Form>
    };
    steps.dialog(title, form.into_any())
}
