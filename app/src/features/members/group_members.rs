//! Who is in a group.

use crate::{
    base::*,
    features::changes::{Change, Steps},
};

pub fn dialog((group, manages): (OrgPrincipal, bool)) -> AnyView {
    let (steps, id, said) = (Steps::new(), group.id, text(""));
    let (title, group) = (format!("Members of {}", group.name), StoredValue::new(group));
    let list = List::new(move || api::group_members(id));
    // The dialog stays open for the next one, and would hide a toast.
    let review = move |change: Change| {
        steps.review(Ok(change.finish(move |message, _| {
            said.set(message);
            steps.back();
        })))
    };
    let line = move |who: PrincipalRef| {
        let change = leaving(&group.read_value(), &who);
        let remove = icon_button(Icon::Close, format!("Remove {}", who.name)).on(move || review(change.clone()));
        view! { {person(&who, None)} {manages.then_some(remove)} }.into_any()
    };
    let refuse = move |who: &PrincipalRef| match who.kind {
        PrincipalKind::Group => Some("Groups do not nest.".into()),
        _ => list.items().iter().any(|member| member.id == who.id).then(|| "Already a member.".into()),
    };
    let add = manages.then(|| {
        let picker = people_picker("Add a member", None)
            .refusing(refuse)
            .list(false, move |who| review(joining(&group.read_value(), &who)));
        view! { <div class="field"><span class="label">"Add a member"</span>{picker}</div> }
    });
    let rows = paged(list, move |members| {
        if members.is_empty() {
            muted("Nobody is in this group yet.")
        } else {
            lines(members.into_iter().map(line).collect())
        }
    });
    let first = view! {
        <div class="stack">
            <section aria-label="Current members">{rows}<p class="hint" role="status">{said}</p></section>
            {add}
        </div>
    };
    steps.dialog(title, first.into_any())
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
