//! Who is in a group.

use super::defined::Defined;
use crate::{
    base::*,
    features::changes::{Change, Steps},
};

pub fn members(group: Defined) -> AnyView {
    let (search_box, search) = url_search("Search members", "q");
    let list = List::new(move || api::group_members(group.id).searching(&search.read()));
    let row = move |member: GroupMember| {
        let who = &member.principal;
        let edit = group.managed().map(|group| {
            icon_button(Icon::Edit, format!("Change when {} leaves", who.name))
                .opens(with(&(group, member.clone()), ending_form))
        });
        let remove = group.managed().map(|group| {
            let title = format!("Take {} out of {}", who.name, group.name);
            icon_button(Icon::Close, &title).opens(leaving(&group, who).dialog(title))
        });
        let added = given(&member.granted_by, member.granted_at);
        vec![person(who, None), ending(member.expires_at, member.expired), added, actions([edit, remove])]
    };
    let rows = paged(list, move |members| {
        let nobody = match search.read().is_empty() {
            true => empty("Nobody is in this group yet", "Whoever manages members where it is defined can add some."),
            false => no_match(),
        };
        table(&["Member", "Expires", "Added", ACTIONS], members.into_iter().map(row).collect(), nobody)
    });
    let add = move || group.managed().map(|group| button("Add member").icon(Icon::Plus).opens(with(&group, adding)));
    let managed = move || {
        let about =
            "Managed by the directory. Change its name and members there, since it may undo a change made here.";
        group.entry.value()?.managed_by_directory.then(|| notice("", about))
    };
    let body = view! { <div class="stack">{managed}{rows}</div> }.into_any();
    section("Members", "Each holds all that the group does.", view! { {search_box}{add} }, body)
}

fn adding(group: OrgPrincipal) -> AnyView {
    let steps = Steps::new();
    let title = format!("Add a member to {}", group.name);
    let who = RwSignal::new(None::<PrincipalMatch>);
    let ends = time_text(None);
    let picker = people_picker("Who", None)
        .refusing(|who| (who.kind == PrincipalKind::Group).then(|| "Groups do not nest.".into()));
    let send = move || steps.review(chosen("someone", who.get()).and_then(|who| joining("Add", &group, &who, ends)));
    let fields = vec![picker.field(who), expiry_field(ends)];
    steps.dialog(title, view! { <Form submit=steps.submit verb="Review…" send>{fields}</Form> }.into_any())
}

fn ending_form((group, member): (OrgPrincipal, GroupMember)) -> AnyView {
    let steps = Steps::new();
    let title = format!("Change when {} leaves {}", member.principal.name, group.name);
    let ends = time_text(member.expires_at);
    let (id, who) = (group.id, member.principal);
    // Saving adds them, which must not bring back someone who has been taken out meanwhile.
    let send = move || {
        let (change, who) = (joining("Save", &group, &who, ends), who.clone());
        let found = api::group_members(id).searching(who.email.as_ref().unwrap_or(&who.name));
        steps.submit.ask(found, move |members| {
            let gone = Problem::new(Code::NotFound, format!("{} is no longer in this group.", who.name));
            steps.review(if members.items.iter().any(|member| member.principal.id == who.id) {
                change
            } else {
                Err(gone)
            })
        });
    };
    steps.dialog(title, view! { <Form submit=steps.submit verb="Review…" send>{expiry_field(ends)}</Form> }.into_any())
}

fn joining(verb: &'static str, group: &OrgPrincipal, who: &PrincipalRef, ends: TimeText) -> Result<Change, Problem> {
    let end = typed_expiry(ends)?;
    Ok(Change::new(verb, [Operation::add_group_member(group.id, who.id, end)])
        .about(format!(
            "{} is to be in {}{}, and to hold whatever the group is given.",
            who.name,
            group.name,
            until(end)
        ))
        .done(format!("{} is now in {}{}.", who.name, group.name, until(end))))
}

fn leaving(group: &OrgPrincipal, who: &PrincipalRef) -> Change {
    Change::new("Remove", [Operation::RemoveGroupMember { group_id: group.id, principal_id: who.id }])
        .danger()
        .about(format!("{} leaves {}, and loses what they hold only through it.", who.name, group.name))
        .done(format!("Took {} out of {}.", who.name, group.name))
}
