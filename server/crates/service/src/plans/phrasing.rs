//! What each operation does, as a phrase that holds every id in it.

use orgtree_core::{
    ids::PrincipalId,
    permission::Permissions,
    text::{Key, Name, ResourceType, listed},
    time::Timestamp,
    wire::{Handle, Operation, PolicyKind},
};
use orgtree_store::{
    phrase,
    phrases::{Phrase, Piece},
};

fn org(handle: &Handle) -> Piece {
    Piece::Org(handle.clone())
}

fn quoted(text: impl std::fmt::Display) -> String {
    format!("“{text}”")
}

fn until(end: Option<Timestamp>) -> String {
    end.map_or_else(String::new, |end| format!(" until {}", end.readable()))
}

fn lasting(end: Option<Timestamp>) -> Phrase {
    phrase![end.map_or_else(|| "it does not end".into(), |end| format!("it ends at {}", end.readable()))]
}

fn actions(permissions: &Permissions) -> String {
    listed(permissions.iter().map(|permission| permission.phrase()))
}

/// A subject, and the clauses that are there after a colon.
fn with(mut subject: Phrase, clauses: impl IntoIterator<Item = Option<Phrase>>) -> Phrase {
    for (index, clause) in clauses.into_iter().flatten().enumerate() {
        subject.push(if index == 0 { ": " } else { "; " }.into());
        subject.extend(clause);
    }
    subject
}

/// An edit of a name, a key and more.
fn edit(thing: Piece, name: &Option<Name>, key: &Option<Option<Key>>, more: Vec<Phrase>) -> Phrase {
    let subject = match name {
        Some(name) => phrase!["Rename ", thing, " to ", quoted(name)],
        None => phrase!["Change ", thing],
    };
    let key = key.as_ref().map(|key| match key {
        Some(key) => phrase!["its key becomes ", quoted(key)],
        None => phrase!["it has no key"],
    });
    with(subject, [key].into_iter().chain(more.into_iter().map(Some)))
}

fn policy(
    subject: Phrase,
    denied: &Option<Permissions>,
    except: Option<&[PrincipalId]>,
    types: &[ResourceType],
) -> Phrase {
    let exempt = |except: &[PrincipalId]| {
        let names = except
            .iter()
            .enumerate()
            .flat_map(|(index, id)| phrase![if index == 0 { "" } else { ", " }, Piece::Recipient(*id)]);
        let opening = if except.is_empty() { "nobody is exempt" } else { "it exempts " };
        [opening.into()].into_iter().chain(names).collect()
    };
    let types = (!types.is_empty()).then(|| phrase!["it allows only ", listed(types.iter().map(ResourceType::as_str))]);
    with(subject, [denied.as_ref().map(|denied| phrase!["nobody may ", actions(denied)]), except.map(exempt), types])
}

