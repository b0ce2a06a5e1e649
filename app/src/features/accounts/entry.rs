//! The ways in: set-up, signing in, a password link and an invitation.

use orgtree_core::text::Secret;

use crate::base::*;

/// A page for someone who is not inside yet.
pub fn signed_out_page(title: &'static str, body: impl IntoView + 'static) -> AnyView {
    page_title(move || title.into());
    view! {
        <main class="doorstep">
            <p class="brand"><span class="mark">{icon(Icon::Logo)}</span><span>"Orgtree"</span></p>
            <div class="card stack"><h1>{title}</h1>{body}</div>
        </main>
    }
    .into_any()
}

pub fn new_password_field(label: &'static str, value: Text) -> AnyView {
    view! { <Field label value kind="password" autocomplete="new-password" hint="At least 10 characters." /> }
        .into_any()
}

pub fn new_password(value: Text) -> Result<Secret, Problem> {
    let password = Secret(value.get_untracked());
    password.check_as_new_password().map(|()| password).map_err(|reason| Problem::invalid("The password", reason))
}

/// The secret in this page's link.
fn link_token() -> impl Fn() -> Secret + Copy {
    let token = Here::get().param("token");
    move || Secret(token.get_untracked())
}

/// Goes to a page inside, leaving the link's secret out of the history.
fn redirect_after_sign_in() -> impl Fn(String) + Copy {
    let client = Client::get();
    let here = Here::get();
    move |url| {
        client.note_sign_in();
        here.replace(url);
    }
}

/// The ways in that this installation has. `passwords` is the form for one of them.
fn sign_in_methods(passwords: impl Fn() -> AnyView + Send + Sync + 'static) -> AnyView {
    let here = Here::get();
    loaded(Query::without_refresh(|| Some(api::installation())), move |installation| {
        if installation.needs_setup {
            return notice(
                "",
                "Orgtree has not been set up yet. Open the set-up link that the server printed when it started.",
            );
        }
        // Worked out on the click, so that the page itself never holds a link's secret.
        let start = move || {
            let back = serde_urlencoded::to_string([("return", here.with("", ""))]).unwrap_or_default();
            let _ = window().location().assign(&format!("{SSO_START}?{back}"));
        };
        let provider = installation
            .single_sign_on
            .map(|name| button(format!("Continue with {name}")).primary().on(move || untrack(start)));
        let or = (provider.is_some() && installation.password_sign_in).then(|| view! { <p class="or">"or"</p> });
        view! { {provider} {or} {installation.password_sign_in.then(|| untrack(&passwords))} }.into_any()
    })
}

pub fn sso_failed() -> AnyView {
    let reason =
        serde_json::from_value(Here::get().param("reason").get_untracked().into()).unwrap_or(SsoFailure::Unavailable);
    let (title, onward) = match reason {
        SsoFailure::IdentityTaken | SsoFailure::SignedOut => {
            ("Linking failed", link("/account".into(), "Back to your account"))
        }
        _ => ("Sign-in failed", link("/".into(), "Back to sign-in")),
    };
    signed_out_page(title, view! { {alert(&Problem::new(Code::Unauthenticated, reason.explain()))} <p>{onward}</p> })
}

pub fn groups_unknown() -> AnyView {
    let here = Here::get();
    let back = here.param("return");
    let go_on =
        move || here.replace(Some(back.get_untracked()).filter(|back| is_local_path(back)).unwrap_or("/".into()));
    let what = "You are signed in, but the identity provider did not say which groups you are in, so you have none of \
                the access that comes from them. Being in very many groups can cause this.";
    let advice = "Roles that were given to you in Orgtree still hold. For the rest, ask an operator: the server's log says what to change.";
    signed_out_page(
        "Some access is missing",
        view! { {notice("warn", what)} {paragraph("muted", advice)} {button("Continue").primary().on(go_on)} },
    )
}

fn sign_in_form(known_email: String) -> AnyView {
    let client = Client::get();
    let submit = Submit::new();
    let email = text(known_email);
    let password = text("");
    let request =
        move || Ok(api::sign_in(SignIn { email: parsed("E-mail", email)?, password: Secret(password.get()) }));
    view! {
        <Form submit verb="Sign in" send=move || submit.save_then(request, silently, move |_| client.note_sign_in()) inline=true>
            <Field label="E-mail" value=email kind="email" autocomplete="username" />
            <Field label="Password" value=password kind="password" autocomplete="current-password" />
        </Form>
    }
    .into_any()
}

/// Shown in place of the page that was asked for, so signing in leads straight to it.
pub fn sign_in() -> AnyView {
    let passwords = || {
        view! { {sign_in_form(String::new())} <p class="hint">"Forgotten your password? Ask an operator for a password link."</p> }.into_any()
    };
    signed_out_page("Sign in", sign_in_methods(passwords))
}

/// Shown over the page, which keeps whatever was typed in it.
pub fn sign_in_again() -> AnyView {
    let email = Session::get().me.get_untracked().email.unwrap_or_default();
    view! { <Dialog title="Your sign-in has ended" required=true><div class="stack">{sign_in_methods(move || sign_in_form(email.clone()))}</div></Dialog> }.into_any()
}

