//! The audit log, as sentences.

use orgtree_core::text::listed;

use crate::base::*;

/// Each action with its name in the filter, and its sentence. `{target}`, `{role}` and `{principal}` are filled in.
const WORDING: &[(&str, &str, &str)] = &[
    ("org.move", "Org moved", "Moved {target}"),
    ("org.create", "Org created", "Created the org {target}"),
    ("org.update", "Org edited", "Edited the org {target}"),
    ("org.delete", "Org deleted", "Deleted the org {target}"),
    ("org.merge", "Org merged", "Merged {target} into {to}"),
    ("org.restore", "Org restored", "Restored the org {target}"),
    ("org.purge", "Org purged", "Purged the org {target} from the trash"),
    ("org.import", "Orgs imported", "Imported orgs into {target}"),
    ("member.import", "Members imported", "Imported members into {target}"),
    ("resource.import", "Resources imported", "Imported resources into {target}"),
    ("resource.move", "Resource moved", "Moved {target}"),
    ("resource.create", "Resource created", "Created {target}"),
    ("resource.update", "Resource edited", "Edited {target}"),
    ("resource.delete", "Resource deleted", "Deleted {target}"),
    ("resource.restore", "Resource restored", "Restored {target}"),
    ("resource.purge", "Resource purged", "Purged {target} from the trash"),
    ("member.add", "Role given", "Made {target} {role}"),
    ("member.update", "Role or its expiry changed", "Changed when {target} stops being {role}"),
    ("member.remove", "Role removed", "Removed {target} as {role}"),
    ("invitation.create", "Invitation created", "Invited {target} as {role}"),
    ("invitation.accept", "Invitation accepted", "Accepted the invitation from {principal} for {target}"),
    ("invitation.withdraw", "Invitation withdrawn", "Withdrew the invitation for {target}"),
    ("share.create", "Resource shared", "Shared {target} with {principal} as {role}"),
    ("share.update", "Share's expiry changed", "Changed when the share of {target} with {principal} ends"),
    ("share.delete", "Share ended", "Stopped sharing {target} with {principal}"),
    ("group.create", "Group created", "Created the group {target}"),
    ("group.update", "Group renamed", "Renamed the group {target}"),
    ("group.delete", "Group deleted", "Deleted the group {target}"),
    ("group.addMember", "Added to a group", "Added {principal} to the group {target}"),
    ("group.removeMember", "Removed from a group", "Took {principal} out of the group {target}"),
    ("serviceAccount.create", "Service account created", "Created the service account {target}"),
    ("serviceAccount.update", "Service account renamed", "Renamed the service account {target}"),
    ("serviceAccount.delete", "Service account deleted", "Deleted the service account {target}"),
    ("role.create", "Custom role defined", "Defined the role {target}"),
    ("role.update", "Custom role edited", "Edited the role {target}"),
    ("role.delete", "Custom role deleted", "Deleted the role {target}"),
    ("policy.create", "Policy set", "Set the policy “{target}”"),
    ("policy.update", "Policy edited", "Changed a policy to “{target}”"),
    ("policy.delete", "Policy removed", "Removed the policy “{target}”"),
    ("quota.set", "Quota set", "Set the quota of {target}"),
    ("token.create", "API token created", "Created the API token {target} for {principal}"),
    ("token.revoke", "API token revoked", "Revoked the API token {target} of {principal}"),
    ("user.create", "User created", "Created the user {target}"),
    ("user.update", "User edited", "Edited the user {target}"),
    ("user.link", "Identity provider linked", "Linked {target} to an identity provider"),
    ("user.unlink", "Identity provider unlinked", "Unlinked {target} from an identity provider"),
    ("user.password", "Password set", "Set the password of {target}"),
    ("user.passwordLink", "Password link made", "Made a password link for {target}"),
];

const HIDDEN: &str = "an org that you cannot see";

