// Someone who reads, with one thing of each kind in the org where they do.

import { Api } from "../../support/api";
import { type Org, uuid } from "../data";
import type { Site } from "../site";

export interface Viewpoint {
  site: Site;
  reader: Api;
  /** With the scope that SCIM needs. */
  directory: Api;
  org: Org;
  /** By the names that they have in the routes' paths. */
  ids: Record<string, string>;
  /** An org that has something of each kind, but little of it. */
  corner: Org;
  /** The number of a resource in that corner. */
  resource: number;
  /** Just before the things here were made. */
  earlier: string;
}

async function fillTheTrash(reader: Api, org: string, count: number): Promise<void> {
  const items = Array.from({ length: count }, (_, no) => ({
    type: "document",
    key: `${org} ${no}`,
    name: `Old ${no}`,
  }));
  const made: { id: string }[] = (await reader.post(`/orgs/${org}/resources:upsert`, { items })).items;
  while (made.length > 0) {
    const operations = made.splice(0, 20).map(({ id }) => ({ op: "resource.delete", resourceId: id }));
    await reader.post("/plans:apply", { operations });
  }
}

/** Returns a new resource with this many nested in it. */
async function folder(reader: Api, orgId: string, count: number): Promise<string> {
  const { id } = await reader.post(`/orgs/${orgId}/resources`, { name: "Folder" });
  for (let no = 0; no < count; no++) {
    await reader.post(`/orgs/${orgId}/resources`, { name: `Filed ${no}`, parentResourceId: id });
  }
  return id;
}

/** `user` administers `org`. Nothing that this makes changes a decision that is timed. */
export async function furnish(site: Site, user: number, org: Org): Promise<Viewpoint> {
  const { data } = site;
  const [boss, reader, corner] = [site.as(1), site.as(user), data.subtrees[1]];
  const at = `/orgs/${uuid("org", org.no)}`;
  const earlier = new Date().toISOString();
  const made = async (path: string, body: object): Promise<string> => (await boss.post(path, body)).id;
  const resource = data.owners.indexOf(corner.no);
  const [resourceId, colleague] = [uuid("resource", resource), uuid("principal", 20)];

  const roleId = await made(`${at}/roles`, { name: `Approver ${user}`, permissions: ["resource:approve"] });
  const group = await made(`${at}/groups`, { name: `Approvers ${user}` });
  await boss.post("/plans:apply", { operations: [{ op: "group.addMember", groupId: group, principalId: colleague }] });
  const grantId = await made(`${at}/members`, { principalId: colleague, role: roleId });
  const eventId = (await boss.get(`${at}/audit?limit=1`)).items[0].id;
  const invitation = await boss.post(`${at}/invitations`, { email: `new${user}@example.com`, role: "viewer" });
  const draft = { name: "Draft", operations: [{ op: "org.create", parentOrgId: uuid("org", org.no), name: "New" }] };
  await fillTheTrash(reader, uuid("org", org.no), Math.ceil(org.orgs / 101));

  const directory = new Api(site.url, (await boss.post(`${at}/directory/tokens`)).secret);
  let userId = "";
  for (let no = 0; no < org.orgs / 500; no++) {
    userId = (await directory.post(`${at}/scim/v2/Users`, { userName: `listed-${user}-${no}` })).id;
  }
  const ids = {
    org: uuid("org", org.no),
    group: org === data.company ? uuid("principal", data.crowd) : group,
    account: await made(`${at}/service-accounts`, { name: `Application ${user}` }),
    plan: (await reader.post(`${at}/plans`, draft)).id,
    user: reader.id,
    principalId: colleague,
    resourceId,
    fullFolder: await folder(reader, uuid("org", org.no), Math.ceil(org.orgs / 160)),
    bareFolder: await folder(reader, uuid("org", org.no), 1),
    roleId,
    grantId,
    eventId,
    userId,
    groupId: (await directory.post(`${at}/scim/v2/Groups`, { displayName: `Listed ${user}` })).id,
    invitationId: invitation.id,
    invitationToken: new URL(invitation.url).searchParams.get("token") ?? "",
    policyId: await made(`${at}/policies`, { kind: "deny", permissions: ["resource:approve"] }),
    shareId: await made(`/resources/${resourceId}/shares`, { orgId: uuid("org", corner.no), role: roleId }),
    tokenId: (await reader.get(`/users/${reader.id}/tokens`)).items[0].id,
  };
  return { site, reader, directory, org, ids, corner, resource, earlier };
}
