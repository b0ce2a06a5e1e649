//! Built-in and custom roles.

mod choice;
mod form;
mod page;
mod permissions;

use orgtree_core::role::{BuiltIn, RoleRef};

use self::form::{deletion, form};
pub use self::{choice::RoleChoice, page::page, permissions::PermissionChoices};
use crate::base::*;

/// What a role lets someone do, in a sentence.
fn summary(role: &Role) -> String {
    match role.id {
        RoleRef::BuiltIn(BuiltIn::Viewer) => "Sees orgs, members and resources.".into(),
        RoleRef::BuiltIn(BuiltIn::Editor) => "Also creates, edits and deletes resources.".into(),
        RoleRef::BuiltIn(BuiltIn::Admin) => "Also moves and shares things, and manages sub-orgs and members.".into(),
        RoleRef::BuiltIn(BuiltIn::Owner) => "Also manages roles and policies.".into(),
        RoleRef::Custom(_) => format!("Can {}.", abilities(&role.permissions)),
    }
}

pub fn list(org: Memo<Org>) -> AnyView {
    let id = org.read_untracked().id;
    let manages = move || org.read().can(Permission::RoleManage);
    let add =
        move || manages().then(|| button("New role").primary().icon(Icon::Plus).opens(with(&(org.get(), None), form)));
    let row = move |role: Role| {
        let title = format!("Delete the role {}", role.name);
        let is_mine = manages() && role.org_id == Some(id);
        let buttons = [
            is_mine.then(|| {
                icon_button(Icon::Edit, format!("Edit {}", role.name))
                    .opens(with(&(org.get(), Some(role.clone())), form))
            }),
            is_mine.then(|| icon_button(Icon::Trash, &title).opens(deletion(&role).dialog(title))),
        ];
        let name = view! { <span class="name">{link(org_url(id, Tab::Role(role.id)), &role.name)}</span>{aside(summary(&role))} };
        vec![name.into_any(), defined_at(&role), actions(buttons)]
    };
    let rows = paged(List::new(move || api::roles(id)), move |roles| {
        table(&["Role", "Defined at", ACTIONS], roles.into_iter().map(row).collect(), ().into_any())
    });
    section("Roles", "A custom role can be given at the org that defines it, and below.", add, rows)
}

fn defined_at(role: &Role) -> AnyView {
    if role.built_in { muted("Built in") } else { source(role.org_id, role.org_name.clone(), Tab::Roles) }
}
