//! Creating and renaming orgs.

use crate::base::*;

const KEY_HINT: &str = "Your own identifier for it, such as a cost centre. Unique in the tree.";

/// The owner or parent field of a create form. It offers only orgs where the user holds `permission`, starts with
/// the active org if that is one, and otherwise says why it starts empty.
pub fn writable_org_field(
    label: &'static str,
    active: &Org,
    permission: Permission,
) -> (RwSignal<Option<Org>>, AnyView) {
    let refusal = refusal_in(active, permission.clone());
    let value = RwSignal::new(refusal.is_none().then(|| active.clone()));
    let why = refusal.map(|refusal| notice("warn", format!("{} Choose an org where you can.", refusal.detail)));
    (value, view! { {why} {org_picker(label, Some(permission)).field(value)} }.into_any())
}

fn twin_of(name: Text, own_name: String, parent: impl Fn() -> Option<OrgId> + Send + Sync + 'static) -> AnyView {
    let siblings = move |typed: &str| {
        Some(api::orgs(OrgFilter { parent_org_id: Some(parent()?), ..OrgFilter::default() }).finding(typed))
    };
    twin_warning(name, own_name, siblings, |org| &org.name, USE_A_KEY)
}

pub fn create(active: Org) -> AnyView {
    let overlays = Overlays::get();
    let session = Session::get();
    let submit = Submit::new();
    let name = text("");
    let key = text("");
    let (parent, parent_field) = writable_org_field("Parent", &active, Permission::OrgCreate);
    let request = move || {
        let parent = chosen("a parent", parent.get())?;
        Ok(api::create_org(NewOrg {
            parent_org_id: Some(parent.id),
            name: parsed("Name", name)?,
            key: optional("Key", key)?,
        }))
    };
    let done = move |org: Org| {
        overlays.close();
        session.reveal(&org, false);
    };
    view! {
        <Dialog title="New sub-org">
            <Form submit verb="Create" send=move || submit.save_then(request, |org| format!("Created {}.", org.name), done)>
                <Field label="Name" value=name />
                {twin_of(name, String::new(), move || parent.get().map(|parent| parent.id))}
                {parent_field}
                <Field label="Key" value=key optional=true hint=KEY_HINT />
            </Form>
        </Dialog>
    }
    .into_any()
}

pub fn rename(org: Org) -> AnyView {
    let submit = Submit::new();
    let old_key = org.key.clone().unwrap_or_default();
    let title = format!("Rename {}", org.name);
    let name = text(&org.name);
    let key = text(&old_key);
    let parent = org.parent_org_id;
    let twin = twin_of(name, org.name.clone(), move || parent);
    let save = move |now: Org| {
        let request = || {
            let name = edited(name, &org.name, || parsed("Name", name))?;
            let key = edited(key, &old_key, || optional("Key", key))?;
            // A move since the form opened is no conflict.
            let version = if (&now.name, &now.key) == (&org.name, &org.key) { now.version } else { org.version };
            Ok(api::update_org(org.id, OrgPatch { name, key, ..OrgPatch::default() }).if_unchanged(version))
        };
        submit.save(request, |org| format!("Saved {}.", org.name));
    };
    let send = move || submit.ask(api::org(org.id), save.clone());
    view! {
        <Dialog title>
            <Form submit verb="Save" send>
                <Field label="Name" value=name />
                {twin}
                <Field label="Key" value=key optional=true hint=KEY_HINT />
            </Form>
        </Dialog>
    }
    .into_any()
}
