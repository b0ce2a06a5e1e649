//! What someone holds in a subtree, and where each thing comes from.

use orgtree_core::time::sooner;

use crate::{base::*, features::members};

pub fn sections(org: &Org, holdings: Holdings) -> AnyView {
    let Holdings { principal, grants, groups, shares, group_shares, org_shares, invitations } = holdings;
    let mut parts = vec![roles(org.clone(), principal.clone(), grants, groups.clone())];
    parts.extend((principal.kind != PrincipalKind::Group).then(|| memberships(groups)));
    parts.push(shared(org.clone(), principal.id, [shares, group_shares, org_shares].concat()));
    parts.extend((!invitations.is_empty()).then(|| invited(invitations)));
    parts.into_any()
}

/// `holder` has it for `who`.
fn how(holder: &PrincipalRef, who: PrincipalId) -> AnyView {
    if holder.id == who {
        muted("Directly")
    } else {
        view! { "Through " {someone(holder.id, &holder.name)} }.into_any()
    }
}

fn roles(org: Org, who: PrincipalRef, grants: Vec<Grant>, groups: Vec<Membership>) -> AnyView {
    let ends = move |grant: &Grant| {
        let through = groups.iter().find(|entry| entry.group.id == grant.principal.id);
        sooner(grant.expires_at, through.and_then(|entry| entry.expires_at))
    };
    let about = format!("In {}, below it and inherited from above. Each applies at its org and below.", org.name);
    let row = move |grant: Grant| {
        let is_removable = org.can(Permission::MemberManage) && !grant.inherited && grant.principal.id == who.id;
        let given_at = grant.source_org_id.zip(grant.source_org_name.clone()).filter(|_| is_removable);
        let remove = given_at.map(|(id, name)| {
            let label = format!("Remove {} as {} in {name}", who.name, grant.role_name);
            // Further down, the user may hold more than they do here.
            let refusal = members::refusal_to_change(&org, &grant).filter(|_| id == org.id);
            members::remove_button(OrgRef { id, name }, vec![grant.clone()], label, refusal)
        });
        let at = source(grant.source_org_id, grant.source_org_name.clone(), Tab::Members);
        vec![
            view! { {at} {grant.inherited.then(|| badge("Inherited", ""))} }.into_any(),
            role_badge(grant.source_org_id.unwrap_or(org.id), grant.role, &grant.role_name),
            how(&grant.principal, who.id),
            ending(ends(&grant), grant.expired),
            given(&grant.granted_by, grant.granted_at),
            actions([remove]),
        ]
    };
    let rows = in_pages(grants, move |grants| {
        let none = muted("None. Someone who manages members here can give one.");
        table(&["At", "Role", "Held", "Expires", "Given", ACTIONS], grants.into_iter().map(&row).collect(), none)
    });
    section("Roles held", about, (), rows)
}

fn memberships(groups: Vec<Membership>) -> AnyView {
    let row = |entry: Membership| {
        let (id, name) = entry.org.map(|org| (org.id, org.name)).unzip();
        vec![
            person(&entry.group, None),
            source(id, name, Tab::Groups),
            ending(entry.expires_at, entry.expired),
            given(&entry.granted_by, entry.granted_at),
        ]
    };
    let rows = in_pages(groups, move |groups| {
        table(
            &["Group", "Defined at", "Expires", "Added"],
            groups.into_iter().map(row).collect(),
            muted("None. Members are added on a group's page."),
        )
    });
    section("Groups", "", (), rows)
}

fn shared(org: Org, who: PrincipalId, shares: Vec<Share>) -> AnyView {
    let id = org.id;
    let row = move |share: Share| {
        vec![
            link(resource_url(Some(id), share.resource_id), share.resource_name),
            badge(share.role_name, ""),
            match share.principal {
                Some(holder) => how(&holder, who),
                None => match share.org {
                    Some(org) => {
                        view! { "Up to their own role in " {org_link(org.id, &org.name, Tab::Members)} }.into_any()
                    }
                    None => muted("Up to their own role in an org that you cannot see"),
                },
            },
            ending(share.expires_at, share.expired),
        ]
    };
    let rows = in_pages(shares, move |shares| {
        let nothing = hidden_resources(&org)
            .unwrap_or_else(|| muted("Nothing that you can see. A resource is shared from its details."));
        table(&["Resource", "Role", "Held", "Expires"], shares.into_iter().map(row).collect(), nothing)
    });
    section("Shared with them", "", (), rows)
}

fn invited(invitations: Vec<Invitation>) -> AnyView {
    let row = |invitation: Invitation| {
        vec![badge(&invitation.role_name, ""), members::inviter(&invitation), time(invitation.expires_at)]
    };
    let rows = table(&["Role", "Invited by", "Expires"], invitations.into_iter().map(row).collect(), ().into_any());
    section("Open invitations", "", (), rows)
}
