//! Choosing among the roles that the user may give at an org.

use orgtree_core::{
    limits::PAGE_MAX,
    role::{BuiltIn, RoleRef},
};

use super::summary;
use crate::base::*;

#[derive(Clone, Copy)]
pub struct RoleChoice {
    value: RwSignal<RoleRef>,
    roles: Query<Page<Role>>,
    /// What the user's own roles give there.
    held: StoredValue<Permissions>,
}

impl RoleChoice {
    pub fn new(org: &Org, initial: Option<RoleRef>) -> Self {
        let id = org.id;
        Self {
            value: RwSignal::new(initial.unwrap_or(BuiltIn::Viewer.into())),
            roles: Query::without_refresh(move || Some(api::roles(id).page(PAGE_MAX, None))),
            held: StoredValue::new(org.granted()),
        }
    }

    pub fn id(self) -> RoleRef {
        self.value.get()
    }

    /// `None` until the roles have loaded.
    pub fn role(self) -> Option<Role> {
        self.roles.value()?.items.into_iter().find(|role| role.id == self.id())
    }

    pub fn view(self) -> AnyView {
        self.offering(|_| true, summary)
    }

    /// A share carries no more than an editor's role does, apart from custom actions.
    pub fn view_for_a_share(self) -> AnyView {
        self.offering(
            |role| match role.id {
                RoleRef::BuiltIn(built_in) => built_in <= BuiltIn::Editor,
                RoleRef::Custom(_) => !role.permissions.within(&Permissions::shareable()).is_empty(),
            },
            |role| match role.id {
                RoleRef::BuiltIn(BuiltIn::Viewer) => "Sees it, and what is inside it.".into(),
                RoleRef::BuiltIn(_) => "Also edits and deletes it.".into(),
                RoleRef::Custom(_) => {
                    format!("Can {}.", abilities(&role.permissions.within(&Permissions::shareable())))
                }
            },
        )
    }

    fn offering(self, fits: fn(&Role) -> bool, summary: fn(&Role) -> String) -> AnyView {
        loaded(self.roles, move |roles| {
            let is_offered = |role: &Role| fits(role) && self.held.read_value().covers(&role.permissions);
            let option = |role: Role| {
                // Roles of one name can be defined at several orgs on the way down.
                let defined_at = role.org_name.as_deref().unwrap_or("an org further up");
                let about =
                    sentences([Some(summary(&role)), (!role.built_in).then(|| format!("Defined at {defined_at}."))]);
                let id = role.id;
                choice(Some("role"), role.name, about, Signal::derive(move || self.id() == id), move |_| {
                    self.value.set(id)
                })
            };
            fieldset("Role", "choices", roles.items.into_iter().filter(is_offered).map(option).collect_view())
        })
    }
}
