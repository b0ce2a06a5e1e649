// A plan of each kind of operation. The walk fails for a kind that is not here.

import type { Json } from "../../support/api";
import { type Installation, upTo } from "../installation";

/** The ids of one unit and what it has, and of the orgs that all units have in common. */
export type Unit = Record<string, string>;

/** Each has a child, a resource, an admin, a group, a service account, a role, a share and a deny. */
export async function units(installation: Installation, count: number): Promise<Unit[]> {
  const { boss } = installation;
  const root = await boss.org(null, "Plans");
  const common = { root, from: await boss.org(root, "From"), to: await boss.org(root, "To") };
  for (const org of [common.from, common.to]) {
    for (const no of upTo(10)) await boss.person(`p${no}.${org}`, ["viewer", org]);
  }
  const operations = (no: number): Json[] => {
    const [org, user, group, resource] = ["org", "user", "group", "resource"].map((name) => `ref:${name} ${no}`);
    const email = `${no}.${root}@example.com`;
    return Object.entries<Json>({
      org: { op: "org.create", parentOrgId: common.from, name: `Unit ${no}` },
      child: { op: "org.create", parentOrgId: org, name: `Team ${no}` },
      resource: { op: "resource.create", orgId: org, name: `File ${no}`, key: `file ${no}` },
      user: { op: "user.create", name: `User ${no}`, email },
      grant: { op: "member.add", orgId: org, principalId: user, role: "admin" },
      group: { op: "group.create", orgId: org, name: `Group ${no}` },
      held: { op: "member.add", orgId: org, principalId: group, role: "viewer" },
      account: { op: "serviceAccount.create", orgId: org, name: `Application ${no}` },
      role: { op: "role.create", orgId: org, name: `Role ${no}`, permissions: ["org:read"] },
      share: { op: "share.create", resourceId: resource, principalId: user, role: "viewer" },
      policy: { op: "policy.create", orgId: org, kind: "deny", permissions: ["resource:approve"] },
    }).map(([name, operation]) => ({ ...operation, ref: `${name} ${no}` }));
  };
  const all = upTo(count).map((no): Unit => ({ ...common, no: `${no}` }));
  const created = await installation.apply(upTo(count).flatMap(operations), 50 * operations(0).length);
  for (const [name, no, id] of Object.entries(created).map(([ref, id]) => [...ref.split(" "), id])) {
    all[Number(no)][name] = id;
  }
  for (const unit of all) unit.token = (await boss.post(`/users/${unit.account}/tokens`, { name: "Key" })).id;
  return all;
}

export interface Kind {
  fields: (unit: Unit) => object;
  /** The kind of plan to apply first, with the same fields. */
  after?: string;
}

const kind = (fields: Kind["fields"], after?: string): Kind => ({ fields, after });
const LATER = "2999-01-01T00:00:00Z";

/** Each plan is undone before the next. An undo gives a grant, share or policy a new id, so their removals come last. */
export const KINDS: Record<string, Kind> = {
  "org.create": kind((it) => ({ parentOrgId: it.to, name: `New ${it.no}` })),
  "org.update": kind((it) => ({ orgId: it.org, name: `Renamed ${it.no}` })),
  "org.move": kind((it) => ({ orgId: it.org, newParentOrgId: it.to })),
  "org.delete": kind((it) => ({ orgId: it.org, cascade: true })),
  "org.restore": kind((it) => ({ orgId: it.child }), "org.delete"),
  "resource.create": kind((it) => ({ orgId: it.to, name: `New ${it.no}`, key: `new ${it.no}` })),
  "resource.update": kind((it) => ({ resourceId: it.resource, name: `Renamed ${it.no}` })),
  "resource.move": kind((it) => ({ resourceId: it.resource, targetOrgId: it.to })),
  "resource.delete": kind((it) => ({ resourceId: it.resource })),
  "resource.restore": kind((it) => ({ resourceId: it.resource }), "resource.delete"),
  "user.update": kind((it) => ({ userId: it.user, active: false })),
  "group.addMember": kind((it) => ({ groupId: it.group, principalId: it.user })),
  "group.removeMember": kind((it) => ({ groupId: it.group, principalId: it.user }), "group.addMember"),
  "member.add": kind((it) => ({ orgId: it.to, principalId: it.user, role: "editor" })),
  "member.update": kind((it) => ({ grantId: it.grant, expiresAt: LATER })),
  "share.create": kind((it) => ({ resourceId: it.resource, principalId: it.account, role: "editor" })),
  "share.update": kind((it) => ({ shareId: it.share, expiresAt: LATER })),
  "policy.create": kind((it) => ({ orgId: it.org, kind: "deny", permissions: ["resource:update"] })),
  "policy.update": kind((it) => ({ policyId: it.policy, permissions: ["resource:delete"] })),
  "role.create": kind((it) => ({ orgId: it.org, name: `New ${it.no}`, permissions: ["org:read"] })),
  "role.update": kind((it) => ({ roleId: it.role, permissions: ["org:read", "resource:read"] })),
  "role.move": kind((it) => ({ roleId: it.role, orgId: it.from })),
  "role.delete": kind((it) => ({ roleId: it.role })),
  "role.restore": kind((it) => ({ roleId: it.role }), "role.delete"),
  "group.move": kind((it) => ({ groupId: it.group, orgId: it.from })),
  "serviceAccount.move": kind((it) => ({ serviceAccountId: it.account, orgId: it.from })),
  "token.revoke": kind((it) => ({ tokenId: it.token })),
  "serviceAccount.delete": kind((it) => ({ serviceAccountId: it.account })),
  "serviceAccount.restore": kind((it) => ({ serviceAccountId: it.account }), "serviceAccount.delete"),
  "group.delete": kind((it) => ({ groupId: it.group })),
  "group.restore": kind((it) => ({ groupId: it.group }), "group.delete"),
  "share.delete": kind((it) => ({ shareId: it.share })),
  "policy.delete": kind((it) => ({ policyId: it.policy })),
  "member.remove": kind((it) => ({ grantId: it.grant })),
  "person.remove": kind((it) => ({ orgId: it.root, principalId: it.user })),
  "org.merge": kind((it) => ({ orgId: it.org, intoOrgId: it.to })),
  "user.create": kind((it) => ({ name: `New ${it.no}`, email: `new${it.no}.${it.root}@example.com` })),
  "group.create": kind((it) => ({ orgId: it.org, name: `New ${it.no}` })),
  "serviceAccount.create": kind((it) => ({ orgId: it.org, name: `New ${it.no}` })),
  "quota.set": kind((it) => ({ orgId: it.org, maxOrgs: 100, maxResources: 100 })),
};
