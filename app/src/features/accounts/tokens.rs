//! The API tokens of a user or a service account.

use orgtree_core::text::{Secret, listed};

use crate::base::*;

/// Each includes those after it, so a token needs only one. Without a scope, it has them all.
const LEVELS: [(Option<TokenScope>, &str); 4] = [
    (None, "Everything that its holder can"),
    (Some(TokenScope::Write), "Read and change"),
    (Some(TokenScope::Read), "Read only"),
    (Some(TokenScope::Decide), "Only ask for decisions"),
];

pub fn dialog((holder, name): (PrincipalId, String)) -> AnyView {
    view! { <Dialog title=format!("API tokens of {name}") wide=true><div class="stack">{manager(holder)}</div></Dialog> }.into_any()
}

/// The list and the form that adds to it. It opens no dialog, because it may be in one.
pub fn manager(holder: PrincipalId) -> AnyView {
    let submit = Submit::new();
    let name = text("");
    let ends = time_text(None);
    let secret = RwSignal::new(None);
    let level = RwSignal::new(None::<TokenScope>);
    let provisions = RwSignal::new(false);
    let cut_short = RwSignal::new(None);
    let request = move || {
        let provision = provisions.get_untracked().then_some(TokenScope::Provision);
        let scopes = level.get_untracked().map(|level| [level].into_iter().chain(provision).collect());
        Ok(api::create_token(holder, NewScopedToken::new(parsed("Token name", name)?, typed_expiry(ends)?, scopes)))
    };
    let send = move || {
        let sent_name = name.get_untracked();
        let asked_end = typed_expiry(ends).ok().flatten();
        submit.save_then(request, if_lost(submit), move |made: ScopedToken| {
            cut_short.set(made.expires_at.filter(|_| made.expires_at != asked_end));
            secret.set(secret_of(made));
            // The name of the next one may have been typed meanwhile.
            if name.get_untracked() == sent_name {
                name.set(String::new());
            }
        });
    };
    let option = move |(scope, label): (Option<TokenScope>, &str)| {
        choice(Some("scope"), label.into(), String::new(), Signal::derive(move || level.get() == scope), move |_| {
            level.set(scope)
        })
    };
    let me = Session::get().me;
    let provision = when(
        move || me.read().operator && level.read().is_some(),
        move || {
            let about = "It can then create users and use SCIM, but never sign in as anyone.".into();
            choice(None, "Also provision users".into(), about, provisions.into(), move |is_on| provisions.set(is_on))
        },
    );
    let ends_sooner = move || {
        let end = cut_short.get().filter(|_| secret.read().is_some())?;
        Some(notice("warn", format!("It ends on {}, when your own rights over this account do.", local_time(end))))
    };
    view! {
        <div class="stack">
            {list(holder, secret, "No tokens yet. Name one below, and create it.")}
            {new_secret(secret)}
            {ends_sooner}
            <Form submit verb="Create token" send inline=true>
                <div class="pair"><Field label="Token name" value=name />{expiry_field(ends)}</div>
                {fieldset("What it can do", "choices across", Vec::from(LEVELS.map(option)))}
                {provision}
            </Form>
        </div>
    }
    .into_any()
}

/// The secret of a token that has just been made.
pub type NewSecret = RwSignal<Option<(TokenId, Secret)>>;

pub fn secret_of(made: ScopedToken) -> Option<(TokenId, Secret)> {
    Some((made.token.id, made.token.secret?))
}

pub fn if_lost(submit: Submit) -> impl FnOnce(&ScopedToken) -> String + Send {
    move |made| {
        let said = format!("The token “{}” was made", made.token.name);
        if_secret_is_lost(submit, made.token.secret.is_some(), said, "Revoke it, and create another.")
    }
}

pub fn new_secret(secret: NewSecret) -> AnyView {
    let shown = move || {
        secret.get().map(|(_, secret)| view! { {notice("good", "Copy the token now. It is not shown again.")} {copyable("token", secret.0)} })
    };
    shown.into_any()
}

/// Revoking its token takes `secret` off the page.
pub fn list(holder: PrincipalId, secret: NewSecret, if_empty: &'static str) -> AnyView {
    let revoke = Submit::new();
    let awaiting_confirmation = RwSignal::new(None::<TokenId>);
    let row = move |ScopedToken { token, scopes, created_by, last_used_at, .. }| {
        let action = match awaiting_confirmation.get() == Some(token.id) {
            true => button("Really revoke").danger().about(&token.name).on(move || {
                let hide = move |()| secret.update(|shown| drop(shown.take_if(|(id, _)| *id == token.id)));
                revoke.save_then(|| Ok(api::revoke_token(holder, token.id)), |()| "Revoked the token.".into(), hide)
            }),
            false => button("Revoke").small().about(&token.name).on(move || awaiting_confirmation.set(Some(token.id))),
        };
        let maker = created_by.map(|maker| aside(format!("by {}", maker.name)));
        vec![
            view! { <span class="name">{token.name}</span> }.into_any(),
            scopes
                .map_or_else(
                    || "Everything".into(),
                    |scopes| capitalised(&listed(scopes.iter().map(ToString::to_string))),
                )
                .into_any(),
            view! { <div>{time(token.created_at)}{maker}</div> }.into_any(),
            last_used_at.map_or_else(|| muted("No use known"), time),
            ending(token.expires_at, false),
            actions([Some(action)]),
        ]
    };
    let rows = paged(List::new(move || api::tokens(holder)), move |tokens| {
        let headings = &["Name", "Scopes", "Created", "Last used", "Expires", ACTIONS];
        table(headings, tokens.into_iter().map(row).collect(), muted(if_empty))
    });
    vec![rows, trouble(revoke)].into_any()
}
