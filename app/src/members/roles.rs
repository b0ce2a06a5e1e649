//! Built-in and custom roles.

use orgtree_core::{
    role::{BuiltIn, RoleRef},
    text::listed,
};

use crate::prelude::*;

/// What a role lets someone do, in a sentence.
pub fn summary(role: &Role) -> String {
    match role.id {
        RoleRef::BuiltIn(BuiltIn::Viewer) => "Sees orgs, members and resources.".into(),
        RoleRef::BuiltIn(BuiltIn::Editor) => "Also creates, edits and deletes resources.".into(),
        RoleRef::BuiltIn(BuiltIn::Admin) => "Also moves and shares things, and manages sub-orgs and members.".into(),
        RoleRef::BuiltIn(BuiltIn::Owner) => "Also manages roles and policies.".into(),
        RoleRef::Custom(_) => format!("Can {}.", listed(role.permissions.iter().map(|permission| permission.phrase()))),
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
        let removal = Confirm {
            title: format!("Delete the role {}", role.name),
            text: "A role can be deleted once nobody holds it. Open invitations to it stop working.".into(),
            verb: "Delete",
            call: api::delete_role(id, role.id),
            done: format!("Deleted {}.", role.name),
        };
        let is_mine = manages() && role.org_id == Some(id);
        let buttons = [
            is_mine.then(|| {
                icon_button(Icon::Edit, format!("Edit {}", role.name))
                    .opens(with(&(org.get(), Some(role.clone())), form))
            }),
            is_mine.then(|| icon_button(Icon::Trash, removal.title.clone()).opens(removal.dialog())),
        ];
        let home =
            if role.built_in { muted("Built in") } else { source(role.org_id, role.org_name.clone(), Tab::Roles) };
        vec![
            view! { <span class="name">{role.name.clone()}</span><span class="hint">{summary(&role)}</span> }
                .into_any(),
            home,
            actions(buttons),
        ]
    };
    let rows = paged(List::new(move || api::roles(id)), move |roles| {
        table(&["Role", "Defined at", ACTIONS], roles.into_iter().map(row).collect(), ().into_any())
    });
    section("Roles", "A custom role can be given at the org that defines it, and below.", add, rows)
}

fn form((org, role): (Org, Option<Role>)) -> AnyView {
    let (overlays, submit, id) = (Overlays::get(), Submit::new(), org.id);
    let name = text(role.as_ref().map_or("", |role| &role.name));
    let choices =
        PermissionChoices::new(&role.as_ref().map_or(BuiltIn::Viewer.permissions(), |role| role.permissions.clone()));
    let (title, editing) = match role {
        Some(role) => (format!("Edit {}", role.name), Some((role.id, role.version))),
        None => ("New role".into(), None),
    };
    let request = move || {
        let (name, permissions) = (parsed("Name", name)?, choices.value()?);
        Ok(match editing {
            Some((role, version)) => {
                api::update_role(id, role, RolePatch { name: Some(name), permissions: Some(permissions) })
                    .if_unchanged(version)
            }
            None => api::create_role(id, NewRole { name, permissions }),
        })
    };
    view! {
        <Dialog title wide=true>
            <Form submit verb="Save" send=move || submit.run(request, move |role| overlays.done(format!("Saved {}.", role.name)))>
                <Field label="Name" value=name />
                {choices.view("It lets people", &org.granted())}
                {editing.map(|_| notice("warn", "A change applies at once to everyone who holds this role."))}
            </Form>
        </Dialog>
    }
    .into_any()
}
