//! The typed client: one function for each route of the REST API that the UI uses.

pub mod attempt;
mod call;
pub mod client;
pub mod matches;
pub mod places;
pub mod query;
pub mod snapshot;
mod upload;
mod words;

use orgtree_core::{ids::*, role::RoleRef, text::Secret, wire::*};

pub use self::{
    call::{Call, WriteCall, decode},
    upload::Upload,
    words::blocker_in_words,
};

/// Of anything that has an `ETag`, only that.
#[derive(serde::Deserialize)]
pub struct Versioned {
    pub version: i64,
}

#[derive(serde::Serialize)]
struct Nothing {}

/// After the type of its requests, and how to make that of a call:
/// `name(arguments) -> Answer = METHOD "path", query: expression, body: expression;`
macro_rules! routes {
    ($kind:ident, $make:expr; $($name:ident($($argument:ident: $type:ty),*) -> $answer:ty = $method:ident $path:literal
        $(, query: $query:expr)? $(, body: $body:expr)?;)*) => {$(
        pub fn $name($($argument: $type),*) -> $kind<$answer> {
            $make(Call::new(stringify!($method), format!($path))$(.with(&$query))?$(.body(&$body))?)
        }
    )*};
}

routes! {
    Call, std::convert::identity;
    installation() -> Installation = GET "/installation";
    offer(token: Secret) -> Offer = GET "/invitation", query: InvitationLink { token: Some(token) };
    me() -> Me = GET "/me";
    users(filter: UserFilter) -> Page<User> = GET "/users", query: filter;
    identities(user: PrincipalId) -> Page<LinkedIdentity> = GET "/users/{user}/identities";
    tokens(holder: PrincipalId) -> Page<ScopedToken> = GET "/users/{holder}/tokens";
    preview_plan(body: PlanRequest) -> Preview = POST "/plans:preview", body: body;
    plans(filter: PlanFilter) -> Page<Plan> = GET "/plans", query: filter;
    org_plans(org: OrgId) -> Page<Plan> = GET "/orgs/{org}/plans";
    plan(id: PlanId, extent: PlanExtent) -> Plan = GET "/plans/{id}", query: extent;
    outline(id: PlanId) -> Outline = GET "/plans/{id}/outline";
    preview_saved_plan(id: PlanId) -> PlanPreview = POST "/plans/{id}:preview", body: Nothing {};
    history() -> History = GET "/history";
    event_impact(event: EventId) -> Preview = GET "/audit/{event}/impact";
    access_changes(org: OrgId, period: Period) -> AccessChanges = GET "/orgs/{org}/access-changes", query: period;
    orgs(filter: OrgFilter) -> Page<Org> = GET "/orgs", query: filter;
    org(id: OrgId) -> Org = GET "/orgs/{id}";
    preview_org_move(id: OrgId, body: MoveOrg) -> Preview = POST "/orgs/{id}:previewMove", body: body;
    trash(org: OrgId) -> Page<TrashItem> = GET "/orgs/{org}/trash";
    preview_import(org: OrgId, options: &ImportOptions) -> ImportReport = POST "/orgs/{org}:previewImport", query: options;
    file(org: OrgId, path: &str) -> () = GET "/orgs/{org}/{path}";
    deleted_roots() -> Page<TrashItem> = GET "/trash";
    org_audit(org: OrgId, filter: EventFilter) -> Page<Event> = GET "/orgs/{org}/audit", query: filter;
    changes(org: OrgId, from: FeedQuery) -> Feed = GET "/orgs/{org}/changes", query: from;
    whole_audit(filter: EventFilter) -> Page<Event> = GET "/audit", query: filter;
    org_resources(org: OrgId, filter: ResourceFilter) -> Page<Resource> = GET "/orgs/{org}/resources", query: filter;
    resources(filter: ResourceFilter) -> Page<Resource> = GET "/resources", query: filter;
    resource(id: ResourceId) -> Resource = GET "/resources/{id}";
    preview_resources_move(body: MoveResources) -> Preview = POST "/resources:previewMove", body: body;
    access(id: ResourceId) -> Page<Access> = GET "/resources/{id}/access";
    shares(id: ResourceId) -> Page<Share> = GET "/resources/{id}/shares";
    members(org: OrgId, which: Inherited) -> Page<Grant> = GET "/orgs/{org}/members", query: which;
    invitations(org: OrgId) -> Page<Invitation> = GET "/orgs/{org}/invitations";
    principals(filter: PrincipalFilter) -> Page<PrincipalMatch> = GET "/principals", query: filter;
    presence(who: PrincipalId) -> Presence = GET "/principals/{who}";
    people(org: OrgId, filter: PeopleFilter) -> Page<Holder> = GET "/orgs/{org}/people", query: filter;
    holdings(org: OrgId, who: PrincipalId) -> Holdings = GET "/orgs/{org}/people/{who}";
    explain(question: Explain) -> Explanation = GET "/explain", query: question;
    roles(org: OrgId) -> Page<Role> = GET "/orgs/{org}/roles";
    role(org: OrgId, id: RoleRef) -> Role = GET "/orgs/{org}/roles/{id}";
    role_grants(org: OrgId, id: RoleRef) -> Page<Grant> = GET "/orgs/{org}/roles/{id}/grants";
    role_shares(org: OrgId, id: RoleRef) -> Page<Share> = GET "/orgs/{org}/roles/{id}/shares";
    role_version(org: OrgId, id: RoleRef) -> Versioned = GET "/orgs/{org}/roles/{id}";
    // `kind` is `groups` or `service-accounts`.
    org_principals(kind: &str, org: OrgId) -> Page<DefinedPrincipal> = GET "/orgs/{org}/{kind}";
    org_principal(kind: &str, id: PrincipalId) -> DefinedPrincipal = GET "/{kind}/{id}";
    group_members(group: PrincipalId) -> Page<GroupMember> = GET "/groups/{group}/members";
    directory(org: OrgId) -> Directory = GET "/orgs/{org}/directory";
    policies(org: OrgId) -> Page<Policy> = GET "/orgs/{org}/policies";
    policy_version(org: OrgId, id: PolicyId) -> Versioned = GET "/orgs/{org}/policies/{id}";
    usage(org: OrgId) -> Usage = GET "/orgs/{org}/usage";
    billing(org: OrgId) -> BillingReport = GET "/orgs/{org}/billing";
}

