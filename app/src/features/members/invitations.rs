//! Inviting someone by link, and the invitations that are open.

use crate::{base::*, features::roles::RoleChoice};

pub fn invite(org: Org) -> AnyView {
    let overlays = Overlays::get();
    let submit = Submit::new();
    let email = text("");
    let role = RoleChoice::new(&org, None);
    let id = org.id;
    let ends = time_text(None);
    let reason = text("");
    let request = move || {
        let new = NewExpiringInvitation::new(parsed("E-mail", email)?, role.id(), typed_time("Role ends", ends)?);
        Ok(api::invite(id, new).because(optional("Reason", reason)?))
    };
    let said = move |invitation: &Invitation| {
        let made = format!("A link for {} was made", invitation.email);
        if_secret_is_lost(submit, invitation.url.is_some(), made, "Withdraw that invitation, and make another.")
    };
    let done = move |invitation: Invitation| {
        let Some(url) = invitation.url else { return overlays.close() };
        let text = format!(
            "Pass this link on to {}. Whoever opens it becomes {}{}. It works once, up to {}, and is not shown again.",
            invitation.email,
            invitation.role_name,
            until(invitation.role_expires_at),
            local_time(invitation.expires_at)
        );

        overlays.open(move || {
            let body = secret_to_copy(text.clone(), "link", url.clone());
            view! { <Dialog title="Invitation link">{body}</Dialog> }.into_any()
        });
    };
    view! {
        <Dialog title=format!("Invite someone to {}", org.name)>
            <Form submit verb="Create link" send=move || submit.save_then(request, said, done)>
                <Field label="E-mail" value=email kind="email" hint="Orgtree sends no e-mail. You get a link to pass on." />
                {role.view()}
                <Field label="Role ends" value=ends.text  kind="datetime-local" optional=true hint="In your time zone. Leave empty for never." />
                {reason_field(reason)}
            </Form>
        </Dialog>
    }
    .into_any()
}

pub fn inviter(invitation: &Invitation) -> AnyView {
    invitation.invited_by_id.map_or_else(|| muted(&invitation.invited_by), |id| someone(id, &invitation.invited_by))
}

pub fn invitations(org: OrgId) -> AnyView {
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
        let who = view! { <span class="name">{invitation.email.clone()}</span><span class="hint">"Invited by "{inviter(&invitation)}</span> };
        let role_ends = invitation.role_expires_at.map(|end| view! { <span class="hint">"Until "{time(end)}</span> });
        vec![
            who.into_any(),
            view! { {role_badge(org, invitation.role, &invitation.role_name)}{role_ends} }.into_any(),
            time(invitation.expires_at),
            actions([Some(withdraw)]),
        ]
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
