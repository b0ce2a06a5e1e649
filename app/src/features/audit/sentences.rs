//! An event in words: who did what to whom.

use orgtree_core::text::listed;

use crate::base::*;

/// Each action with its name in the filter, and what follows the name of who did it. The words in braces are filled in.
pub const WORDING: &[(&str, &str, &str)] = &[
    ("org.move", "Org moved", "moved {target}"),
    ("org.create", "Org created", "created the org {target}{in}"),
    ("org.update", "Org edited", "edited the org {target}"),
    ("org.delete", "Org deleted", "deleted the org {target}"),
    ("org.merge", "Org merged", "merged {target} into {to}"),
    ("org.restore", "Org restored", "restored the org {target}"),
    ("org.purge", "Org purged", "purged the org {target} from the trash"),
    ("org.import", "Orgs imported", "imported orgs into {target}"),
    ("member.import", "Members imported", "imported members into {target}"),
    ("resource.import", "Resources imported", "imported resources into {target}"),
    ("resource.move", "Resource moved", "moved {target}"),
    ("resource.create", "Resource created", "created {target}{in}"),
    ("resource.update", "Resource edited", "edited {target}"),
    (
        "resource.access",
        "Access changed through a share",
        "changed who has access to {target}, through its share with an org",
    ),
    ("resource.delete", "Resource deleted", "deleted {target}"),
    ("resource.restore", "Resource restored", "restored {target}"),
    ("resource.purge", "Resource purged", "purged {target} from the trash"),
    ("member.add", "Role given", "gave {target} the role {role}{in}"),
    ("member.update", "Role or its expiry changed", "changed when {target} stops being {role}{in}"),
    ("member.remove", "Role removed", "took the role {role} from {target}{in}"),
    ("person.remove", "Offboarded, with nothing to remove", "offboarded {target}{in}, where they held nothing"),
    ("invitation.create", "Invitation created", "invited {target} to be {role}{in}"),
    (
        "invitation.accept",
        "Invitation accepted",
        "accepted the invitation from {principal} for {target} to be {role}{in}",
    ),
    ("invitation.withdraw", "Invitation withdrawn", "withdrew the invitation for {target} to be {role}{in}"),
    ("share.create", "Resource shared", "shared {target} with {principal} as {role}"),
    ("share.update", "Share's expiry changed", "changed when the share of {target} with {principal} ends"),
    ("share.delete", "Share ended", "stopped sharing {target} with {principal}"),
    ("group.create", "Group created", "created the group {target}{in}"),
    ("group.update", "Group renamed", "renamed the group {target}"),
    ("group.delete", "Group deleted", "deleted the group {target}"),
    ("group.restore", "Group brought back", "brought back the group {target}{in}"),
    ("group.addMember", "Added to a group", "added {principal} to the group {target}"),
    ("group.updateMember", "Membership's expiry changed", "changed when {principal} leaves the group {target}"),
    ("group.removeMember", "Removed from a group", "took {principal} out of the group {target}"),
    ("serviceAccount.create", "Service account created", "created the service account {target}{in}"),
    ("serviceAccount.update", "Service account renamed", "renamed the service account {target}"),
    ("serviceAccount.delete", "Service account deleted", "deleted the service account {target}"),
    ("serviceAccount.restore", "Service account brought back", "brought back the service account {target}{in}"),
    (
        "serviceAccount.deactivate",
        "Service account trashed with its org",
        "stopped the service account {target}, by deleting its org",
    ),
    (
        "serviceAccount.reactivate",
        "Service account restored with its org",
        "let the service account {target} work again, by restoring its org",
    ),
    ("role.create", "Custom role defined", "defined the role {target}{in}"),
    ("role.update", "Custom role edited", "edited the role {target}"),
    ("role.delete", "Custom role deleted", "deleted the role {target}"),
    ("role.restore", "Custom role brought back", "brought back the role {target}{in}"),
    ("policy.create", "Policy set", "set a policy{in}: {target}"),
    ("policy.update", "Policy edited", "changed a policy{in} to: {target}"),
    ("policy.delete", "Policy removed", "removed a policy{in}: {target}"),
    ("quota.set", "Quota set", "set the quota of {target}"),
    ("token.create", "API token created", "created the API token {target} for {principal}"),
    ("token.revoke", "API token revoked", "revoked the API token {target} of {principal}"),
    ("user.create", "User created", "created the user {target}"),
    ("user.update", "User edited", "edited the user {target}"),
    ("user.deactivate", "User deactivated", "deactivated {target}"),
    ("user.reactivate", "User reactivated", "reactivated {target}"),
    ("session.create", "Signed in", "signed in"),
    ("session.fail", "Sign-in refused", "refused a sign-in to {target}"),
    ("plan.schedule", "Plan scheduled", "scheduled the plan {target}"),
    ("plan.hold", "Plan held", "held the plan {target}"),
    ("installation.restore", "Backup restored", "restored the backup {target}"),
    ("user.link", "Identity provider linked", "linked {target} to an identity provider"),
    ("user.unlink", "Identity provider unlinked", "unlinked {target} from an identity provider"),
    ("user.password", "Password set", "set the password of {target}"),
    ("user.passwordLink", "Password link made", "made a password link for {target}"),
];

const HIDDEN: &str = "an org that you cannot see";

