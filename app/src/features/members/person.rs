//! Everything that one person holds in a subtree.

use super::{Question, explain, grants::remove_button, refusal_to_change};
use crate::{base::*, features::changes::Change};

pub fn person_page(org: Memo<Org>, who: PrincipalId) -> AnyView {
    let id = org.read_untracked().id;
    loaded(Query::new(move || Some(api::holdings(id, who))), move |holdings| page(org.get(), holdings))
}

fn page(org: Org, holdings: Holdings) -> AnyView {
    let Holdings { principal, grants, groups, shares, invitations } = holdings;
    let own_grants = grants.iter().filter(|grant| !grant.inherited && grant.principal.id == principal.id).count();
    let parts = [
        (own_grants, "role", "roles"),
        (groups.iter().filter(|entry| !entry.inherited).count(), "group membership", "group memberships"),
        (shares.len(), "share", "shares"),
        (invitations.len(), "open invitation", "open invitations"),
    ];
    let removable = orgtree_core::text::listed(
        parts.iter().filter(|(count, ..)| *count > 0).map(|(count, one, many)| counted(*count as u64, one, many)),
    );
    let manages = org.can(Permission::MemberManage);
    let question = Question { who: Some(principal.clone()), org: Some(org.clone()), resource: None };
    let buttons = [
        Some(button("Explain access").icon(Icon::Question).opens(with(&question, explain))),
        // Also with nothing listed, since they may hold something in the trash.
        manages.then(|| {
            button("Remove all…").danger().opens(with(&(org.reference(), principal.clone(), removable), removal))
        }),
    ];
    let grant_row = |grant: Grant| {
        let how = if grant.principal.id == principal.id {
            muted("Directly")
        } else {
            format!("Through {}", grant.principal.name).into_any()
        };
        let is_removable = manages && !grant.inherited && grant.principal.id == principal.id;
        let given_at = grant.source_org_id.zip(grant.source_org_name.clone()).filter(|_| is_removable);
        let remove = given_at.map(|(id, name)| {
            let label = format!("Remove {} as {} in {name}", principal.name, grant.role_name);
            // Further down, the user may hold more than they do here.
            let refusal = refusal_to_change(&org, &grant).filter(|_| id == org.id);
            remove_button(OrgRef { id, name }, vec![grant.clone()], label, refusal)
        });
        let at = view! { {source(grant.source_org_id, grant.source_org_name, Tab::Members)} {grant.inherited.then(|| badge("Inherited", ""))} };
        vec![badge(grant.role_name, ""), at.into_any(), how, ending(grant.expires_at, grant.expired), actions([remove])]
    };
    let group_row = |entry: Membership| {
        let (id, name) = entry.org.map(|org| (org.id, org.name)).unzip();
        vec![person(&entry.group, None), source(id, name, Tab::Groups)]
    };
    let share_row = |share: Share| {
        let href = format!("{}?resource={}", org_url(org.id, Tab::Resources), share.resource_id);
        vec![link(href, share.resource_name), badge(share.role_name, ""), ending(share.expires_at, share.expired)]
    };
    let grants =
        table(&["Role", "At", "Held", "Expires", ACTIONS], grants.into_iter().map(grant_row).collect(), muted("None."));
    let invitation_row = |invitation: Invitation| {
        vec![badge(invitation.role_name, ""), invitation.invited_by.into_any(), time(invitation.expires_at)]
    };
    let invitations = (!invitations.is_empty()).then(|| {
        let rows = invitations.into_iter().map(invitation_row).collect();
        section("Open invitations", "", (), table(&["Role", "Invited by", "Expires"], rows, ().into_any()))
    });
    view! {
        <div class="toolbar profile">{person(&principal, None)}{actions(buttons)}</div>
        {section("Roles held", format!("In {}, below it and inherited from above.", org.name), (), grants)}
        {section("Groups", "", (), table(&["Group", "Defined at"], groups.into_iter().map(group_row).collect(), muted("None.")))}
        {section("Shared with them", "", (), table(&["Resource", "Role", "Expires"], shares.into_iter().map(share_row).collect(), muted("Nothing.")))}
        {invitations}
    }
    .into_any()
}

/// `what` lists what the page shows that they hold in the subtree.
fn removal((org, who, what): (OrgRef, PrincipalRef, String)) -> AnyView {
    let (overlays, here) = (Overlays::get(), Here::get());
    let (name, place) = (&who.name, &org.name);
    let about = match what.is_empty() {
        true => format!("This removes anything that {name} still holds in the trash of {place}."),
        false => format!("This removes {what} in {place} and below it, and anything that {name} holds in its trash."),
    };
    Change::new("Remove all", [Operation::RemovePerson { org_id: org.id.into(), principal_id: who.id }])
        .danger()
        .about(about)
        .done(format!("Removed what {name} was given in {place}."))
        .finish(move |message, preview| {
            overlays.done(message);
            // Otherwise this page stays, to show what remains and where it comes from.
            if preview.remains.is_empty() {
                here.go(org_url(org.id, Tab::Members));
            }
        })
        .dialog(format!("Remove {name} from {place}"))()
}
