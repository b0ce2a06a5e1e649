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
    let is_writable = active.can(permission.clone());
    let why = (!is_writable).then(|| {
        notice("warn", format!("You cannot {} in {}. Choose an org where you can.", permission.phrase(), active.name))
    });
    let value = RwSignal::new(is_writable.then(|| active.clone()));
    (value, view! { {why} {org_picker(label, Some(permission)).field(value)} }.into_any())
}

/// Names may repeat, so a twin is pointed out and not refused. `siblings` lists what it would sit beside.
pub fn twin_warning<T: Pickable>(
    name: Text,
    own_name: String,
    siblings: impl Fn() -> Option<Call<Page<T>>> + Send + Sync + 'static,
) -> AnyView {
    let typed = Memo::new(move |_| {
        Some(comparable(&name.read())).filter(|typed| !typed.is_empty() && *typed != comparable(&own_name))
    });
    let found = Query::without_refresh(move || T::searches(siblings()?, &typed.get()?).pop());
    let has_twin = move || {
        found.value().is_some_and(|page| page.items.iter().any(|item| Some(comparable(item.name())) == typed.get()))
    };
    when(has_twin, || {
        notice("warn", "There is already one with this name there. You can keep both; a key helps to tell them apart.")
    })
}

fn children_of(parent: OrgId) -> Call<Page<Org>> {
    api::orgs(OrgFilter { parent_org_id: Some(parent), ..OrgFilter::default() })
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
        overlays.done(format!("Created {}.", org.name));
        session.reveal(&org, false);
    };
    view! {
        <Dialog title="New sub-org">
            <Form submit verb="Create" send=move || submit.run(request, done)>
                <Field label="Name" value=name />
                {twin_warning(name, String::new(), move || parent.get().map(|parent| children_of(parent.id)))}
                {parent_field}
                <Field label="Key" value=key optional=true hint=KEY_HINT />
            </Form>
        </Dialog>
    }
    .into_any()
}

pub fn rename(org: Org) -> AnyView {
    let overlays = Overlays::get();
    let submit = Submit::new();
    let old_key = org.key.clone().unwrap_or_default();
    let title = format!("Rename {}", org.name);
    let name = text(&org.name);
    let key = text(&old_key);
    let parent = org.parent_org_id;
    let twin = twin_warning(name, org.name.clone(), move || parent.map(children_of));
    let send = move || {
        let request = || {
            let name = edited(name, &org.name, || parsed("Name", name))?;
            let key = edited(key, &old_key, || optional("Key", key))?;
            Ok(api::update_org(org.id, OrgPatch { name, key, ..OrgPatch::default() }))
        };
        submit.run(request, move |org| overlays.done(format!("Saved {}.", org.name)));
    };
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
