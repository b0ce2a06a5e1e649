//! Deleting an org, with a preview of what that does.

use std::sync::Arc;

use orgtree_core::limits::TRASH_DAYS;

use crate::{base::*, features::changes::Change};

pub fn dialog(org: Org) -> AnyView {
    let here = Here::get();
    let id = org.id;
    let parent = org.parent_org_id;
    let name = org.name.clone();
    let cascade = RwSignal::new(false);
    let new_parent = RwSignal::new(None::<Org>);
    let usage = Query::without_refresh(move || Some(api::usage(id)));
    let parent_org = Query::without_refresh(move || parent.map(api::org));
    // The parent is only a suggestion, and gives way to an org that was chosen before it had loaded.
    react(move || {
        if let Some(parent) = parent_org.value().filter(|_| new_parent.read_untracked().is_none()) {
            new_parent.set(Some(parent));
        }
    });
    let inside = Memo::new(move |_| {
        usage.value().map(|usage| Counts { orgs: usage.orgs.saturating_sub(1), resources: usage.resources })
    });
    let has_contents = move || inside.get().is_some_and(|inside| inside != Counts::default());
    let operation = move || {
        let (reparent_to, cascade) = match (inside.get().map(|_| has_contents())?, cascade.get()) {
            (false, _) => (None, None),
            (true, true) => (None, Some(true)),
            (true, false) => (Some(new_parent.get()?.id.into()), None),
        };
        Some(Operation::DeleteOrg { org_id: id.into(), reparent_to, cascade })
    };
    let change = Change::following("Delete", Arc::new(move || Vec::from_iter(operation())))
        .danger()
        .about(format!("It stays in the trash for {TRASH_DAYS} days, and gives nobody access meanwhile."))
        .done(format!("Moved {name} to the trash."))
        .then(move |_| here.go(parent.map_or_else(|| "/".into(), |parent| org_url(parent, Tab::Resources))));
    let options = move || {
        let option = |label: &str, about: &str, value: bool| {
            choice(
                Some("contents"),
                label.into(),
                about.into(),
                Signal::derive(move || cascade.get() == value),
                move |_| cascade.set(value),
            )
        };
        let options = [
            option("Move them to another org", "Only the emptied org is deleted.", false),
            option("Delete them too", "Everything goes to the trash together, and can be restored together.", true),
        ];
        let contents_now = inside.get_untracked().unwrap_or_default();
        let needed = if contents_now.orgs > 0 { Permission::OrgCreate } else { Permission::ResourceCreate };
        let picker = org_picker("New parent", Some(needed)).refusing(move |other| match other.is_within(id) {
            true => Some("That is being deleted.".into()),
            false => refusal_in(other, Permission::ResourceCreate)
                .filter(|_| contents_now.resources > 0)
                .map(|it| it.detail.clone()),
        });
        view! {
            <p>{format!("It holds {}.", contents(inside.get().unwrap_or_default()))}</p>
            {fieldset("What happens to them?", "choices", options)}
            {when(move || !cascade.get(), move || picker.clone().field(new_parent))}
        }
        .into_any()
    };
    let form = change.form(Some(vec![loaded(usage, |_| ().into_any()), when(has_contents, options)].into_any()), None);
    view! { <Dialog title=format!("Delete {}", org.name) wide=true>{form}</Dialog> }.into_any()
}
