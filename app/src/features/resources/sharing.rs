//! A resource's shares, with the ways to add, change and end one.

use super::{forms, share_form};
use crate::{base::*, features::changes::Change};

pub fn shares(resource: Memo<Resource>, owner: Query<Org>) -> AnyView {
    let id = resource.read_untracked().id;
    let may_share = move || resource.read().can(Permission::ResourceShare);
    let add = move || {
        let share =
            forms::action(&resource.read(), Permission::ResourceShare, button("Share…").small().icon(Icon::Share))?;
        Some(share.opens(with(&(resource.get(), owner.value()?, None), share_form::dialog)))
    };
    let line = move |share: Share| {
        let name =
            share.principal.as_ref().map(|who| who.name.clone()).or(share.org.as_ref().map(|org| org.name.clone()));
        let name = name.unwrap_or_else(|| "An org that you cannot see".into());
        let is_known = share.principal_id.is_some() || share.org_id.is_some();
        let edit = owner
            .value()
            .filter(|_| may_share() && !share.inherited && is_known && !share.recipient_in_trash)
            .map(|owner| {
                icon_button(Icon::Edit, format!("Change the share with {name}"))
                    .opens(with(&(resource.get(), owner, Some(share.clone())), share_form::dialog))
            });
        // No deny keeps a share from being ended.
        let may_end = may_share() || resource.read().denied.has(&Permission::ResourceShare);
        let remove = (may_end && !share.inherited).then(|| {
            let title = format!("Stop sharing with {name}");
            let end = Change::new("Stop sharing", [Operation::DeleteShare { share_id: share.id.into() }])
                .danger()
                .about(format!("This ends the share of {} as {}.", share.resource_name, share.role_name))
                .done(format!("Ended that share of {}.", share.resource_name));
            icon_button(Icon::Close, &title).opens(end.dialog(title))
        });
        let trashed = share.recipient_in_trash.then(|| {
            paragraph("hint detail", "It is in the trash. The share gives nothing now, and would come back with it.")
        });
        let who = match &share.principal {
            Some(who) => person(who, None),
            None => view! { <span class="person"><span class="avatar">{icon(Icon::Org)}</span><span class="name"><bdi>{name}</bdi>{share.org.as_ref().map(|org| org_mark(org.id))}</span></span> }.into_any(),
        };
        let through = share
            .inherited
            .then(|| view! { <span class="hint detail">{format!("Through {}", share.resource_name)}</span> });
        let until = share
            .expires_at
            .map(|_| view! { <span class="hint detail">"Until " {ending(share.expires_at, share.expired)}</span> });
        let by = share.granted_by.zip(share.granted_at);
        let by = by
            .map(|(by, at)| view! { <span class="hint detail">"Shared by "{bidi_safe(by.name)}", "{time(at)}</span> });
        view! { {who} {actions([Some(badge(share.role_name, "")), edit, remove])} {through} {until} {by} {trashed} }
            .into_any()
    };
    let rows = paged(List::new(move || api::shares(id)), move |shares| match shares.is_empty() {
        true => muted("Not shared. A share gives access to this resource without moving it."),
        false => lines(shares.into_iter().map(line).collect()),
    });
    section("Shares", "", add, rows)
}
