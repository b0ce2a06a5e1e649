// How each read route is asked. The walk fails for a route, a filter or a part of a path that is not here.

import { LOG_START } from "../backup";
import { RARE_TYPE, uuid } from "../data";
import type { Viewpoint } from "./viewpoint";

/** The values to try, by what they are like. */
type Values = Record<string, string>;
type Filters = Record<string, Values>;

export interface Way {
  filters?: Filters;
  /** Parameters that every request has. */
  always?: Record<string, string>;
  /** For a POST: JSON, or as text a CSV file. */
  body?: object | string;
  /** The values of the path's parts, where they are not the viewpoint's by the same name. */
  path?: Record<string, string>;
  /** Why it is not asked here. */
  elsewhere?: string;
}

/** They choose a page or a form, and filter nothing. */
export const NOT_FILTERS = [
  "limit",
  "cursor",
  "format",
  "wait",
  "startIndex",
  "count",
  "attributes",
  "excludedAttributes",
];

const NOBODY = uuid("other", 0);
const each = (...values: string[]): Values => Object.fromEntries(values.map((value) => [value, value]));
const tried = (common: string, rare: string, none: string): Values => ({ common, rare, none });
const search = (common: string, rare: string): Filters => ({ q: tried(common, rare, "qxqxq") });

export function ways({ site: { data }, org, ids, corner, resource, earlier }: Viewpoint): Record<string, Way> {
  const [home, resourceName] = [uuid("org", corner.no), data.resourceNames[resource]];
  const leaf = data.orgs[corner.no + corner.orgs - 1];
  const seconds = (count: number): string => new Date(LOG_START + 1000 * count).toISOString();
  const at = (id: string, way: Way = {}): Way => ({ ...way, path: { id, ...way.path } });
  const here = (filters?: Filters): Way => at(ids.org, { filters });

  const people = search("user", "user 20");
  const ranked = { sort: each("relevance") };
  const standing = { active: each("false"), directory: each("true") };
  const asOf = { asOf: { earlier } };
  const lineage = { inherited: each("false"), direct: each("false") };
  const impact = { visibility: each("gains", "loses", "keeps"), ...people };
  const plans = { state: each("draft", "applied"), ...search("d", "draft") };
  const trash = search("old", "old 0");
  const resources = {
    scope: each("direct"),
    type: tried("document", RARE_TYPE, "none"),
    key: { rare: `r${resource}`, none: "none" },
    sort: each("-createdAt"),
    shared: each("include", "only"),
    parentResourceId: tried(ids.fullFolder, ids.bareFolder, ids.resourceId),
    name: { rare: resourceName, none: "none" },
    ...search("la", resourceName),
  };
  const log = {
    action: tried("resource.create", "role.create", "org.merge"),
    actorId: tried(uuid("principal", 2), uuid("principal", 1), NOBODY),
    targetId: { rare: ids.resourceId, none: NOBODY },
    principalId: { rare: ids.principalId, none: uuid("principal", 19) },
    since: tried(seconds(0), earlier, "2999-01-01T00:00:00Z"),
    until: tried(earlier, seconds(10), seconds(0)),
    ...search("la", "approver"),
  };
  const scim = (common: string, rare: string): Way =>
    at(ids.org, { always: { count: "10" }, filters: { filter: tried(common, rare, 'externalId eq "none"') } });

  const question = {
    subject: { type: "user", id: "u3" },
    action: { name: "read" },
    resource: { type: "document", id: `r${resource}` },
  };
  const asking = (body: object): Way => at(ids.org, { body });
  const move = { newParentOrgId: home };
  const previewing = (id: string, body: object): Way => at(id, { body, filters: impact });
  const signsIn = { elsewhere: "It signs someone in, and needs no scope only because it takes no token" };

  return {
    "GET /audit": { filters: log },
    "GET /audit/{eventId}/impact": { filters: impact },
    "GET /explain": {
      always: { resourceId: ids.resourceId },
      filters: { principalId: { rare: ids.principalId }, orgId: {}, resourceId: {}, ...asOf },
    },
    "GET /groups/{id}": at(ids.group),
    "GET /groups/{id}/members": at(ids.group, { filters: people }),
    "GET /history": {},
    "GET /installation": {},
    "GET /invitation": { always: { token: ids.invitationToken }, filters: { token: {} } },
    "GET /me": {},
    "GET /orgs": {
      filters: {
        parentOrgId: tried(uuid("org", (org === corner ? org : data.wide).no), home, uuid("org", leaf.no)),
        roots: each("true"),
        key: { rare: `o${leaf.no}`, none: "none" },
        permission: tried("resource:create", "resource:approve", "resource:none"),
        ids: { rare: home, none: NOBODY },
        ...ranked,
        ...search("la", leaf.name),
      },
    },
    "GET /orgs/{id}": here(),
    "GET /orgs/{id}/.well-known/authzen-configuration": here(),
    "GET /orgs/{id}/access-changes": at(ids.org, {
      always: { since: earlier },
      filters: { since: {}, until: { none: earlier }, ...impact },
    }),
    "GET /orgs/{id}/access-review": at(home, { filters: asOf }),
    "GET /orgs/{id}/audit": here(log),
    "GET /orgs/{id}/billing": here(),
    "GET /orgs/{id}/changes": here(),
    "GET /orgs/{id}/directory": here(),
    "GET /orgs/{id}/export": at(home, { filters: asOf }),
    "GET /orgs/{id}/groups": here({ ...lineage, ...search("group", "approvers") }),
    "GET /orgs/{id}/invitations": here(search("new", "new1")),
    "GET /orgs/{id}/invitations/{invitationId}": here(),
    "GET /orgs/{id}/members": here({ ...lineage, ...asOf, ...people }),
    "GET /orgs/{id}/members/{grantId}": here(),
    "GET /orgs/{id}/people": here({
      ...ranked,
      ...people,
      ...standing,
      role: each("viewer", "owner"),
      expiresBefore: { soon: "2999-01-01T00:00:00Z" },
    }),
    "GET /orgs/{id}/people/{principalId}": here(),
    "GET /orgs/{id}/plans": here(plans),
    "GET /orgs/{id}/policies": here({ ...lineage, ...search("deny", "approve") }),
    "GET /orgs/{id}/policies/{policyId}": here(),
    "GET /orgs/{id}/quota": here(),
    "GET /orgs/{id}/resources": here(resources),
    "GET /orgs/{id}/resources/{resourceId}": at(home),
    "GET /orgs/{id}/roles": here({ ...lineage, ...search("e", "approver") }),
    "GET /orgs/{id}/roles/{roleId}": here(),
    "GET /orgs/{id}/roles/{roleId}/grants": at(ids.org, { path: { roleId: "viewer" }, filters: people }),
    "GET /orgs/{id}/roles/{roleId}/shares": at(ids.org, {
      path: { roleId: "viewer" },
      filters: search("la", resourceName),
    }),
    "GET /orgs/{id}/scim/v2/Groups": scim("displayName pr", 'displayName eq "Listed 1"'),
    "GET /orgs/{id}/scim/v2/Groups/{groupId}": here(),
    "GET /orgs/{id}/scim/v2/ResourceTypes": here(),
    "GET /orgs/{id}/scim/v2/ResourceTypes/{name}": at(ids.org, { path: { name: "User" } }),
    "GET /orgs/{id}/scim/v2/Schemas": here(),
    "GET /orgs/{id}/scim/v2/Schemas/{name}": at(ids.org, {
      path: { name: "urn:ietf:params:scim:schemas:core:2.0:User" },
    }),
    "GET /orgs/{id}/scim/v2/ServiceProviderConfig": here(),
    "GET /orgs/{id}/scim/v2/Users": scim('userName sw "listed"', 'userName eq "listed-1-0"'),
    "GET /orgs/{id}/scim/v2/Users/{userId}": here(),
    "GET /orgs/{id}/service-accounts": here({ ...lineage, ...search("a", "directory") }),
    "GET /orgs/{id}/shares": here(search("la", resourceName)),
    "GET /orgs/{id}/trash": here(trash),
    "GET /orgs/{id}/usage": here(),
    "GET /plans": { filters: plans },
    "GET /plans/{id}": at(ids.plan, { filters: { maxOperations: each("0") } }),
    "GET /plans/{id}/outline": at(ids.plan),
    "GET /principals": {
      filters: {
        kind: each("user", "group", "serviceAccount"),
        orgId: { common: home, rare: uuid("org", leaf.no) },
        former: each("true"),
        ...ranked,
        ...people,
      },
    },
    "GET /principals/{id}": at(ids.principalId),
    "GET /resources": { filters: { ...resources, scope: each("subtree"), shared: each("exclude", "only") } },
    "GET /resources/{id}": at(ids.resourceId),
    "GET /resources/{id}/access": at(ids.resourceId, { filters: { ...asOf, ...people } }),
    "GET /resources/{id}/shares": at(ids.resourceId, { filters: search("unit", corner.name) }),
    "GET /resources/{id}/shares/{shareId}": at(ids.resourceId),
    "GET /service-accounts/{id}": at(ids.account),
    "GET /trash": { filters: trash },
    "GET /users": {
      filters: {
        ...people,
        ...standing,
        operator: each("true"),
        email: { none: "qxqxq@example.com" },
        key: { one: "u20" },
      },
    },
    "GET /users/{id}": at(ids.user),
    "GET /users/{id}/identities": at(ids.user, { filters: search("h", "https") }),
    "GET /users/{id}/tokens": at(ids.user, { filters: search("b", "benchmark") }),
    "GET /users/{id}/tokens/{tokenId}": at(ids.user),
    "POST /check": { body: { principalId: ids.principalId, permission: "resource:read", resourceId: ids.resourceId } },
    "POST /orgs/{id}/access/v1/evaluation": asking(question),
    "POST /orgs/{id}/access/v1/evaluations": asking({ evaluations: [question, question] }),
    "POST /orgs/{id}/access/v1/search/action": asking(question),
    "POST /orgs/{id}/access/v1/search/resource": asking({ ...question, resource: { type: "document" } }),
    "POST /orgs/{id}/access/v1/search/subject": asking({ ...question, subject: { type: "user" } }),
    "POST /orgs/{id}:filter": asking({ subject: question.subject, action: question.action }),
    "POST /orgs/{id}:previewDelete": previewing(uuid("org", leaf.no), { cascade: true }),
    "POST /orgs/{id}:previewImport": at(home, { body: "key,name,parent\nnew,New,\n", filters: impact }),
    "POST /orgs/{id}:previewMove": previewing(uuid("org", leaf.no), move),
    "POST /plans/{id}:preview": previewing(ids.plan, {}),
    "POST /plans:preview": {
      body: { operations: [{ op: "org.move", orgId: uuid("org", leaf.no), ...move }] },
      filters: impact,
    },
    "POST /resources/{id}:previewMove": previewing(ids.resourceId, { targetOrgId: uuid("org", leaf.no) }),
    "POST /resources:previewMove": {
      body: { resourceIds: [ids.resourceId], targetOrgId: uuid("org", leaf.no) },
      filters: impact,
    },
    "POST /recovery": signsIn,
    "POST /session": signsIn,
    "POST /setup": signsIn,
  };
}
