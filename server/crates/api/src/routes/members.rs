//! Who holds which role, and invitations.

use super::{files::listed_as_csv, prelude::*};

pub fn section() -> Section {
    handlers!("Members":
        list_members: Read in Api,
        add_member: Write in Api,
        get_member: Read in Api,
        update_member: Write in Api,
        remove_member: Write in Api,
        list_invitations: Read in Api,
        invite: Write in Api,
        get_invitation: Read in Api,
        withdraw_invitation: Write in Api,
        list_principals: Read in Api,
        get_presence: Read in Api,
        list_people: Read in Api,
        get_holdings: Read in Api,
        remove_holdings: Write in Api,
    )
}

/// List the grants that apply at an org
///
/// Needs `member:read`.
#[utoipa::path(
    get, path = "/orgs/{id}/members",
    params(Inherited, AsOf, Paging),
    responses((status = 200, body = Page<Grant>))
)]
async fn list_members(
    Caller(actor): Caller,
    Ids(org): Ids<OrgId>,
    Params(filter): Params<Inherited>,
    Params(when): Params<AsOf>,
    Params(paging): Params<Paging>,
) -> Reply {
    match when.as_of {
        Some(time) => json(actor.members_then(org, time, filter, paging).await?),
        None => json(actor.members(org, filter, paging).await?),
    }
}

/// Give a role
///
/// Needs `member:manage` and every permission of the role. Giving it again only sets its expiry.
#[utoipa::path(post, path = "/orgs/{id}/members", request_body = NewGrant, responses((status = 201, body = Grant)))]
async fn add_member(Caller(actor): Caller, Ids(org): Ids<OrgId>, Body(body): Body<NewGrant>) -> Reply {
    let grant = actor.add_member(org, body).await?;
    created(format!("/orgs/{org}/members/{}", grant.id), json(grant))
}

/// Read a grant
#[utoipa::path(get, path = "/orgs/{id}/members/{grantId}", responses((status = 200, body = Grant)))]
async fn get_member(Caller(actor): Caller, Ids((org, grant)): Ids<(OrgId, GrantId)>) -> Reply {
    json(actor.member(org, grant).await?)
}

/// Change a grant's role, or when it expires
///
/// Needs every permission of the old role and of the new one.
#[utoipa::path(
    patch, path = "/orgs/{id}/members/{grantId}",
    request_body = GrantPatch,
    responses((status = 200, body = Grant))
)]
async fn update_member(
    Caller(actor): Caller,
    Ids((org, grant)): Ids<(OrgId, GrantId)>,
    Body(body): Body<GrantPatch>,
) -> Reply {
    json(actor.update_member(org, grant, body).await?)
}

/// Remove a grant
///
/// The principal's other grants stay.
#[utoipa::path(delete, path = "/orgs/{id}/members/{grantId}", responses((status = 204)))]
async fn remove_member(Caller(actor): Caller, Ids((org, grant)): Ids<(OrgId, GrantId)>) -> Reply {
    no_content(actor.remove_member(org, grant).await?)
}

/// List an org's open invitations
#[utoipa::path(
    get, path = "/orgs/{id}/invitations",
    params(Paging),
    responses((status = 200, body = Page<Invitation>))
)]
async fn list_invitations(Caller(actor): Caller, Ids(org): Ids<OrgId>, Params(paging): Params<Paging>) -> Reply {
    json(actor.invitations(org, paging).await?)
}

/// Invite someone
///
/// Orgtree sends no e-mail: pass on the `url`, which is shown only here.
#[utoipa::path(
    post, path = "/orgs/{id}/invitations",
    request_body = NewExpiringInvitation,
    responses((status = 201, body = Invitation))
)]
async fn invite(Caller(actor): Caller, Ids(org): Ids<OrgId>, Body(body): Body<NewExpiringInvitation>) -> Reply {
    let invitation = actor.invite(org, body).await?;
    created(format!("/orgs/{org}/invitations/{}", invitation.id), with_secret("url", json(invitation)))
}

/// Read an open invitation
#[utoipa::path(get, path = "/orgs/{id}/invitations/{invitationId}", responses((status = 200, body = Invitation)))]
async fn get_invitation(Caller(actor): Caller, Ids((org, invitation)): Ids<(OrgId, InvitationId)>) -> Reply {
    json(actor.invitation(org, invitation).await?)
}

/// Withdraw an invitation
#[utoipa::path(delete, path = "/orgs/{id}/invitations/{invitationId}", responses((status = 204)))]
async fn withdraw_invitation(Caller(actor): Caller, Ids((org, invitation)): Ids<(OrgId, InvitationId)>) -> Reply {
    no_content(actor.withdraw_invitation(org, invitation).await?)
}

/// Find people, service accounts and groups
///
/// Those on a member list that the caller may read, and those whom a directory there lists. Operators also find every
/// user. Whoever manages members anywhere in a tree also finds each of its users by their whole address in `q`.
#[utoipa::path(
    get, path = "/principals",
    params(PrincipalFilter, SameTree, Former, Ranked, Paging),
    responses((status = 200, body = Page<PrincipalMatch>))
)]
async fn list_principals(
    Caller(actor): Caller,
    Params(filter): Params<PrincipalFilter>,
    Params(tree): Params<SameTree>,
    Params(former): Params<Former>,
    Params(ranked): Params<Ranked>,
    Params(paging): Params<Paging>,
) -> Reply {
    json(actor.principals(filter, tree, former, ranked, paging).await?)
}

/// Find the subtrees in which someone holds something
#[utoipa::path(get, path = "/principals/{id}", responses((status = 200, body = Presence)))]
async fn get_presence(Caller(actor): Caller, Ids(id): Ids<PrincipalId>) -> Reply {
    json(actor.presence(id).await?)
}

/// List everyone who holds something in a subtree
///
/// Needs `member:read`. Each user and service account once, who has a grant or a share there, also through a group, or
/// is in a group defined there. Roles from above the subtree are on the member list.
#[utoipa::path(
    get, path = "/orgs/{id}/people",
    params(PeopleFilter, Ranked, Paging, ListFormat),
    responses((status = 200, content((CountedPage<Holder> = "application/json"), (String = "text/csv"))))
)]
async fn list_people(
    Caller(actor): Caller,
    Ids(org): Ids<OrgId>,
    Params(filter): Params<PeopleFilter>,
    Params(ranked): Params<Ranked>,
    Params(paging): Params<Paging>,
    Params(form): Params<ListFormat>,
) -> Reply {
    match form.format {
        Some(ExportFormat::Csv) => {
            listed_as_csv(actor, "people", None, async move |actor| actor.people_file(org, filter, paging).await).await
        }
        _ => json(actor.people(org, filter, ranked, paging).await?),
    }
}

/// List all that someone holds in a subtree
#[utoipa::path(get, path = "/orgs/{id}/people/{principalId}", responses((status = 200, body = Holdings)))]
async fn get_holdings(Caller(actor): Caller, Ids((org, principal)): Ids<(OrgId, PrincipalId)>) -> Reply {
    json(actor.holdings(org, principal).await?)
}

/// Remove all that someone holds in a subtree
///
/// Their grants, shares, open invitations and memberships of groups defined there, in the trash too: all of them, or
/// none. The preview of the operation `person.remove` says what they still hold.
#[utoipa::path(delete, path = "/orgs/{id}/people/{principalId}", responses((status = 204)))]
async fn remove_holdings(Caller(actor): Caller, Ids((org, principal)): Ids<(OrgId, PrincipalId)>) -> Reply {
    no_content(actor.remove_holdings(org, principal).await?)
}
