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
    let merge = move |into: Org| {
        let name = &org.name;
        let into_name = &into.name;
        Change::new("Merge", [Operation::MergeOrg { org_id: id.into(), into_org_id: into.id.into() }])
            .danger()
            .about(format!(
                "The sub-orgs, resources and members of {name} go to {into_name}, with its groups, roles, service accounts \
                 and what is shared with it. Its members' roles then apply to all of {into_name}. {name} goes to the trash, \
                 empty."
            ))
            .done(format!("Merged {name} into {into_name}."))
            .finish(move |message, _| {
                overlays.done(message);
                here.go(org_url(into.id, Tab::Resources));
            })
    };
    let picker = org_picker("Merge into", None)
        .refusing(move |other| other.is_within(id).then(|| "That would merge it into itself.".into()))
        .list(true, move |into| steps.review(Ok(merge(into))));
    let advice = "Choose the org that takes it over. Nothing changes until you have seen who is affected.";
    let first = [
        block("stack", vec![paragraph("muted", advice), picker]),
        block("dialog-actions", vec![button("Cancel").on(move || overlays.close())]),
    ];
    steps.dialog(title, Vec::from(first).into_any())
}