/// `leave` loads a page afresh, which leaves nothing of this user's in memory.
pub fn signing_out(submit: Submit, leave: fn()) -> impl Fn() + Copy + Send + Sync {
    let client = Client::get();
    let is_leaving = RwSignal::new(false);
    // The sign-in may have ended already.
    react(move || {
        if is_leaving.get() && client.signed_out.get() {
            leave();
        }
    });
    move || {
        is_leaving.set(true);
        submit.save_then(|| Ok(api::sign_out()), silently, move |()| leave());
    }
}

pub fn setup() -> AnyView {
    let token = link_token();
    let enter = redirect_after_sign_in();
    let submit = Submit::new();
    let name = text("");
    let email = text("");
    let password = text("");
    let request = move || {
        Ok(api::set_up(Setup {
            token: token(),
            name: parsed("Name", name)?,
            email: parsed("E-mail", email)?,
            password: new_password(password)?,
        }))
    };
    let body = loaded(Query::without_refresh(|| Some(api::installation())), move |installation| {
        match installation.needs_setup {
        false => view! { <p>"Orgtree is already set up. " <a href="/">"Sign in"</a></p> }.into_any(),
        true => view! {
            <Form submit verb="Create account" send=move || submit.save_then(request, silently, move |_| enter("/".into())) inline=true>
                <p class="muted">"You will be the first operator, who creates users and organisations."</p>
                <Field label="Your name" value=name autocomplete="name" />
                <Field label="E-mail" value=email kind="email" autocomplete="username" />
                {new_password_field("Password", password)}
            </Form>
        }
        .into_any(),
    }
    });
    signed_out_page("Set up Orgtree", body)
}

pub fn recover() -> AnyView {
    let token = link_token();
    let enter = redirect_after_sign_in();
    let submit = Submit::new();
    let password = text("");
    let request = move || Ok(api::recover(Recover { token: token(), password: new_password(password)? }));
    let form = view! {
        <Form submit verb="Set password and sign in" send=move || submit.save_then(request, silently, move |_| enter("/".into())) inline=true>
            {new_password_field("New password", password)}
        </Form>
    };
    signed_out_page("Set your password", form)
}

pub fn invitation() -> AnyView {
    let token = link_token();
    let offer = Query::without_refresh(move || Some(api::offer(token())));
    let me = Query::new(|| Some(api::me()));
    let body = loaded(offer, move |offer| {
        let email = offer.email.clone();
        let who = Memo::new(move |_| me.state.get().map(|me| me.ok().map(|me| me.email.unwrap_or(me.name))));
        let accept = keyed(who, move |who| match who {
            None => spinner(),
            Some(Some(who)) => accept_as(who),
            Some(None) => {
                let email = email.clone();
                sign_in_methods(move || join(email.clone()))
            }
        });
        view! { <p><strong>{offer.invited_by}</strong>" invites you to "<strong>{offer.org_name}</strong>" as "<strong>{offer.role_name}</strong>{offer.role_expires_at.map(|end| view! { ", until "{time(end)} })}"."</p> {accept} }.into_any()
    });
    signed_out_page("You are invited", body)
}

/// The name and password for a new account, or `None` when signed in.
type NewAccount = Option<(Text, Text)>;

/// The request, and what to do with its grant.
fn accept_request_and_redirect()
-> (impl Fn(NewAccount) -> Result<WriteCall<Grant>, Problem> + Copy, impl Fn(Grant) + Copy) {
    let token = link_token();
    let enter = redirect_after_sign_in();
    let request = move |account: NewAccount| {
        let name = account.map(|(name, _)| parsed("Name", name)).transpose()?;
        Ok(api::accept(AcceptInvitation {
            token: token(),
            name,
            password: account.map(|(_, password)| new_password(password)).transpose()?,
        }))
    };
    (request, move |grant: Grant| {
        enter(grant.source_org_id.map_or_else(|| "/".into(), |org| org_url(org, Tab::Resources)))
    })
}

fn accept_as(who: String) -> AnyView {
    let submit = Submit::new();

    let (request, done) = accept_request_and_redirect();
    let leaving = Submit::new();
    let switch = signing_out(leaving, || drop(window().location().reload()));
    view! {
        <Form submit verb="Accept invitation" send=move || submit.save_then(|| request(None), silently, done) inline=true>
            {paragraph("muted", format!("You are signed in as {who}. The role goes to that account."))}
        </Form>
        {trouble(leaving)} {button("Use another account").on(switch)}
    }
    .into_any()
}

fn join(email: String) -> AnyView {
    let has_account = RwSignal::new(false);
    let email = StoredValue::new(email);
    keyed(Memo::new(move |_| has_account.get()), move |signs_in| {
        let switch = button(if signs_in { "Create an account instead" } else { "I already have an account" })
            .on(move || has_account.set(!signs_in));
        if signs_in {
            return view! { {sign_in_form(email.get_value())} {switch} }.into_any();
        }
        let submit = Submit::new();
        let (request, done) = accept_request_and_redirect();
        let name = text("");
        let password = text("");
        view! {
            <Form submit verb="Create account and accept" send=move || submit.save_then(|| request(Some((name, password))), silently, done) inline=true>
                <p class="muted">{format!("Your account will be {}.", email.read_value())}</p>
                <Field label="Your name" value=name autocomplete="name" />
                {new_password_field("Password", password)}
            </Form>
            {switch}
        }
        .into_any()
    })
}