fn template(event: &Event) -> String {
    let Details { previous_role_name, from, to, .. } = &event.details;
    let known = WORDING.iter().find(|(action, ..)| *action == event.action).map(|(.., template)| *template);
    let start = match (previous_role_name, event.target.kind.as_str()) {
        (Some(_), "resource") => "changed the share of {target} with {principal} from {previous} to {role}",
        (Some(_), _) => "changed the role of {target} from {previous} to {role}{in}",
        // An earlier release wrote this action for a share that a merge handed on, too.
        (None, _) if event.action == "share.update" && event.details.values.is_empty() => {
            "changed the share of {target} with {principal}"
        }
        (None, _) => known.unwrap_or("changed {target}"),
    };
    let is_move = event.action.ends_with(".move");
    let ends = [(" from {from}", from), (" to {to}", to)].into_iter().filter(|(_, org)| is_move && org.is_some());
    [start].into_iter().chain(ends.map(|(words, _)| words)).collect()
}

fn strong(content: AnyView) -> AnyView {
    view! { <strong>{content}</strong> }.into_any()
}

fn org(org: Option<&OrgRef>) -> AnyView {
    org.map_or_else(
        || HIDDEN.into_any(),
        |org| view! { {strong(org.name.clone().into_any())}{org_mark(org.id)} }.into_any(),
    )
}

fn target(event: &Event) -> AnyView {
    let EventTarget { kind, id, name } = event.target.clone();
    match kind.as_str() {
        "org" => org(Some(OrgRef { id: id.into(), name }).filter(|_| !id.is_nil()).as_ref()),
        "user" | "group" | "serviceAccount" if !event.action.ends_with(".delete") && !id.is_nil() => {
            strong(someone(id.into(), &name))
        }
        _ => strong(bidi_safe(name).into_any()),
    }
}

pub fn sentence(event: &Event) -> AnyView {
    let details = &event.details;
    let named = |who: &EventActor| strong(someone(who.id, &who.name));
    let role = |name: &Option<String>| strong(name.clone().unwrap_or_default().into_any());
    // The template is split before any name goes in, so a name that holds braces stays as it is.
    let part = |(index, part): (usize, &str)| match (index % 2, part) {
        (0, words) => words.to_owned().into_any(),
        (_, "target") => target(event),
        (_, "role") => role(&details.role_name),
        (_, "previous") => role(&details.previous_role_name),
        (_, "principal") => details.principal.as_ref().map_or_else(|| org(details.to.as_ref()), named),
        (_, "in") => details.org.as_ref().map(|at| view! { " in " {org(Some(at))} }).into_any(),
        (_, "from") => org(details.from.as_ref()),
        _ => org(details.to.as_ref()),
    };
    let template = format!(" {}", template(event));
    let rest = template.split(['{', '}']).enumerate().filter(|(_, part)| !part.is_empty()).map(part);
    let actor = event.actor.as_ref().map_or_else(|| strong("Orgtree".into_any()), named);
    view! { <span class="sentence">{actor}{rest.collect_view()}</span> }.into_any()
}

/// Events are kept as they were written, some with the API's word for what changed.
fn field_label(changed: &str) -> &str {
    match changed {
        "email" => "e-mail address",
        "email verified" => "e-mail address verified",
        "permissions" => "what it lets people do",
        other => other,
    }
}

/// What the sentence leaves out.
pub fn extra_details(event: &Event) -> String {
    let Details { org, previous_name, changed, summary, expires_at, to, values, .. } = &event.details;
    let time_or = |text: &String| text.parse().map_or(text.clone(), Timestamp::readable);
    let value = |ChangedValue { field, old, new, .. }: &ChangedValue| match (field.as_str(), old, new) {
        ("expiry", old, _) => {
            Some(old.as_ref().map_or("it had no end".into(), |end| format!("it was to end at {}", time_or(end))))
        }
        // The sentence or the list of changes says these.
        ("active" | "operator" | "permissions" | "policy" | "most orgs" | "most resources", ..) => None,
        (_, Some(old), _) => Some(format!("{} was {old}", field_label(field))),
        (_, None, new) => Some(format!("{}: {}", field_label(field), time_or(new.as_ref()?))),
    };
    let access = summary.map(|Summary { gain, lose, change, hidden, anywhere }| {
        let [lose, gain, change] = anywhere.map_or([lose, gain, change], |it| [it.lose, it.gain, it.change]);
        let parts = [(lose, "lost access"), (gain, "gained access"), (change, "changed role"), (hidden, "unnamed")];
        let parts = parts
            .into_iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, what)| format!("{} {what}", counted(count, "person", "people")));
        let said =
            Some(listed(parts)).filter(|text| !text.is_empty()).unwrap_or_else(|| "nobody's access changed".into());
        if anywhere.is_some() { said } else { format!("in the whole change, {said}") }
    });
    let parts = join_with_dots([
        org.as_ref().filter(|_| !template(event).contains("{in}")).map(|org| format!("in {}", org.name)),
        to.as_ref().filter(|_| event.action == "org.delete").map(|to| format!("contents moved to {}", to.name)),
        previous_name.as_ref().map(|name| format!("was {name}")),
        Some(listed(
            changed.iter().filter(|what| *what != "name" || previous_name.is_none()).map(|what| field_label(what)),
        )),
        expires_at.map(|end| format!("until {}", end.readable())),
        Some(Vec::from_iter(values.iter().filter_map(value)).join(" · ")),
        access,
        event.reason.as_ref().map(|reason| format!("reason: “{reason}”")),
    ]);
    capitalised(&parts)
}
