//! The trash.

use orgtree_core::limits::TRASH_DAYS;

use crate::{base::*, features::changes::Change};

/// `operation` is the restore of what has this name.
fn restore(operation: Operation, name: &str) -> impl Fn() -> AnyView + Clone + Send + Sync + use<> {
    Change::new("Restore", [operation])
        .about(format!("{name} comes back with what was deleted along with it, and gives access again."))
        .done(format!("Restored {name}."))
        .dialog(format!("Restore {name}"))
}

fn rows(items: Vec<TrashItem>, audits: bool, nothing: AnyView) -> AnyView {
    let row = |item: TrashItem| {
        let operation = match item.kind {
            ItemKind::Org => Operation::RestoreOrg { org_id: Handle::Id(item.id) },
            ItemKind::Resource => Operation::RestoreResource { resource_id: item.id.into() },
        };
        let action =
            button("Restore").small().icon(Icon::Restore).about(&item.name).opens(restore(operation, &item.name));
        let owner = item.org.as_ref().filter(|_| item.kind == ItemKind::Resource && audits);
        let past = owner.map(|org| {
            link(resource_url_as_of(org.id, item.id.into(), Timestamp(item.deleted_at.0 - 1)), "Who had access")
        });
        let about = item.key.iter().map(|key| format!("Key {}", bidi_safe(key))).chain([contents(item.contents)]);
        vec![
            name_with_note(&item.name, &Vec::from_iter(about.filter(|part| !part.is_empty())).join(" · ")),
            item.org.map_or_else(
                || muted("The top level"),
                |org| view! { <bdi>{org.name}</bdi>{org_mark(org.id)} }.into_any(),
            ),
            view! { {time(item.deleted_at)}{aside(format!("by {}", item.deleted_by))} }.into_any(),
            time(item.purge_at),
            actions([past, Some(action)]),
        ]
    };
    table(&["Name", "Was in", "Deleted", "Kept until", ACTIONS], items.into_iter().map(row).collect(), nothing)
}

pub fn tab(org: Memo<Org>) -> AnyView {
    let id = org.read_untracked().id;
    let nothing = move || {
        let advice = "What is deleted in this org or below it shows here, as far as you may restore it.";
        hidden_resources(&org.read()).unwrap_or_else(|| empty("There is nothing to restore", advice))
    };
    let about =
        format!("Deleted orgs and resources can be restored for {TRASH_DAYS} days. They give nobody access meanwhile.");
    section(
        "Trash",
        about,
        (),
        paged(List::new(move || api::trash(id)), move |items| {
            rows(items, org.read().can(Permission::AuditRead), nothing())
        }),
    )
}

/// Shown only if there are any.
pub fn deleted_roots() -> AnyView {
    let list = List::new(api::deleted_roots);
    when(
        move || !list.items().is_empty(),
        move || section("Deleted organisations", "", (), paged(list, |items| rows(items, false, ().into_any()))),
    )
}