fn sentence(event: &Event) -> AnyView {
    let Details { principal, role_name, previous_role_name, from, to, .. } = &event.details;
    let template = WORDING
        .iter()
        .find(|(action, ..)| *action == event.action)
        .map_or("Changed {target}", |(.., template)| template);
    let template = if previous_role_name.is_some() { "Made {target} {role} instead of {previous}" } else { template };
    let is_move = event.action.ends_with(".move");
    let ends = [(" from {from}", from), (" to {to}", to)].into_iter().filter(|(_, org)| is_move && org.is_some());
    let template: String = [template].into_iter().chain(ends.map(|(words, _)| words)).collect();
    let name = |org: &Option<OrgRef>| org.as_ref().map_or(HIDDEN, |org| &org.name).to_owned();
    // The template is split before any name goes in, so a name that holds braces stays as it is.
    let part = |(index, part): (usize, &str)| match (index % 2, part) {
        (0, words) => words.to_owned().into_any(),
        (_, field) => {
            let value = match field {
                "target" if event.target.id.is_nil() => HIDDEN.into(),
                "target" => event.target.name.clone(),
                "role" => role_name.clone().unwrap_or_default(),
                "previous" => previous_role_name.clone().unwrap_or_default(),
                "principal" => principal.as_ref().map_or_else(|| name(to), |who| who.name.clone()),
                "from" => name(from),
                _ => name(to),
            };
            view! { <strong>{value}</strong> }.into_any()
        }
    };
    template.split(['{', '}']).enumerate().filter(|(_, part)| !part.is_empty()).map(part).collect_view().into_any()
}

fn particulars(event: &Event) -> String {
    let Details { org, previous_name, changed, summary, expires_at, to, .. } = &event.details;
    let access = summary.map(|Summary { gain, lose, change, hidden }| {
        let parts = [(lose, "lost access"), (gain, "gained access"), (change, "changed role"), (hidden, "unnamed")];
        let parts = parts
            .into_iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, what)| format!("{} {what}", counted(count, "person", "people")));
        Some(listed(parts)).filter(|text| !text.is_empty()).unwrap_or_else(|| "nobody's access changed".into())
    });
    let parts = [
        org.as_ref().map(|org| format!("in {}", org.name)),
        to.as_ref().filter(|_| event.action == "org.delete").map(|to| format!("contents moved to {}", to.name)),
        previous_name.as_ref().map(|name| format!("was {name}")),
        Some(listed(changed)).filter(|changed| !changed.is_empty()),
        expires_at.map(|end| format!("until {}", end.readable())),
        access,
        event.reason.as_ref().map(|reason| format!("reason: “{reason}”")),
    ];
    capitalised(&Vec::from_iter(parts.into_iter().flatten()).join(" · "))
}

/// A subtree's log, or without an org, the whole installation's.
pub fn log(org: Option<OrgId>) -> AnyView {
    let here = Here::get();
    let (action, actor) = (here.param("action"), here.param("actor"));
    let list = List::new(move || {
        let filter = EventFilter {
            action: action.read().parse().ok(),
            actor_id: actor.read().parse().ok(),
            ..EventFilter::default()
        };
        match org {
            Some(org) => api::org_audit(org, filter),
            None => api::whole_audit(filter),
        }
    });
    let options = [("", "All events")].into_iter().chain(WORDING.iter().map(|(action, label, _)| (*action, *label)));
    let options = options.map(|(action, label)| (action.into(), label.into())).collect();
    let row = move |event: Event| {
        let who = event
            .actor
            .as_ref()
            .map_or_else(|| muted("Orgtree"), |actor| link(here.with("actor", &actor.id.to_string()), &actor.name));
        vec![
            view! { <span>{sentence(&event)}</span><span class="hint">{particulars(&event)}</span> }.into_any(),
            who,
            time(event.at),
        ]
    };
    view! {
        <div class="toolbar">
            {select("Kind of event", options, action.into(), move |action| here.go(untrack(|| here.with("action", &action))))}
            {move || (!actor.read().is_empty()).then(|| link(here.with("actor", ""), "Showing one person. Show everyone"))}
        </div>
        {paged(list, move |events| table(&["What", "Who", "When"], events.into_iter().map(row).collect(), empty("No events", "Try another kind of event.")))}
    }
    .into_any()
}
