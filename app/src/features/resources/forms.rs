//! Creating, editing and deleting resources.

use orgtree_core::limits::TRASH_DAYS;

use crate::{
    base::*,
    features::{changes::Change, orgs::writable_org_field},
};

const KEY_HINT: &str = "Your application's own identifier for it. Unique for its type in the tree.";
const ATTRIBUTES: &str = "Attributes (JSON)";

fn attributes(value: Text) -> Result<Attributes, Problem> {
    match value.get_untracked().trim() {
        "" => Ok(Attributes::new()),
        json => {
            let read = serde_json::from_str(json).map_err(|error| {
                Problem::invalid("Attributes", format!("must be a JSON object, such as {{\"tier\": 1}}: {error}"))
            })?;
            check_numbers(json.as_bytes()).map(|()| read).map_err(|reason| Problem::invalid("Attributes", reason))
        }
    }
}

fn twin_of(name: Text, own_name: String, owner: impl Fn() -> Option<OrgId> + Send + Sync + 'static) -> AnyView {
    let direct = || ResourceFilter { scope: Some(Scope::Direct), ..ResourceFilter::default() };
    let siblings = move |typed: &str| Some(api::org_resources(owner()?, direct()).searching(typed));
    twin_warning(name, own_name, siblings, |resource| &resource.name, USE_A_KEY)
}

/// With a parent, the new resource is nested in it, and `active` is the parent's owner.
pub fn create((active, parent): (Org, Option<ResourceRef>)) -> AnyView {
    let submit = Submit::new();
    let name = text("");
    let kind = text("");
    let key = text("");
    let json = text("");
    let (owner, owner_field) = writable_org_field("Owner", &active, Permission::ResourceCreate);
    let parent_resource_id = parent.as_ref().map(|parent| parent.id);
    let (title, owner_field) = match parent {
        Some(parent) => (format!("New resource in {}", parent.name), facts(vec![("Owner", active.name.into_any())])),
        None => ("New resource".into(), owner_field),
    };
    let request = move || {
        Ok(api::create_resource(NewResource {
            name: parsed("Name", name)?,
            owner_org_id: Some(chosen("an owner", owner.get())?.id),
            r#type: optional("Type", kind)?,
            key: optional("Key", key)?,
            attributes: Some(attributes(json)?),
            parent_resource_id,
        }))
    };
    let said =
        |new: &Resource| format!("Created {} in {}.", new.name, new.owner_org_name.as_deref().unwrap_or("its org"));
    view! {
        <Dialog title>
            <Form submit verb="Create" send=move || submit.save(request, said)>
                <Field label="Name" value=name />
                {twin_of(name, String::new(), move || owner.get().map(|owner| owner.id))}
                {owner_field}
                <Field label="Type" value=kind optional=true hint="Such as document or database. It cannot be changed later." />
                <details>
                    <summary>"Key and attributes"</summary>
                    <div class="stack"><Field label="Key" value=key optional=true hint=KEY_HINT />{text_area(ATTRIBUTES, json)}</div>
                </details>
            </Form>
        </Dialog>
    }
    .into_any()
}

pub fn edit(resource: Resource) -> AnyView {
    let submit = Submit::new();
    let owner = resource.owner_org_id;
    let old_key = resource.key.clone().unwrap_or_default();
    let old_json = serde_json::to_string_pretty(&resource.attributes).unwrap_or_default();
    let title = format!("Edit {}", resource.name);
    let name = text(&resource.name);
    let key = text(&old_key);
    let json = text(&old_json);
    let twin = twin_of(name, resource.name.clone(), move || owner);
    let save = move |now: Resource| {
        let request = || {
            let change = ResourcePatch {
                name: edited(name, &resource.name, || parsed("Name", name))?,
                key: edited(key, &old_key, || optional("Key", key))?,
                attributes: edited(json, &old_json, || attributes(json))?,
                ..ResourcePatch::default()
            };
            // A move since the form opened is no conflict.
            let is_as_opened =
                (&now.name, &now.key, &now.attributes) == (&resource.name, &resource.key, &resource.attributes);
            let version = if is_as_opened { now.version } else { resource.version };
            Ok(api::update_resource(resource.id, change).if_unchanged(version))
        };
        submit.save(request, |saved| format!("Saved {}.", saved.name));
    };
    let send = move || submit.ask(api::resource(resource.id), save.clone());
    view! {
        <Dialog title>
            <Form submit verb="Save" send>
                <Field label="Name" value=name />
                {twin}
                <Field label="Key" value=key optional=true hint=KEY_HINT />
                {text_area(ATTRIBUTES, json)}
            </Form>
        </Dialog>
    }
    .into_any()
}

pub fn delete(Resource { id: resource_id, name, .. }: Resource) -> AnyView {
    let here = Here::get();
    let title = format!("Delete {name}");
    Change::new("Delete", [Operation::DeleteResource { resource_id }])
        .danger()
        .about(format!("It goes to the trash with any resources inside it, and is kept there for {TRASH_DAYS} days."))
        .done(format!("Moved {name} to the trash."))
        .then(move |_| here.replace(here.with("resource", "")))
        .dialog(title)()
}

/// A button for what the user may do to a resource. If only a policy stops them it says so, and otherwise it is absent.
pub fn action(resource: &Resource, permission: Permission, button: Button) -> Option<Button> {
    let denial = denial(resource, permission.clone());
    (resource.can(permission) || denial.is_some()).then(|| button.unless(denial))
}
