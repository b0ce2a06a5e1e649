//! What an application needs in order to use a service account.

use super::defined::Defined;
use crate::{base::*, features::accounts::tokens};

/// `org` is the one whose page this is.
pub fn sections(account: Defined, held: Query<Holdings>, org: OrgId) -> AnyView {
    let tokens = keyed(account.manages, move |manages| match manages {
        true => tokens::manager(account.id),
        false => muted("Whoever manages members where it is defined can make and revoke them."),
    });
    let live = Client::get().live;
    let me = Session::get().me.read_untracked().id;
    let example = move || {
        let origin = live.get().then(|| window().location().origin().ok()).flatten()?;
        let mut grants = held.value()?.grants.into_iter();
        let may_ask = grants.find(|grant| !grant.expired && grant.permissions.has(&Permission::MemberRead));
        let advice =
            may_ask.is_none().then(|| notice("warn", "Give it a role first. To ask for decisions, Viewer is enough."));
        let org = may_ask.and_then(|grant| grant.source_org_id).unwrap_or(org);
        Some(
            view! { <div class="stack example">{advice}{copyable("example request", request(&origin, org, me))}</div> },
        )
    };
    let about = "With one of its tokens in ORGTREE_TOKEN, this asks whether you may see the org.";
    view! {
        {section("API tokens", "An application that sends one acts as this account.", (), tokens)}
        {section("An example request", about, link_to_reference(), example.into_any())}
    }
    .into_any()
}

fn link_to_reference() -> AnyView {
    view! { <a href="/docs" rel="external">"API reference"</a> }.into_any()
}

/// It holds ids and no names, so that nothing in it needs quoting for a shell.
fn request(origin: &str, org: OrgId, user: PrincipalId) -> String {
    format!(
        r#"curl '{origin}{API_BASE}/orgs/{org}/access/v1/evaluation' \
  -H "Authorization: Bearer $ORGTREE_TOKEN" \
  -H 'Content-Type: application/json' \
  -d '{{"subject": {{"type": "user", "id": "{user}"}},
       "action": {{"name": "read"}},
       "resource": {{"type": "org", "id": "{org}"}}}}'"#
    )
}
