//! Who is in a group.

use super::defined::Defined;
use crate::{
    base::*,
    features::changes::{Change, Steps},
};

pub fn members(group: Defined) -> AnyView {
    let (search_box, search) = url_search("Search members", "q");
    let list = List::new(move || api::group_members(group.id).searching(&search.read()));
    let row = move |who: PrincipalRef| {
        let remove = group.managed().map(|group| {
            let title = format!("Take {} out of {}", who.name, group.name);
            icon_button(Icon::Close, &title).opens(leaving(&group, &who).dialog(title))
        });
        vec![person(&who, None), actions([remove])]
    };
    let rows = paged(list, move |members| {
        let nobody = match search.read().is_empty() {
            true => empty("Nobody is in this group yet", "Whoever manages members where it is defined can add some."),
            false => no_match(),
        };
        table(&["Member", ACTIONS], members.into_iter().map(row).collect(), nobody)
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
    let overlays = Overlays::get();
    let steps = Steps::new();
    let title = format!("Add a member to {}", group.name);
    let picker = people_picker("Who", None)
        .refusing(|who| (who.kind == PrincipalKind::Group).then(|| "Groups do not nest.".into()))
        .list(true, move |who| steps.review(Ok(joining(&group, &who))));
    let cancel = button("Cancel").on(move || overlays.close());
    steps.dialog(title, vec![block("stack", vec![picker]), block("dialog-actions", vec![cancel])].into_any())
}

fn joining(group: &OrgPrincipal, who: &PrincipalRef) -> Change {
    Change::new("Add", [Operation::AddGroupMember { group_id: group.id, principal_id: who.id }])
        .about(format!("{} joins {}, and holds whatever the group is given.", who.name, group.name))
        .done(format!("Added {} to {}.", who.name, group.name))
}

fn leaving(group: &OrgPrincipal, who: &PrincipalRef) -> Change {
    Change::new("Remove", [Operation::RemoveGroupMember { group_id: group.id, principal_id: who.id }])
        .danger()
        .about(format!("{} leaves {}, and loses what they hold only through it.", who.name, group.name))
        .done(format!("Took {} out of {}.", who.name, group.name))
}
