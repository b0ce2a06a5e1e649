//! The installation's users, for operators.

use super::{identities, tokens};
use crate::base::*;

pub fn users() -> AnyView {
    if !Session::get().me.read_untracked().operator {
        return not_found("Only an operator can see all users.");
    }
    let (search_box, search) = url_search("Search users", "q");
    let provider = identities::provider();
    let rows = paged(List::new(move || api::users().searching(&search.read())), move |users| {
        let rows = users.into_iter().map(|user| row(user, provider.read().is_some()));
        table(&["User", "Status", "Created", ACTIONS], rows.collect(), no_match())
    });
    let add = button("New user").primary().icon(Icon::Plus).opens(with(&None, form));
    screen("Users", view! { <div class="toolbar">{search_box}{add}</div> {rows} })
}

/// It opens before the link is made, so that a late answer cannot take the place of another dialog.
fn password_link_dialog(User { id, name, .. }: User) -> AnyView {
    let body = loaded(Query::without_refresh(move || Some(api::password_link(id))), move |link| {
        let text = format!(
            "Pass this link on to {name}. It lets them set a password, works once until {}, and is not shown again.",
            link.expires_at.readable()
        );
        secret_to_copy(text, "link", link.url)
    });
    view! { <Dialog title="Password link">{body}</Dialog> }.into_any()
}

fn row(user: User, has_provider: bool) -> Vec<AnyView> {
    let name = user.name.clone();
    let who = PrincipalRef {
        id: user.id,
        kind: PrincipalKind::User,
        name: name.clone(),
        email: user.email.clone(),
        active: user.active,
    };
    let status = view! { {user.operator.then(|| badge("Operator", "accent"))} {(!user.has_password).then(|| badge("No password", ""))} };
    let buttons = [
        user.active.then(|| button("Password link").small().about(&name).opens(with(&user, password_link_dialog))),
        has_provider.then(|| {
            icon_button(Icon::Link, format!("Single sign-on of {name}"))
                .opens(with(&(user.id, name.clone()), identities::dialog))
        }),
        user.active.then(|| {
            icon_button(Icon::Key, format!("API tokens of {name}"))
                .opens(with(&(user.id, name.clone()), tokens::dialog))
        }),
        Some(icon_button(Icon::Edit, format!("Edit {name}")).opens(with(&Some(user.clone()), form))),
    ];
    vec![person(&who, None), status.into_any(), time(user.created_at), actions(buttons)]
}

fn form(user: Option<User>) -> AnyView {
    let overlays = Overlays::get();
    let submit = Submit::new();
    let field = |read: fn(&User) -> String| text(user.as_ref().map(read).unwrap_or_default());
    let name = field(|user| user.name.clone());
    let email = field(|user| user.email.clone().unwrap_or_default());
    let key = field(|user| user.key.clone().unwrap_or_default());
    let active = RwSignal::new(user.as_ref().is_none_or(|user| user.active));
    let operator = RwSignal::new(user.as_ref().is_some_and(|user| user.operator));
    let editing = user.as_ref().map(|user| (user.id, user.version));
    let lacks_email = user.as_ref().is_some_and(|user| user.email.is_none());
    let installation = Query::without_refresh(|| Some(api::installation()));
    let request = move || {
        let name = parsed("Name", name)?;
        let key = optional("Key", key)?;
        Ok(match editing {
            None => api::create_user(NewUser { email: parsed("E-mail", email)?, name, key }),
            Some((id, version)) => {
                let change = UserPatch {
                    name: Some(name),
                    email: optional("E-mail", email)?,
                    key: Some(key),
                    active: Some(active.get()),
                    operator: Some(operator.get()),
                };
                api::update_user(id, change).if_unchanged(version)
            }
        })
    };
    let done = move |saved: User| {
        if editing.is_some() || installation.value().is_some_and(|installation| !installation.password_sign_in) {
            overlays.done(format!("Saved {}.", saved.name))
        } else {
            overlays.open(with(&saved, password_link_dialog))
        }
    };
    let switches = editing.map(|_| {
        [
            choice(
                None,
                "Active".into(),
                "Deactivating ends their sign-ins and revokes their tokens.".into(),
                active.into(),
                move |on| active.set(on),
            ),
            choice(
                None,
                "Operator".into(),
                "Creates users and organisations, and reads the whole audit log.".into(),
                operator.into(),
                move |on| operator.set(on),
            ),
        ]
    });
    view! {
        <Dialog title=user.map_or("New user".into(), |user| format!("Edit {}", user.name))>
            <Form submit verb=if editing.is_some() { "Save" } else { "Create" } send=move || submit.run(request, done)>
                <Field label="Name" value=name />
                <Field label="E-mail" value=email kind="email" optional=lacks_email />
                <Field label="Key" value=key optional=true hint="Your own identifier for them, such as a staff number." />
                {switches}
            </Form>
        </Dialog>
    }
    .into_any()
}
