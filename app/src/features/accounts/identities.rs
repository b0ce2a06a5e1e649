//! A user's links to identity providers: making one's own, and removing anyone's as an operator.

use crate::base::*;

/// What the installation's identity provider is called, if it has one.
pub fn provider() -> Memo<Option<String>> {
    let installation = Query::without_refresh(|| Some(api::installation()));
    Memo::new(move |_| installation.value().and_then(|installation| installation.single_sign_on))
}

fn cells(identity: LinkedIdentity) -> Vec<AnyView> {
    let state = if identity.current { badge("Linked", "good") } else { badge("No longer used", "") };
    vec![view! { <span class="name">{identity.issuer}{state}</span> }.into_any(), identity.subject.into_any()]
}

/// The section of the account page.
pub fn own(me: PrincipalId) -> AnyView {
    keyed(provider(), move |provider| {
        let Some(provider) = provider else { return ().into_any() };
        let submit = Submit::new();
        let list = List::new(move || api::identities(me));
        let leave = move || {
            submit.save_then(|| Ok(api::start_linking()), silently, |to| drop(window().location().assign(&to.url)))
        };
        let about = format!("Once this account is linked, signing in with {provider} opens it.");
        let action = move || {
            let is_linked = list.items().iter().any(|identity| identity.current);
            button(if is_linked { "Link again".into() } else { format!("Link to {provider}") }).on(leave)
        };
        let rows = paged(list, |identities| {
            table(&["Provider", "Subject"], identities.into_iter().map(cells).collect(), muted("Not linked."))
        });
        let body = view! { <div class="stack">{trouble(submit)} {rows}</div> };
        section("Single sign-on", about, action, body.into_any())
    })
}

pub fn dialog((user, name): (PrincipalId, String)) -> AnyView {
    let submit = Submit::new();
    let awaiting_confirmation = RwSignal::new(None::<String>);
    let row = move |identity: LinkedIdentity| {
        let issuer = Some(identity.issuer.clone());
        let action = match awaiting_confirmation.get() == issuer {
            true => button("Really unlink").danger().about(&identity.issuer).on(move || {
                submit.save_then(
                    || Ok(api::unlink(user, IdentityFilter { issuer: issuer.clone() })),
                    |()| "Unlinked the account.".into(),
                    drop,
                );
            }),
            false => {
                button("Unlink").small().about(&identity.issuer).on(move || awaiting_confirmation.set(issuer.clone()))
            }
        };
        cells(identity).into_iter().chain([actions([Some(action)])]).collect()
    };
    let rows = paged(List::new(move || api::identities(user)), move |identities| {
        table(
            &["Provider", "Subject", ACTIONS],
            identities.into_iter().map(row).collect(),
            muted("Not linked. They can link it on their Account page."),
        )
    });
    let about = "Unlinking ends their sign-ins, tokens and password, and takes them out of the provider's groups. Their next \
         single sign-on is then matched by its address, like a first one.";
    view! {
        <Dialog title=format!("Single sign-on of {name}") wide=true>
            <div class="stack">{paragraph("muted", about)} {rows} {trouble(submit)}</div>
        </Dialog>
    }
    .into_any()
}
