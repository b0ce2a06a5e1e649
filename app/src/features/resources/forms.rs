//! Creating, editing and deleting resources.

use orgtree_core::limits::TRASH_DAYS;

use crate::{
    base::*,
    features::{
        changes::Change,
        orgs::{offer_restore, twin_warning, writable_org_field},
    },
};

const KEY_HINT: &str = "Your application's own identifier for it. Unique for its type in the tree.";
const ATTRIBUTES: &str = "Attributes (JSON)";

fn attributes(value: Text) -> Result<Attributes, Problem> {
    match value.get_untracked().trim() {
        "" => Ok(Attributes::new()),
        json => serde_json::from_str(json).map_err(|error| {
            Problem::invalid("Attributes", format!("must be a JSON object, such as {{\"tier\": 1}}: {error}"))
        }),
    }
}

fn owned_by(org: OrgId) -> Call<Page<Resource>> {
    api::org_resources(org, ResourceFilter { scope: Some(Scope::Direct), ..ResourceFilter::default() })
}

/// With a parent, the new resource is nested in it, and `active` is the parent's owner.
pub fn create((active, parent): (Org, Option<ResourceRef>)) -> AnyView {
    let overlays = Overlays::get();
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
    let done = move |new: Resource| {
        overlays.done(format!("Created {} in {}.", new.name, new.owner_org_name.unwrap_or_default()))
    };
    view! {
        <Dialog title>
            <Form submit verb="Create" send=move || submit.run(request, done)>
                <Field label="Name" value=name />
                {twin_warning(name, String::new(), move || owner.get().map(|owner| owned_by(owner.id)))}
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
    let overlays = Overlays::get();
    let submit = Submit::new();
    let owner = resource.owner_org_id;
    let old_key = resource.key.clone().unwrap_or_default();
    let old_json = serde_json::to_string_pretty(&resource.attributes).unwrap_or_default();
    let title = format!("Edit {}", resource.name);
    let name = text(&resource.name);
    let key = text(&old_key);
    let json = text(&old_json);
    let twin = twin_warning(name, resource.name.clone(), move || owner.map(owned_by));
    let send = move || {
        let request = || {
            let change = ResourcePatch {
                name: edited(name, &resource.name, || parsed("Name", name))?,
                key: edited(key, &old_key, || optional("Key", key))?,
                attributes: edited(json, &old_json, || attributes(json))?,
                ..ResourcePatch::default()
            };
            // Attributes are replaced whole, so an edit to them must not overwrite someone else's.
            let replaces = change.attributes.is_some();
            let call = api::update_resource(resource.id, change);
            Ok(if replaces { call.if_unchanged(resource.version) } else { call })
        };
        submit.run(request, move |saved| overlays.done(format!("Saved {}.", saved.name)));
    };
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
    let overlays = Overlays::get();
    let here = Here::get();
    let title = format!("Delete {name}");
    Change::new("Delete", [Operation::DeleteResource { resource_id }])
        .danger()
        .about(format!("It goes to the trash with any resources inside it, and can be restored for {TRASH_DAYS} days."))
        .done(format!("Moved {name} to the trash."))
        .finish(move |message, _| {
            here.replace(here.with("resource", ""));
            offer_restore(overlays, message, Operation::RestoreResource { resource_id }, &name);
        })
        .dialog(title)()
}
