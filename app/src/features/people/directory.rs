//! Connecting a directory such as Entra or Okta, and seeing how it fares.

use crate::{base::*, features::accounts::tokens};

const ABOUT: &str = "Entra, Okta or any SCIM 2.0 client keeps this org's people and groups current. Give its groups roles under Members.";

pub fn directory(org: Memo<Org>) -> AnyView {
    keyed(Memo::new(move |_| org.read().can(Permission::MemberManage)), move |manages| match manages {
        true => settings(org.read_untracked().id),
        false => {
            section("Directory", ABOUT, (), muted("Whoever manages this org's members can see how it is connected."))
        }
    })
}

fn settings(org: OrgId) -> AnyView {
    let query = Query::new(move || Some(api::directory(org)));
    let submit = Submit::new();
    let secret = RwSignal::new(None);
    let is_operator = Session::get().me.read_untracked().operator;
    let create = button("Create token")
        .primary()
        .unless((!is_operator).then(|| Problem::new(Code::Forbidden, "Only an operator can make a directory's token.")))
        .on(move || {
            submit.save_then(
                || Ok(api::create_directory_token(org)),
                tokens::if_lost(submit),
                move |made| secret.set(tokens::secret_of(made)),
            )
        });
    let account = last_good_value(move || query.value().map(|directory| directory.service_account_id), None);
    let none = "No token yet. Create one, and give it to the directory with the URL above.";
    let list = keyed(account, move |account| {
        account.map_or_else(|| muted(none), |account| tokens::list(account, secret, none))
    });
    let about = "They belong to the service account Directory, which starts as an admin here. Make it an owner if it is to add or remove owners.";
    let refresh = button("Refresh").on(move || query.retry());
    view! {
        {section("Directory", ABOUT, refresh, loaded(query, state))}
        {section("Tokens", about, create, block("stack", vec![list, trouble(submit), tokens::new_secret(secret)]))}
    }
    .into_any()
}

fn state(directory: Directory) -> AnyView {
    let told = |request: Option<DirectoryRequest>, with_cause: bool| {
        let Some(DirectoryRequest { at, request, status, error }) = request else { return muted("None yet") };
        let cause = error.filter(|_| with_cause).map(|cause| notice("bad", cause));
        view! { <div class="stack"><div>{time(at)}{aside(format!("{request} was answered with {status}"))}</div>{cause}</div> }.into_any()
    };
    let size = format!(
        "{} and {}",
        counted(directory.user_count, "user", "users"),
        counted(directory.group_count, "group", "groups")
    );
    facts(vec![
        ("SCIM URL", copyable("SCIM URL", directory.url)),
        ("Sent so far", size.into_any()),
        ("Last request", told(directory.last_request, false)),
        ("Last error", told(directory.last_error, true)),
    ])
}
