//! The groups and service accounts that an org defines or inherits.

use crate::{base::*, features::changes::Change};

struct Words {
    route: &'static str,
    noun: &'static str,
    title: &'static str,
    about: &'static str,
    /// What to do while there is none.
    advice: &'static str,
    tab: Tab,
}

fn words(kind: PrincipalKind) -> Words {
    match kind {
        PrincipalKind::Group => Words {
            route: "groups",
            noun: "group",
            title: "Groups",
            about: "Give a role to a group, and everyone in it holds that role. A group can be used at its org and below.",
            advice: "Someone who manages members here can make one, and add people to it.",
            tab: Tab::Groups,
        },
        _ => Words {
            route: "service-accounts",
            noun: "service account",
            title: "Service accounts",
            about: "An application signs in as one, with an API token. Its page has its roles, its tokens and an example.",
            advice: "To connect an application, someone who manages members here makes one.",
            tab: Tab::ServiceAccounts,
        },
    }
}

fn reference(entry: &OrgPrincipal) -> PrincipalRef {
    PrincipalRef { id: entry.id, kind: entry.kind, name: entry.name.clone(), email: None, active: true }
}

/// One of them, for its page.
#[derive(Clone, Copy)]
pub struct Defined {
    pub id: PrincipalId,
    pub entry: Query<DefinedPrincipal>,
    pub manages: Memo<bool>,
}

impl Defined {
    pub fn new(kind: PrincipalKind, id: PrincipalId) -> Self {
        let entry = Query::new(move || Some(api::org_principal(words(kind).route, id)));
        let home = Query::new(move || entry.value()?.org_id.map(api::org));
        let manages = last_good_value(move || home.value().map(|home| home.can(Permission::MemberManage)), false);
        Self { id, entry, manages }
    }

    /// `None` unless the user manages members where it is defined.
    pub fn managed(self) -> Option<OrgPrincipal> {
        self.entry.value().filter(|_| self.manages.get()).map(|entry| entry.principal)
    }
}

pub fn list(org: Memo<Org>, kind: PrincipalKind) -> AnyView {
    let id = org.read_untracked().id;
    let Words { route, noun, title, about, advice, tab } = words(kind);
    let manages = move || org.read().can(Permission::MemberManage);
    let add = move || {
        manages().then(|| button(format!("New {noun}")).primary().icon(Icon::Plus).opens(with(&(id, kind), new)))
    };
    let row = move |DefinedPrincipal { principal: entry, managed_by_directory, .. }| {
        let is_mine = manages() && entry.org_id == Some(id);
        let name = entry.name.clone();
        let operation = match kind {
            PrincipalKind::Group => Operation::DeleteGroup { group_id: entry.id },
            _ => Operation::DeleteServiceAccount { service_account_id: entry.id },
        };
        let title = format!("Delete {name}");
        let removal = Change::new("Delete", [operation])
            .danger()
            .about(match kind {
                PrincipalKind::Group => "The group's roles, shares and list of members go with it.",
                _ => "The service account's roles and shares go with it. Its tokens are revoked for good.",
            })
            .done(format!("Deleted {name}."));
        let size = (kind == PrincipalKind::Group).then(|| muted(counted(entry.member_count, "member", "members")));
        let buttons = [
            managed_by_directory.then(|| badge("Managed by the directory", "accent")),
            size,
            is_mine.then(|| {
                icon_button(Icon::Edit, format!("Rename {name}"))
                    .opens(with(&(id, kind, Some(entry.clone())), name_form))
            }),
            is_mine.then(|| icon_button(Icon::Trash, &title).opens(removal.dialog(title))),
        ];
        vec![person(&reference(&entry), Some(id)), source(entry.org_id, entry.org_name, tab), actions(buttons)]
    };
    let rows = paged(List::new(move || api::org_principals(route, id)), move |entries| {
        let nothing = empty(format!("No {noun}s yet"), advice);
        table(&["Name", "Defined at", ACTIONS], entries.into_iter().map(row).collect(), nothing)
    });
    section(title, about, add, rows)
}

pub fn new((org, kind): (OrgId, PrincipalKind)) -> AnyView {
    name_form((org, kind, None))
}

fn name_form((org, kind, existing): (OrgId, PrincipalKind, Option<OrgPrincipal>)) -> AnyView {
    let overlays = Overlays::get();
    let submit = Submit::new();
    let Words { route, noun, .. } = words(kind);
    let name = text(existing.as_ref().map_or("", |entry| &entry.name));
    let edited = existing.as_ref().map(|entry| (entry.id, entry.version));
    let siblings = move |typed: &str| Some(api::org_principals(route, org).searching(typed));
    let twin = twin_warning(name, name.get_untracked(), siblings, |entry| &entry.principal.name, HARD_TO_TELL);
    let request = move || {
        let body = Named { name: parsed("Name", name)? };
        Ok(match edited {
            Some((id, version)) => api::rename_org_principal(route, id, body).if_unchanged(version),
            None => api::create_org_principal(route, org, body),
        })
    };
    let here = Here::get();
    let done = move |saved: DefinedPrincipal| {
        overlays.close();
        // A new one is of no use until it has been given something.
        if edited.is_none() {
            here.go(holder_url(org, &reference(&saved)));
        }
    };
    view! {
        <Dialog title=existing.map_or(format!("New {noun}"), |entry| format!("Rename {}", entry.name))>
            <Form submit verb="Save" send=move || submit.save_then(request, |saved| format!("Saved {}.", saved.name), done)>
                <Field label="Name" value=name />
                {twin}
            </Form>
        </Dialog>
    }
    .into_any()
}
