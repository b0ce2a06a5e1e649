//! Deleting an org, with a preview of what that does.

use orgtree_core::limits::TRASH_DAYS;

use super::restore;
use crate::{moves::Reviewed, prelude::*};

pub fn dialog(org: Org) -> AnyView {
    let (overlays, here, client, submit) = (Overlays::get(), Here::get(), Client::get(), Submit::new());
    let (id, parent, name) = (org.id, org.parent_org_id, org.name.clone());
    let (cascade, heir) = (RwSignal::new(false), RwSignal::new(None::<Org>));
    let (usage, parent_org) =
        (Query::steady(move || Some(api::usage(id))), Query::steady(move || parent.map(api::org)));
    Effect::new(move || heir.set(parent_org.value()));
    let inside = Memo::new(move |_| {
        usage.value().map(|usage| Counts { orgs: usage.orgs.saturating_sub(1), resources: usage.resources })
    });
    let has_contents = move || inside.get().is_some_and(|inside| inside != Counts::default());
    let how = Memo::new(move |_| match (inside.get().map(|_| has_contents())?, cascade.get()) {
        (false, _) => Some(PreviewDelete { reparent_to: None, cascade: None }),
        (true, true) => Some(PreviewDelete { reparent_to: None, cascade: Some(true) }),
        (true, false) => Some(PreviewDelete { reparent_to: Some(heir.get()?.id), cascade: None }),
    });
    let reviewed = Reviewed::new(submit, move || Some(api::preview_deletion(id, how.get()?)));
    let send = move || {
        let request = || {
            let PreviewDelete { reparent_to, cascade } = chosen("where its contents go", how.get())?;
            Ok(api::delete_org(id, DeleteOrg { reparent_to, cascade, preview_token: reviewed.token() }))
        };
        let text = format!("Moved {name} to the trash.");
        submit.run(request, move |()| {
            overlays.close();
            overlays.offer(text, "Restore", move || restore(client, overlays, api::restore_org(id)));
            here.go(parent.map_or_else(|| "/".into(), |parent| org_url(parent, Tab::Resources)));
        });
    };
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
        let picker = org_picker("New parent", None)
            .refusing(move |other| other.is_within(id).then(|| "That is being deleted.".into()));
        view! {
            <p>{format!("It holds {}.", contents(inside.get().unwrap_or_default()))}</p>
            {fieldset("What happens to them?", "choices", options)}
            {when(move || !cascade.get(), move || picker.clone().field(heir))}
        }
        .into_any()
    };
    view! {
        <Dialog title=format!("Delete {}", org.name) wide=true>
            <Form submit verb="Delete" send danger=true blocked=Signal::derive(move || reviewed.is_blocked())>
                <p class="muted">{format!("It stays in the trash for {TRASH_DAYS} days, and gives nobody access meanwhile.")}</p>
                {loaded(usage, |_| ().into_any())}
                {when(has_contents, options)}
                {when(move || how.read().is_some(), move || reviewed.view("affects"))}
            </Form>
        </Dialog>
    }
    .into_any()
}
