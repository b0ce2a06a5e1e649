//! Who holds which role at an org, and the groups, service accounts and roles that it defines.

mod explain;
mod forms;
mod groups;
mod person;
mod roles;

use orgtree_core::delegation;

pub use self::{
    explain::{Question, explain},
    forms::role_field,
    groups::org_principals,
    person::person_page,
    roles::{PermissionChoices, roles},
};
use crate::prelude::*;

pub fn people(org: Memo<Org>) -> AnyView {
    let id = org.read_untracked().id;
    let (search_box, search) = url_search("Search members", "q");
    let members = move |inherited: bool| {
        List::new(move || {
            api::members(id, Inherited { inherited: Some(inherited), direct: Some(!inherited) })
                .searching(&search.read())
        })
    };
    let manages = move || org.read().can(Permission::MemberManage);
    let buttons = move || {
        let (org, manages) = (org.get(), manages());
        let question = Question { who: None, org: Some(org.clone()), resource: None };
        actions([
            Some(button("Explain access").icon(Icon::Question).opens(with(&question, explain))),
            manages.then(|| button("Invite by link").opens(with(&org, forms::invite))),
            manages.then(|| button("Add member").primary().icon(Icon::Plus).opens(with(&org, forms::add))),
        ])
    };
    let nobody = move |title, advice| if search.read().is_empty() { empty(title, advice) } else { no_match() };
    let direct = paged(members(false), move |grants| {
        let rows = grants.into_iter().map(|grant| direct_row(&org.read(), grant)).collect();
        table(
            &["Member", "Role", "Expires", ACTIONS],
            rows,
            nobody("Nobody has a role given here", "Add a member, or invite someone by link."),
        )
    });
    let inherited = move || {
        let rows = paged(members(true), move |grants| {
            let row = |grant: Grant| {
                let from = source(grant.source_org_id, grant.source_org_name, Tab::Members);
                vec![
                    member(id, &grant.principal),
                    badge(grant.role_name, ""),
                    ending(grant.expires_at, grant.expired),
                    from,
                ]
            };
            table(
                &["Member", "Role", "Expires", "From"],
                grants.into_iter().map(row).collect(),
                nobody("No inherited roles", ""),
            )
        });
        section("Inherited roles", "Given further up. To change one, go to the org that it comes from.", (), rows)
    };
    view! {
        <div class="toolbar">{search_box}{buttons}</div>
        {section("Direct roles", "Given here. They also apply in every org below.", (), direct)}
        {when(move || org.read().depth > 1, inherited)}
        {when(manages, move || invitations(id))}
    }
    .into_any()
}

fn member(org: OrgId, who: &PrincipalRef) -> AnyView {
    person(who, Some(org_url(org, Tab::Person(who.id))))
}

fn direct_row(org: &Org, grant: Grant) -> Vec<AnyView> {
    let (name, role) = (&grant.principal.name, &grant.role_name);
    let refusal = delegation::check(&org.granted(), &grant.permissions, &format!("The {role} role")).err();
    let removal = Confirm {
        title: format!("Remove {name} as {role}"),
        text: format!("They lose this role in {} and every org below it. Any other role of theirs stays.", org.name),
        verb: "Remove",
        call: api::remove_member(org.id, grant.id),
        done: format!("{name} is no longer {role} in {}.", org.name),
    };
    let renew = icon_button(Icon::Edit, format!("Change when {name} stops being {role}")).unless(refusal.clone());
    let buttons = [
        renew.opens(with(&(org.id, grant.clone()), forms::renew)),
        icon_button(Icon::Trash, removal.title.clone()).unless(refusal).opens(removal.dialog()),
    ];
    let buttons = buttons.map(|button| org.can(Permission::MemberManage).then_some(button));
    vec![member(org.id, &grant.principal), badge(role, ""), ending(grant.expires_at, grant.expired), actions(buttons)]
}

fn invitations(org: OrgId) -> AnyView {
    let list = List::new(move || api::invitations(org));
    let row = move |invitation: Invitation| {
        let withdrawal = Confirm {
            title: format!("Withdraw the invitation for {}", invitation.email),
            text: "Its link stops working at once.".into(),
            verb: "Withdraw",
            call: api::withdraw_invitation(org, invitation.id),
            done: "Withdrew the invitation.".into(),
        };
        let withdraw = icon_button(Icon::Trash, withdrawal.title.clone()).opens(withdrawal.dialog());
        let who = view! { <span class="name">{invitation.email}</span><span class="hint">{format!("Invited by {}", invitation.invited_by)}</span> };
        vec![who.into_any(), badge(invitation.role_name, ""), time(invitation.expires_at), actions([Some(withdraw)])]
    };
    when(
        move || !list.items().is_empty(),
        move || {
            let rows = paged(list, move |open| {
                table(&["For", "Role", "Expires", ACTIONS], open.into_iter().map(row).collect(), ().into_any())
            });
            section("Open invitations", "Each link works once, for whoever opens it.", (), rows)
        },
    )
}
