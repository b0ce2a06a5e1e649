//! Merging one org into another.

use crate::{
    base::*,
    features::changes::{Change, Steps},
};

pub fn dialog(org: Org) -> AnyView {
    let overlays = Overlays::get();
    let here = Here::get();
    let steps = Steps::new();
    let id = org.id;
    let title = format!("Merge {}", org.name);
    let has_children = org.child_count > 0;
    let merge = move |into: Org| {
        let [name, into_name] = told_apart([&org, &into]);
        let [whole, into_whole] = [&org, &into].map(with_its_place);
        Change::new("Merge", [Operation::MergeOrg { org_id: id.into(), into_org_id: into.id.into() }])
            .danger()
            .about(format!(
                "This merges {whole} into {into_whole}, which takes over its sub-orgs, resources and members, its groups, \
                 roles and service accounts, and what is shared with it. Its members' roles then apply to all of \
                 {into_name}. {name} goes to the trash, empty."
            ))
            .done(format!("Merged {name} into {into_name}."))
            .then(move |_| here.go(org_url(into.id, Tab::Resources)))
    };
    // The other org takes over its members, and any sub-orgs.
    let needed = if has_children { Permission::OrgCreate } else { Permission::MemberManage };
    let picker = org_picker("Merge into", Some(needed))
        .refusing(move |other| other.is_within(id).then(|| "That would merge it into itself.".into()))
        .list(true, move |into| steps.review(Ok(merge(into))));
    let advice = "Choose the org that takes it over. Nothing changes until you have seen who is affected.";
    let first = [
        block("stack", vec![paragraph("muted", advice), picker]),
        block("dialog-actions", vec![button("Cancel").on(move || overlays.close())]),
    ];
    steps.dialog(title, Vec::from(first).into_any())
}

fn with_its_place(org: &Org) -> String {
    Some(org.key.clone().unwrap_or_else(|| path_and_key(org)))
        .filter(|place| !place.is_empty())
        .map_or(org.name.clone(), |place| format!("{} ({place})", org.name))
}

/// Their names, with as much more as it takes.
fn told_apart(orgs: [&Org; 2]) -> [String; 2] {
    let differ = |[one, other]: &[String; 2]| comparable(one) != comparable(other);
    let last_resort = || orgs.map(|org| format!("{} ({})", org.name, short_id(org.id)));
    [orgs.map(|org| org.name.clone()), orgs.map(with_its_place)].into_iter().find(differ).unwrap_or_else(last_resort)
}
