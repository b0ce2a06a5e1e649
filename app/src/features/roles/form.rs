//! Defining, editing and deleting a custom role.

use orgtree_core::{role::BuiltIn, text::Name};

use super::PermissionChoices;
use crate::{
    base::*,
    features::changes::{Change, Steps},
};

pub fn deletion(role: &Role) -> Change {
    Change::new("Delete", [Operation::DeleteRole { role_id: role.id }])
        .danger()
        .about("A role can be deleted once nobody holds it. Open invitations to it stop working.")
        .done(format!("Deleted {}.", role.name))
}

pub fn form((org, role): (Org, Option<Role>)) -> AnyView {
    let steps = Steps::new();
    let id = org.id;
    let name = text(role.as_ref().map_or("", |role| &role.name));
    let choices =
        PermissionChoices::new(&role.as_ref().map_or(BuiltIn::Viewer.permissions(), |role| role.permissions.clone()));
    let title = role.as_ref().map_or("New role".into(), |role| format!("Edit {}", role.name));
    let role = StoredValue::new(role);
    // A new role and a new name change nobody's access.
    let redefined =
        move || role.get_value().filter(|role| choices.value().is_ok_and(|chosen| chosen != role.permissions));
    let request = move || {
        let name = parsed("Name", name)?;
        let permissions = choices.value()?;
        Ok(match role.get_value() {
            Some(role) => api::update_role(id, role.id, RolePatch { name: Some(name), permissions: None })
                .if_unchanged(role.version),
            None => api::create_role(id, NewRole { name, permissions }),
        })
    };
    let change = move |role_id| {
        let name: Name = parsed("Name", name)?;
        let permissions = choices.value()?;
        let about = format!("From now on, {name} lets everyone who holds it {}.", abilities(&permissions));
        let done = format!("Saved {name}.");
        let operation = Operation::UpdateRole { role_id, name: Some(name), permissions: Some(permissions) };
        Ok(Change::new("Save", [operation]).about(about).done(done))
    };
    let send = move || match redefined() {
        Some(role) => steps.review_if_unchanged(api::role_version(id, role.id), role.version, change(role.id)),
        None => steps.submit.save(request, |role| format!("Saved {}.", role.name)),
    };
    let verb = Signal::derive(move || {
        choices.actions.track();
        if redefined().is_some() { "Review…" } else { "Save" }.to_owned()
    });
    let twin = twin_warning(
        name,
        name.get_untracked(),
        move |typed| Some(api::roles(id).searching(typed)),
        |role| &role.name,
        HARD_TO_TELL,
    );
    let blind = "Without “See orgs”, someone who has only this role sees no tree here, and only a list of the resources that they may see.";
    let blind = when(
        move || choices.value().is_ok_and(|chosen| !chosen.has(&Permission::OrgRead)),
        move || notice("warn", blind),
    );
    let form = view! {
        <Form submit=steps.submit verb send>
            <Field label="Name" value=name />
            {twin}
            {choices.view("It lets people", &org.granted())}
            {blind}
        </Form>
    };
    steps.dialog(title, form.into_any())
}
