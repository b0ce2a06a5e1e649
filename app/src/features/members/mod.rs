//! Who holds which role at an org.

mod explain;
mod grants;
mod held;
mod invitations;

use orgtree_core::delegation;

pub use self::{
    explain::{Question, explain},
    grants::{give, remove_button},
    invitations::{invite, inviter},
};
use crate::{base::*, features::history};

/// Each time has a view of its own, so that no row of one passes for the other's while it loads.
pub fn tab(org: Memo<Org>) -> AnyView {
    keyed(history::as_of(), move |as_of| tab_at(org, as_of))
}

fn tab_at(org: Memo<Org>, as_of: Option<Timestamp>) -> AnyView {
    let id = org.read_untracked().id;
    let (search_box, search) = url_search("Search members", "q");
    let members = move |inherited: bool| {
        List::new(move || {
            api::members(id, Inherited { inherited: Some(inherited), direct: Some(!inherited) })
                .dated(as_of)
                .searching(&search.read())
        })
    };
    let manages = move || as_of.is_none() && org.read().can(Permission::MemberManage);
    let buttons = move || {
        let org = org.get();
        let manages = manages();
        let question = Question { who: None, org: Some(org.clone()), resource: None };
        actions([
            org.can(Permission::AuditRead).then(|| history::as_of_button().opens(history::as_of_dialog)),
            Some(button("Explain access").icon(Icon::Question).opens(with(&question, explain))),
            manages.then(|| button("Invite by link").opens(with(&org, invitations::invite))),
            manages.then(|| button("Add member").primary().icon(Icon::Plus).opens(with(&(org, None), grants::form))),
        ])
    };
    let nobody = move |title, advice| match (search.read().is_empty(), as_of.is_none()) {
        (true, true) => empty(title, advice),
        (true, false) => empty("There were none then", "Try another date, or an org further up."),
        (false, _) => no_match(),
    };
    let direct = paged(members(false), move |grants| {
        let rows = by_holder(grants).into_iter().map(|holder| direct_row(&org.read(), holder, manages())).collect();
        table(
            &["Member", "Role", "Expires", "Given", ACTIONS],
            rows,
            nobody("Nobody has a role given here", "Add a member, or invite someone by link."),
        )
    });
    let inherited = move || {
        let rows = paged(members(true), move |grants| {
            let row = |holder: Member| {
                let from =
                    holder.each(|grant| source(grant.source_org_id, grant.source_org_name.clone(), Tab::Members));
                holder.cells(id, from)
            };
            table(
                &["Member", "Role", "Expires", "Given", "From"],
                by_holder(grants).into_iter().map(row).collect(),
                nobody("No inherited roles", "A role that is given at an org further up applies here too."),
            )
        });
        section("Inherited roles", "Given further up. To change one, go to the org that it comes from.", (), rows)
    };
    view! {
        {history::past_notice()}
        <div class="toolbar">{search_box}{buttons}</div>
        {section("Direct roles", "Given here. They also apply in every org below.", (), direct)}
        {when(move || org.read().depth > 1 || as_of.is_some(), inherited)}
        {when(manages, move || invitations::invitations(id))}
    }
    .into_any()
}

/// One row of the list: someone, with each of their roles.
struct Member {
    who: PrincipalRef,
    grants: Vec<Grant>,
}

fn by_holder(grants: Vec<Grant>) -> Vec<Member> {
    let mut holders: Vec<Member> = Vec::new();
    for grant in grants {
        match holders.iter_mut().find(|holder| holder.who.id == grant.principal.id) {
            Some(holder) => holder.grants.push(grant),
            None => holders.push(Member { who: grant.principal.clone(), grants: vec![grant] }),
        }
    }
    holders
}

impl Member {
    /// A cell with a line for each role.
    fn each(&self, line: impl Fn(&Grant) -> AnyView) -> AnyView {
        block("each", self.grants.iter().map(|grant| block("", vec![line(grant)])).collect())
    }

    fn cells(&self, org: OrgId, last: AnyView) -> Vec<AnyView> {
        let roles = self.each(|grant| role_badge(org, grant.role, &grant.role_name));
        let ends = self.each(|grant| ending(grant.expires_at, grant.expired));
        vec![
            person(&self.who, Some(org)),
            roles,
            ends,
            self.each(|grant| given(&grant.granted_by, grant.granted_at)),
            last,
        ]
    }
}

fn direct_row(org: &Org, holder: Member, manages: bool) -> Vec<AnyView> {
    let Member { who, grants } = &holder;
    let refusal = grants.iter().find_map(|grant| refusal_to_change(org, grant));
    let strongest = grants.iter().max_by_key(|grant| (!grant.expired, grant.permissions.iter().count())).cloned();
    let removal = format!("Remove {} as {}", who.name, held::role_names(grants));
    let buttons = [
        icon_button(Icon::Edit, format!("Change the role of {}", who.name))
            .unless(refusal.clone())
            .opens(with(&(org.clone(), strongest), grants::form)),
        grants::remove_button(org.reference(), grants.clone(), removal, refusal),
    ];
    holder.cells(org.id, actions(buttons.map(|button| manages.then_some(button))))
}

/// Nobody takes away what they lack themselves.
pub fn refusal_to_change(org: &Org, grant: &Grant) -> Option<Problem> {
    delegation::check(&org.granted(), &grant.permissions, &format!("The {} role", grant.role_name)).err()
}