/// `None` for an operation that this does not know, which is then shown to nobody else.
pub fn phrase_of(operation: &Operation) -> Option<Phrase> {
    use Operation::*;
    Some(match operation {
        CreateOrg { parent_org_id: Some(parent), name, .. } => phrase!["Create ", quoted(name), " in ", org(parent)],
        CreateOrg { parent_org_id: None, name, .. } => phrase!["Create ", quoted(name), " as a separate organisation"],
        UpdateOrg { org_id, name, key, parent_org_id, billing_org_id } => {
            let parent = parent_org_id.iter().flatten().map(|parent| phrase!["it stays in ", org(parent)]);
            let billing = billing_org_id.iter().map(|billing| match billing {
                Some(billing) => phrase!["it is billed to ", org(billing)],
                None => phrase!["it inherits its billing org"],
            });
            edit(org(org_id), name, key, parent.chain(billing).collect())
        }
        MoveOrg { org_id, new_parent_org_id: Some(parent) } => phrase!["Move ", org(org_id), " to ", org(parent)],
        MoveOrg { org_id, new_parent_org_id: None } => phrase!["Make ", org(org_id), " a separate organisation"],
        DeleteOrg { org_id, reparent_to: Some(heir), .. } => {
            phrase!["Delete ", org(org_id), ", and move what is in it to ", org(heir)]
        }
        DeleteOrg { org_id, cascade: Some(true), .. } => phrase!["Delete ", org(org_id), " with all that is in it"],
        DeleteOrg { org_id, .. } => phrase!["Delete ", org(org_id)],
        RestoreOrg { org_id } => phrase!["Restore ", org(org_id), " from the trash"],
        MergeOrg { org_id, into_org_id } => phrase!["Merge ", org(org_id), " into ", org(into_org_id)],
        CreateResource { org_id, name, .. } => phrase!["Create the resource ", quoted(name), " in ", org(org_id)],
        UpdateResource { resource_id, name, key } => edit((*resource_id).into(), name, key, Vec::new()),
        MoveResource { resource_id, target_org_id, target_resource_id } => with(
            phrase!["Move ", *resource_id, " to ", org(target_org_id)],
            [target_resource_id.map(|parent| phrase!["it goes inside ", parent])],
        ),
        DeleteResource { resource_id } => phrase!["Delete ", *resource_id],
        RestoreResource { resource_id } => phrase!["Restore ", *resource_id, " from the trash"],
        AddMember { org_id, principal_id, role, expires_at, .. } => {
            phrase![
                "Give ",
                Piece::Recipient(*principal_id),
                " the role ",
                *role,
                " at ",
                org(org_id),
                until(*expires_at)
            ]
        }
        UpdateMember { grant_id, role, expires_at } => with(
            phrase!["Change ", Piece::Grant(grant_id.clone())],
            [role.map(|role| phrase!["it becomes ", role]), expires_at.map(lasting)],
        ),
        RemoveMember { grant_id } => phrase!["Take away ", Piece::Grant(grant_id.clone())],
        RemovePerson { org_id, principal_id } => phrase!["Remove ", *principal_id, " from ", org(org_id)],
        AddGroupMember { group_id, principal_id } => {
            phrase!["Add ", Piece::Recipient(*principal_id), " to the group ", *group_id]
        }
        RemoveGroupMember { group_id, principal_id } => {
            phrase!["Take ", *principal_id, " out of the group ", *group_id]
        }
        DeleteGroup { group_id: id } | DeleteServiceAccount { service_account_id: id } => phrase!["Delete ", *id],
        RestoreGroup { group_id: id } | RestoreServiceAccount { service_account_id: id } => phrase!["Bring back ", *id],
        MoveGroup { group_id: id, org_id } | MoveServiceAccount { service_account_id: id, org_id } => {
            phrase!["Move ", *id, " to ", org(org_id)]
        }
        UpdateRole { role_id, name, permissions } => with(
            phrase!["Change the role ", *role_id],
            [
                name.as_ref().map(|name| phrase!["its name becomes ", quoted(name)]),
                permissions.as_ref().map(|permissions| phrase!["its holders can ", actions(permissions)]),
            ],
        ),
        DeleteRole { role_id } => phrase!["Delete the role ", *role_id],
        RestoreRole { role_id } => phrase!["Bring back the role ", *role_id],
        MoveRole { role_id, org_id } => phrase!["Move the role ", *role_id, " to ", org(org_id)],
        CreateShare { resource_id, org_id, principal_id, role, expires_at, .. } => {
            let recipients = org_id.iter().map(org).chain(principal_id.map(Piece::Recipient)).collect();
            [phrase!["Share ", *resource_id, " with "], recipients, phrase![" as ", *role, until(*expires_at)]].concat()
        }
        UpdateShare { share_id, expires_at } => {
            with(phrase!["Change ", Piece::Share(share_id.clone())], [Some(lasting(*expires_at))])
        }
        DeleteShare { share_id } => phrase!["End ", Piece::Share(share_id.clone())],
        CreatePolicy { org_id, kind, permissions, except, types, .. } => {
            let except = (*kind == PolicyKind::Deny || !except.is_empty()).then_some(except.as_slice());
            policy(phrase!["Set a policy at ", org(org_id)], permissions, except, types)
        }
        UpdatePolicy { policy_id, permissions, except, types } => policy(
            phrase!["Change ", Piece::Policy(policy_id.clone())],
            permissions,
            except.as_deref(),
            types.as_deref().unwrap_or_default(),
        ),
        DeletePolicy { policy_id } => phrase!["Lift ", Piece::Policy(policy_id.clone())],
        CreateUser { email, name, .. } => phrase![format!("Create an account for {name} ({email})")],
        UpdateUser { user_id, active } => phrase![if *active { "Reactivate " } else { "Deactivate " }, *user_id],
        _ => return None,
    })
}