routes! {
    WriteCall, WriteCall::undoable;
    apply_plan(body: PlanRequest) -> Applied = POST "/plans:apply", body: body;
    apply_saved_plan(id: PlanId, body: ApplyPlan) -> Plan = POST "/plans/{id}:apply", body: body;
    create_org(body: NewOrg) -> Org = POST "/orgs", body: body;
    update_org(id: OrgId, body: OrgPatch) -> Org = PATCH "/orgs/{id}", body: body;
    move_org(id: OrgId, body: MoveOrg) -> Org = POST "/orgs/{id}:move", body: body;
    import(org: OrgId, options: &ImportOptions) -> ImportReport = POST "/orgs/{org}:import", query: options;
    create_resource(body: NewResource) -> Resource = POST "/resources", body: body;
    update_resource(id: ResourceId, body: ResourcePatch) -> Resource = PATCH "/resources/{id}", body: body;
    move_resources(body: MoveResources) -> MovedResources = POST "/resources:move", body: body;
    create_role(org: OrgId, body: NewRole) -> Role = POST "/orgs/{org}/roles", body: body;
    update_role(org: OrgId, id: RoleRef, body: RolePatch) -> Role = PATCH "/orgs/{org}/roles/{id}", body: body;
    create_policy(org: OrgId, body: NewPolicy) -> Policy = POST "/orgs/{org}/policies", body: body;
    update_policy(org: OrgId, id: PolicyId, body: PolicyPatch) -> Policy = PATCH "/orgs/{org}/policies/{id}", body: body;
}

// The journal keeps nothing of these that an undo would put back.
routes! {
    WriteCall, WriteCall::for_good;
    create_user(body: NewUser) -> User = POST "/users", body: body;
    update_user(id: PrincipalId, body: UserPatch) -> User = PATCH "/users/{id}", body: body;
    unlink(user: PrincipalId, which: IdentityFilter) -> () = DELETE "/users/{user}/identities", query: which;
    create_token(holder: PrincipalId, body: NewScopedToken) -> ScopedToken = POST "/users/{holder}/tokens", body: body;
    revoke_token(holder: PrincipalId, id: TokenId) -> () = DELETE "/users/{holder}/tokens/{id}";
    create_plan(org: OrgId, body: NewPlan) -> Plan = POST "/orgs/{org}/plans", body: body;
    update_plan(id: PlanId, body: PlanPatch) -> Plan = PATCH "/plans/{id}", body: body;
    set_plan_operations(id: PlanId, body: serde_json::Value) -> Plan = PATCH "/plans/{id}", body: body;
    delete_plan(id: PlanId) -> () = DELETE "/plans/{id}";
    schedule_plan(id: PlanId, body: SchedulePlan) -> Plan = POST "/plans/{id}:schedule", body: body;
    cancel_plan(id: PlanId) -> Plan = POST "/plans/{id}:cancel", body: Nothing {};
    undo(event: EventId) -> Plan = POST "/audit/{event}:undo", body: Nothing {};
    create_sample() -> Org = POST "/orgs:createSample";
    invite(org: OrgId, body: NewExpiringInvitation) -> Invitation = POST "/orgs/{org}/invitations", body: body;
    withdraw_invitation(org: OrgId, id: InvitationId) -> () = DELETE "/orgs/{org}/invitations/{id}";
    create_org_principal(kind: &str, org: OrgId, body: Named) -> DefinedPrincipal = POST "/orgs/{org}/{kind}", body: body;
    rename_org_principal(kind: &str, id: PrincipalId, body: Named) -> DefinedPrincipal = PATCH "/{kind}/{id}", body: body;
    create_directory_token(org: OrgId) -> ScopedToken = POST "/orgs/{org}/directory/tokens";
    set_quota(org: OrgId, body: Quota) -> Usage = PUT "/orgs/{org}/quota", body: body;
}

routes! {
    WriteCall, WriteCall::without_a_key;
    set_up(body: Setup) -> Me = POST "/setup", body: body;
    sign_in(body: SignIn) -> Me = POST "/session", body: body;
    sign_out() -> () = DELETE "/session";
    recover(body: Recover) -> Me = POST "/recovery", body: body;
    change_password(body: ChangePassword) -> Me = POST "/me/password", body: body;
    accept(body: AcceptInvitation) -> Grant = POST "/invitation:accept", body: body;
    password_link(id: PrincipalId) -> Link = POST "/users/{id}:passwordLink";
    start_linking() -> Departure = POST "/me:link";
}
