//! The user's own account.

use orgtree_core::text::Secret;

use super::{
    entry::{new_password, new_password_field},
    identities, tokens,
};
use crate::base::*;

pub fn account() -> AnyView {
    let me = Session::get().me;
    let profile = move || {
        let me = me.get();
        let buttons = [
            button("Change name").opens(with(&me, name_form)),
            button(if me.has_password { "Change password" } else { "Set a password" })
                .opens(with(&me.has_password, password_form)),
        ];
        let details = facts(vec![
            ("Name", me.name.into_any()),
            ("E-mail", me.email.into_any()),
            ("Id", copyable("user id", me.id.to_string())),
        ]);
        section("Profile", "", buttons, details)
    };
    let about = "A program that sends one of these acts as you, with all your roles.";
    let id = me.read_untracked().id;
    screen("Account", view! { {profile} {identities::own(id)} {section("API tokens", about, (), tokens::manager(id))} })
}

fn name_form(me: Me) -> AnyView {
    let submit = Submit::new();
    let name = text(&me.name);
    let request =
        move || Ok(api::update_user(me.id, UserPatch { name: Some(parsed("Name", name)?), ..UserPatch::default() }));
    view! {
        <Dialog title="Change name">
            <Form submit verb="Save" send=move || submit.save(request, |_| "Saved your name.".into())><Field label="Name" value=name /></Form>
        </Dialog>
    }
    .into_any()
}

fn password_form(has_password: bool) -> AnyView {
    let submit = Submit::new();
    let current = text("");
    let new = text("");
    let request = move || {
        Ok(api::change_password(ChangePassword {
            current_password: has_password.then(|| Secret(current.get())),
            new_password: new_password(new)?,
        }))
    };
    view! {
        <Dialog title="Change password">
            <Form submit verb="Save" send=move || submit.save(request, |_| "Changed your password, and ended your other sign-ins.".into())>
                {has_password.then(|| view! { <Field label="Current password" value=current kind="password" autocomplete="current-password" /> })}
                {new_password_field("New password", new)}
            </Form>
        </Dialog>
    }
    .into_any()
}
