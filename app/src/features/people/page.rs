//! The page of a person, a group or a service account.

use std::collections::BTreeMap;

use super::{defined::Defined, group, holdings, offboarding, service_account, transfer};
use crate::{
    base::*,
    features::{
        audit,
        members::{self, Question},
    },
};

/// Goes on to their page in the topmost org where they hold something.
pub fn anywhere(who: PrincipalId) -> AnyView {
    let here = Here::get();
    let presence = Query::without_refresh(move || Some(api::presence(who)));
    let is_unknown = move || matches!(&*presence.state.read(), Some(Err(problem)) if problem.code == Code::NotFound);
    keyed(Memo::new(move |_| is_unknown()), move |is_unknown| match is_unknown {
        true => not_found("They are on no member list that you can see. They may have left, or not have joined yet."),
        false => loaded(presence, move |Presence { principal, orgs }| match orgs.first() {
            Some(org) => {
                here.redirect(holder_url(org.id, &principal));
                spinner()
            }
            None => {
                let advice = "To give them a role, open an org and choose Members, then Add member.";
                let nothing = empty("They hold nothing in the orgs whose members you can see", advice);
                screen("Person", vec![block("profile", vec![profile(&principal)]), nothing, logs(&principal)])
            }
        }),
    })
}

/// Leads to what happened to them, in each org whose log the user reads.
fn logs(who: &PrincipalRef) -> AnyView {
    let grants =
        Session::get().me.get_untracked().grants.into_iter().filter(|it| it.permissions.has(&Permission::AuditRead));
    let orgs = BTreeMap::from_iter(grants.filter_map(|grant| grant.source_org_id.zip(grant.source_org_name)));
    let line = |(org, name): (OrgId, String)| link(holder_url(org, who), format!("Their history in {name}"));
    lines(orgs.into_iter().map(line).collect())
}

fn profile(who: &PrincipalRef) -> AnyView {
    name_with_avatar(who, view! { <bdi role="heading">{who.name.clone()}</bdi> }.attr("aria-level", 2).into_any())
}

pub fn page(org: Memo<Org>, who: PrincipalId) -> AnyView {
    let id = org.read_untracked().id;
    let held = Query::new(move || Some(api::holdings(id, who)));
    // It outlasts a failed refresh, which must not take a token off the page before it has been copied.
    let kind = Memo::new(move |before: Option<&Option<PrincipalKind>>| {
        held.value().map(|held| held.principal.kind).or(before.copied().flatten())
    });
    keyed(kind, move |kind| {
        let Some(kind) = kind else { return loaded(held, |_| spinner()) };
        let defined = (kind != PrincipalKind::User).then(|| Defined::new(kind, who));
        let own = defined.map(|defined| match kind {
            PrincipalKind::Group => group::members(defined),
            _ => service_account::sections(defined, held, id),
        });
        view! {
            {loaded(held, move |holdings| head(org.get(), holdings, defined))}
            {elsewhere(org, who)}
            {move || held.value().map(|holdings| holdings::sections(&org.read(), holdings))}
            {own}
            {when(move || org.read().can(Permission::AuditRead), move || audit::concerning(id, who))}
        }
        .into_any()
    })
}

fn head(org: Org, holdings: Holdings, defined: Option<Defined>) -> AnyView {
    let who = holdings.principal.clone();
    let manages = org.can(Permission::MemberManage);
    let question = Question { who: Some(who.clone()), org: Some(org.clone()), resource: None };
    let removal = if who.kind == PrincipalKind::User { "Offboard…" } else { "Remove all…" };
    let buttons = [
        Some(button("Explain access").icon(Icon::Question).opens(with(&question, members::explain))),
        (manages && who.active)
            .then(|| button("Give a role").icon(Icon::Plus).opens(with(&(org.clone(), who.clone()), members::give))),
        (manages && who.active && who.kind == PrincipalKind::User)
            .then(|| button("Transfer…").opens(with(&(org.clone(), holdings.clone()), transfer::dialog))),
        // Also with nothing listed, since they may hold something in the trash.
        manages.then(|| button(removal).danger().opens(with(&(org.reference(), holdings), offboarding::dialog))),
    ];
    let home = move || {
        let entry = defined?.entry.value()?.principal;
        Some(view! { <p class="muted">"Defined at "{source(entry.org_id, entry.org_name, Tab::Members)}</p> })
    };
    view! { <div class="toolbar profile">{profile(&who)}{home}{actions(buttons)}</div> }.into_any()
}

/// Leads to their pages in the orgs that this one does not cover.
fn elsewhere(org: Memo<Org>, who: PrincipalId) -> AnyView {
    let presence = Query::new(move || Some(api::presence(who)));
    let links = move || {
        let Presence { principal, mut orgs } = presence.value()?;
        orgs.retain(|top| top.id != org.read().id);
        let link = |top: &OrgRef| view! { " " <span class="place">{link(holder_url(top.id, &principal), &top.name)}{org_mark(top.id)}</span> };
        let lead = bidi_safe(format!("This page covers {}. See all that they hold in:", org.read().name));
        (!orgs.is_empty())
            .then(|| view! { <p class="muted elsewhere">{lead}{orgs.iter().map(link).collect_view()}</p> })
    };
    links.into_any()
}
