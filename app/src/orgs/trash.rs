//! The trash.

use orgtree_core::limits::TRASH_DAYS;

use crate::prelude::*;

/// Sends a restore, and says how it went.
pub fn restore<T: Pickable>(client: Client, overlays: Overlays, call: Call<T>) {
    client.send(call, move |answer| match answer {
        Ok(restored) => {
            client.refresh();
            overlays.tell(format!("Restored {}.", restored.describe().0));
        }
        Err(problem) => overlays.refuse(problem.detail.clone()),
    });
}

fn rows(items: Vec<TrashItem>) -> AnyView {
    let (client, overlays) = (Client::get(), Overlays::get());
    let row = |item: TrashItem| {
        let bring_back = move || match item.kind {
            ItemKind::Org => restore(client, overlays, api::restore_org(item.id.into())),
            ItemKind::Resource => restore(client, overlays, api::restore_resource(item.id.into())),
        };
        let action = button("Restore").small().icon(Icon::Restore).about(&item.name).on(bring_back);
        vec![
            view! { <span class="name">{item.name}</span><span class="hint">{contents(item.contents)}</span> }
                .into_any(),
            item.org.map_or_else(|| muted("The top level"), |org| org.name.into_any()),
            view! { {time(item.deleted_at)}<span class="hint">{format!("by {}", item.deleted_by)}</span> }.into_any(),
            time(item.purge_at),
            actions([Some(action)]),
        ]
    };
    let nothing = empty("The trash is empty", "What you delete in this org or below it shows here.");
    table(&["Name", "Was in", "Deleted", "Kept until", ACTIONS], items.into_iter().map(row).collect(), nothing)
}

pub fn tab(org: OrgId) -> AnyView {
    let about =
        format!("Deleted orgs and resources can be restored for {TRASH_DAYS} days. They give nobody access meanwhile.");
    section("Trash", about, (), paged(List::new(move || api::trash(org)), rows))
}

/// Shown only if there are any.
pub fn deleted_roots() -> AnyView {
    let list = List::new(api::deleted_roots);
    when(move || !list.items().is_empty(), move || section("Deleted organisations", "", (), paged(list, rows)))
}
