//! The groups and service accounts that an org defines or inherits.

use super::group_members;
use crate::{
    base::*,
    features::{accounts::tokens, changes::Change},
};

struct Words {
    route: &'static str,
    noun: &'static str,
    title: &'static str,
    about: &'static str,
    tab: Tab,
}

fn words(kind: PrincipalKind) -> Words {
    match kind {
        PrincipalKind::Group => Words {
            route: "groups",
            noun: "group",
            title: "Groups",
            about: "Give a role to a group, and everyone in it holds that role. A group can be used at its org and below.",
            tab: Tab::Groups,
        },
        _ => Words {
            route: "service-accounts",
            noun: "service account",
            title: "Service accounts",
            about: "An application signs in as one, with an API token. Give it roles under People, like anyone else.",
            tab: Tab::ServiceAccounts,
        },
    }
}

pub fn org_principals(org: Memo<Org>, kind: PrincipalKind) -> AnyView {
    let (id, Words { route, noun, title, about, tab }) = (org.read_untracked().id, words(kind));
    let manages = move || org.read().can(Permission::MemberManage);
    let add = move || {
        manages()
            .then(|| button(format!("New {noun}")).primary().icon(Icon::Plus).opens(with(&(id, kind, None), name_form)))
    };
    let row = move |entry: OrgPrincipal| {
        let (is_mine, name) = (manages() && entry.org_id == Some(id), entry.name.clone());
        let operation = match kind {
            PrincipalKind::Group => Operation::DeleteGroup { group_id: entry.id },
            _ => Operation::DeleteServiceAccount { service_account_id: entry.id },
        };
        let title = format!("Delete {name}");
        let removal = Change::new("Delete", [operation])
            .danger()
            .about(format!("The {noun}'s roles and shares go with it. This cannot be undone."))
            .done(format!("Deleted {name}."));
        let open = match kind {
            PrincipalKind::Group => Some(
                button(counted(entry.member_count, "member", "members"))
                    .small()
                    .about(&name)
                    .opens(with(&(entry.clone(), is_mine), group_members::dialog)),
            ),
            _ => is_mine.then(|| {
                button("Tokens")
                    .small()
                    .icon(Icon::Key)
                    .about(&name)
                    .opens(with(&(entry.id, name.clone()), tokens::dialog))
            }),
        };
        let buttons = [
            open,
            is_mine.then(|| {
                icon_button(Icon::Edit, format!("Rename {name}"))
                    .opens(with(&(id, kind, Some(entry.clone())), name_form))
            }),
            is_mine.then(|| icon_button(Icon::Trash, &title).opens(removal.dialog(title))),
        ];
        let who = PrincipalRef { id: entry.id, kind, name, email: None, active: true };
        vec![super::member(id, &who), source(entry.org_id, entry.org_name, tab), actions(buttons)]
    };
    let rows = paged(List::new(move || api::org_principals(route, id)), move |entries| {
        let nothing = empty(format!("No {noun}s yet"), "Those defined here or further up show here.");
        table(&["Name", "Defined at", ACTIONS], entries.into_iter().map(row).collect(), nothing)
    });
    section(title, about, add, rows)
}

fn name_form((org, kind, existing): (OrgId, PrincipalKind, Option<OrgPrincipal>)) -> AnyView {
    let (overlays, submit, Words { route, noun, .. }) = (Overlays::get(), Submit::new(), words(kind));
    let (name, id) = (text(existing.as_ref().map_or("", |entry| &entry.name)), existing.as_ref().map(|entry| entry.id));
    let request = move || {
        let body = Named { name: parsed("Name", name)? };
        Ok(match id {
            Some(id) => api::rename_org_principal(route, id, body),
            None => api::create_org_principal(route, org, body),
        })
    };
    view! {
        <Dialog title=existing.map_or(format!("New {noun}"), |entry| format!("Rename {}", entry.name))>
            <Form submit verb="Save" send=move || submit.run(request, move |saved| overlays.done(format!("Saved {}.", saved.name)))>
                <Field label="Name" value=name />
            </Form>
        </Dialog>
    }
    .into_any()
}
