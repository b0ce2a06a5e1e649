//! The API tokens of a user or a service account.

use crate::base::*;

pub fn dialog((holder, name): (PrincipalId, String)) -> AnyView {
    view! { <Dialog title=format!("API tokens of {name}") wide=true><div class="stack">{manager(holder)}</div></Dialog> }.into_any()
}

/// The list and the form that adds to it. It opens no dialog, because it may be in one.
pub fn manager(holder: PrincipalId) -> AnyView {
    let (submit, revoke, name, ends) = (Submit::new(), Submit::new(), text(""), text(""));
    let (secret, doubted) = (RwSignal::new(None::<String>), RwSignal::new(None::<TokenId>));
    let request = move || {
        Ok(api::create_token(holder, NewToken { name: parsed("Token name", name)?, expires_at: typed_time(ends) }))
    };
    let done = move |token: Token| {
        secret.set(token.secret.map(|secret| secret.0));
        name.set(String::new());
    };
    let row = move |token: Token| {
        let action = match doubted.get() == Some(token.id) {
            true => button("Really revoke")
                .danger()
                .about(&token.name)
                .on(move || revoke.run(|| Ok(api::revoke_token(holder, token.id)), move |()| secret.set(None))),
            false => button("Revoke").small().about(&token.name).on(move || doubted.set(Some(token.id))),
        };
        vec![
            view! { <span class="name">{token.name}</span> }.into_any(),
            time(token.created_at),
            ending(token.expires_at, false),
            actions([Some(action)]),
        ]
    };
    let rows = paged(List::new(move || api::tokens(holder)), move |tokens| {
        table(
            &["Name", "Created", "Expires", ACTIONS],
            tokens.into_iter().map(row).collect(),
            muted("No tokens yet. Name one below, and create it."),
        )
    });
    let fresh = move || {
        secret.get().map(|secret| view! { {notice("good", "Copy the token now. It is not shown again.")} {copyable("token", secret)} })
    };
    view! {
        <div class="stack">
            {rows}
            {refusal(revoke.error)}
            {fresh}
            <Form submit verb="Create token" send=move || submit.run(request, done) inline=true>
                <div class="pair"><Field label="Token name" value=name />{expiry_field(ends)}</div>
            </Form>
        </div>
    }
    .into_any()
}
