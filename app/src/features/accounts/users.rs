//! The installation's users, for operators.

use super::{identities, tokens};
use crate::{base::*, features::changes::Change};

const SHOWN: [(&str, &str); 5] = [
    ("", "All users"),
    ("active", "Active"),
    ("deactivated", "Deactivated"),
    ("operators", "Operators"),
    ("directory", "From a directory"),
];

pub fn users() -> AnyView {
    if !Session::get().me.read_untracked().operator {
        return not_found("Only an operator can see all users.");
    }
    let (search_box, search) = url_search("Search users", "q");
    let provider = identities::provider();
    let (show, shown) = url_select("Show", "show", &SHOWN);
    let call = Memo::new(move |_| {
        let mut filter = UserFilter::default();
        match shown.read().as_str() {
            "active" => filter.active = Some(true),
            "deactivated" => filter.active = Some(false),
            "operators" => filter.operator = Some(true),
            "directory" => filter.directory = Some(true),
            _ => {}
        }
        api::users(filter).searching(&search.read()).read_as()
    });
    let rows = paged(List::new(move || call.get().read_as::<Page<User>>()), move |users| {
        let rows = users.into_iter().map(|user| row(user, provider.read().is_some()));
        table(&["User", "Status", "Last sign-in", "Created", ACTIONS], rows.collect(), no_match())
    });
    let add = button("New user").primary().icon(Icon::Plus).opens(with(&None, form));
    let total = count_and_export(call, "user", "users");
    screen("Users", view! { <div class="toolbar">{search_box}{show}{total}{add}</div> {rows} })
}

/// It opens before the link is made, so that a late answer cannot take the place of another dialog.
fn password_link_dialog(User { id, name, .. }: User) -> AnyView {
    let submit = Submit::new();
    let made = RwSignal::new(None::<Link>);
    submit.save_then(|| Ok(api::password_link(id)), silently, move |link| made.set(Some(link)));
    let body = keyed(Memo::new(move |_| made.get()), move |link| {
        let Some(link) = link else { return awaited(submit) };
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
    let status = view! { {user.operator.then(|| badge("Operator", "accent"))} {(!user.has_password).then(|| badge("No\u{a0}password", ""))} };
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
        (user.id != Session::get().me.read_untracked().id).then(|| switch(&user)),
        Some(icon_button(Icon::Edit, format!("Edit {name}")).opens(with(&Some(user.clone()), form))),
    ];
    vec![
        person(&who, None),
        status.into_any(),
        user.last_sign_in_at.map_or_else(|| muted("None known"), time),
        time(user.created_at),
        actions(buttons),
    ]
}

/// Deactivates or reactivates.
fn switch(User { id, name, active, .. }: &User) -> AnyView {
    let verb = if *active { "Deactivate" } else { "Reactivate" };
    let change = Change::new(verb, [Operation::UpdateUser { user_id: *id, active: !active }]);
    let change = match active {
        true => change
            .danger()
            .about("This ends their sign-ins and revokes their tokens. Their roles stay, and give nothing."),
        false => change.about("Their roles count again. Their sign-ins and tokens do not come back."),
    };
    button(verb).small().about(name).opens(change.done(format!("{verb}d {name}.")).dialog(format!("{verb} {name}")))
}

fn form(user: Option<User>) -> AnyView {
    let overlays = Overlays::get();
    let submit = Submit::new();
    let field = |read: fn(&User) -> String| text(user.as_ref().map(read).unwrap_or_default());
    let name = field(|user| user.name.clone());
    let email = field(|user| user.email.clone().unwrap_or_default());
    let key = field(|user| user.key.clone().unwrap_or_default());
    let reason = text("");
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
                    active: None,
                    operator: Some(operator.get()),
                };
                api::update_user(id, change).if_unchanged(version).because(optional("Reason", reason)?)
            }
        })
    };
    let done = move |saved: User| {
        let needs_link =
            editing.is_none() && installation.value().is_none_or(|installation| installation.password_sign_in);
        if needs_link { overlays.open(with(&saved, password_link_dialog)) } else { overlays.close() }
    };
    let said = |saved: &User| format!("Saved {}.", saved.name);
    let switches = editing.map(|_| {
        let about = "Creates users and organisations, and reads the whole audit log.";
        [tick("Operator".into(), about, operator), reason_field(reason)]
    });
    view! {
        <Dialog title=user.map_or("New user".into(), |user| format!("Edit {}", user.name))>
            <Form submit verb=if editing.is_some() { "Save" } else { "Create" } send=move || submit.save_then(request, said, done)>
                <Field label="Name" value=name />
                <Field label="E-mail" value=email kind="email" optional=lacks_email />
                <Field label="Key" value=key optional=true hint="Your own identifier for them, such as a staff number." />
                {switches}
            </Form>
        </Dialog>
    }
    .into_any()
}
