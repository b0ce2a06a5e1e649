// Whether a small tenant notices how many others there are, and what they do.

import { connect, type Socket } from "node:net";

import { expect, test } from "@playwright/test";

import { Api, type Json } from "../support/api";
import { csv, type Installation, onEach, upTo } from "./installation";
import { latency, type Request, request } from "./load";
import { cells, duration, figure, judged, table } from "./report";

const keyOf = (name: string, tenant: number, vendor: string | null): string => (vendor ? `${name}-${tenant}` : name);

/** Without a vendor it is a root, and has the same keys as all the others. */
function tenant(no: number, vendor: string | null): Json[] {
  const ref = (name: string): string => `ref:${name} ${no}`;
  const key = (name: string): string => keyOf(name, no, vendor);
  const [org, group] = [ref("org"), ref("group")];
  const made = Object.entries<Json>({
    org: { op: "org.create", parentOrgId: vendor, name: `Tenant ${no}` },
    sales: { op: "org.create", parentOrgId: org, name: "Sales", key: key("sales") },
    team: { op: "org.create", parentOrgId: org, name: "Team" },
    file: { op: "resource.create", orgId: ref("sales"), type: "invoice", name: "Invoice", key: key("1002") },
    old: { op: "resource.create", orgId: org, name: "Old" },
    user: { op: "user.create", name: `Owner ${no}`, email: `owner${no}@example.com` },
    group: { op: "group.create", orgId: org, name: "Staff" },
    role: { op: "role.create", orgId: org, name: "Approver", permissions: ["resource:approve"] },
  }).map(([name, operation]) => ({ ...operation, ref: `${name} ${no}` }));
  return [
    ...made,
    { op: "member.add", orgId: org, principalId: ref("user"), role: "owner" },
    { op: "share.create", resourceId: ref("file"), orgId: ref("team"), role: "viewer" },
    { op: "policy.create", orgId: org, kind: "deny", permissions: ["resource:approve"], except: [group] },
    { op: "org.update", orgId: org, billingOrgId: org },
    { op: "resource.delete", resourceId: ref("old") },
  ];
}

async function addTenants(it: Installation, from: number, to: number, vendor: string | null): Promise<Json> {
  const operations = upTo(to - from).flatMap((no) => tenant(from + no, vendor));
  const ids = await it.apply(operations, 70 * tenant(0, vendor).length);
  it.settle();
  return ids;
}

async function ownerOf({ boss }: Installation, id: string): Promise<Api> {
  return new Api(boss.url, (await boss.post(`/users/${id}/tokens`, { name: "Key" })).secret, id);
}

/** What the first tenant's owner asks, each as the requests to send in turn. Writes leave the tenant as it was. */
function asks(owner: Api, ids: Json, key: string): Record<string, Request[]> {
  const [org, sales, team, group] = ["org", "sales", "team", "group"].map((name) => ids[`${name} 0`]);
  const ask = (path: string, body?: object, holds: string = ""): Request[] => [
    request(`/api/v1${path}`, owner.token, body, (answer) => answer.includes(holds)),
  ];
  const plans = (...operations: object[]): Request[] =>
    operations.flatMap((it) => ask("/plans:apply", { operations: [it] }));
  const question = { subject: { type: "user", id: owner.id }, action: { name: "read" } };
  const membership = { groupId: group, principalId: owner.id };
  return {
    "A decision by key": ask(
      `/orgs/${org}/access/v1/evaluation`,
      { ...question, resource: { type: "invoice", id: key } },
      "true",
    ),
    "A filter": ask(`/orgs/${org}:filter`, question, sales),
    "Its resources": ask(`/orgs/${org}/resources`, undefined, "Invoice"),
    "A resource by key": ask(`/resources?key=${key}`, undefined, "Invoice"),
    "A resource by name": ask("/resources?name=invoice", undefined, "Invoice"),
    "Orgs to create in": ask("/orgs?permission=resource:create", undefined, sales),
    "Its people": ask(`/orgs/${org}/people`, undefined, owner.id),
    "A search of principals": ask("/principals?q=staff", undefined, group),
    "Its trash": ask(`/orgs/${org}/trash`, undefined, "Old"),
    "Its access review": ask(`/orgs/${org}/access-review`, undefined, "Owner 0"),
    "A rename": plans(...["Crew", "Team"].map((name) => ({ op: "org.update", orgId: team, name }))),
    "A move": plans(...[sales, org].map((newParentOrgId) => ({ op: "org.move", orgId: team, newParentOrgId }))),
    "Deleting and restoring": plans({ op: "org.delete", orgId: team }, { op: "org.restore", orgId: team }),
    "Joining and leaving a group": plans(
      { op: "group.addMember", ...membership },
      { op: "group.removeMember", ...membership },
    ),
  };
}

/** The median of each. Any answer but a success fails the run. */
async function medians(url: string, asked: Record<string, Request[]>): Promise<Record<string, number>> {
  const times: Record<string, number> = {};
  for (const [name, requests] of Object.entries(asked)) times[name] = await latency(url, requests, 60);
  return times;
}

/** Each starts something, and returns what stops it. */
async function nuisances(it: Installation, ids: Json): Promise<Record<string, () => Promise<() => Promise<unknown>>>> {
  const [org, neighbour] = [ids["org 1"], await ownerOf(it, ids["user 1"])];
  await it.upload(
    org,
    "import",
    csv("key,name,parent", 100, (no) => `big${no},Big ${no},`),
  );
  const principalId = await it.boss.crowd(org, "Crowd", 1000);
  const { items } = await it.boss.get(`/orgs?parentOrgId=${org}&limit=100`);
  await it.apply(items.map(({ id }: Json) => ({ op: "member.add", orgId: id, principalId, role: "viewer" })));
  const repeating = (count: number, work: (round: number, signal: AbortSignal) => Promise<unknown>) => async () => {
    const stop = new AbortController();
    const loops = upTo(count).map(async () => {
      for (let round = 0; !stop.signal.aborted; round++)
        await work(round, stop.signal).catch((error) => stop.signal.aborted || Promise.reject(error));
    });
    return (): Promise<unknown> => (stop.abort(), Promise.all(loops));
  };
  const opened = (head: string): Promise<Socket> =>
    new Promise((done) => {
      const text = head.replace("\r\n", ` HTTP/1.1\r\nhost: x\r\nauthorization: Bearer ${neighbour.token}\r\n`);
      const socket = connect(Number(new URL(neighbour.url).port), "127.0.0.1", () =>
        socket.write(text, () => done(socket)),
      );
      socket.on("error", () => {});
    });
  return {
    "twenty reports": repeating(20, async (_, signal) => {
      const headers = { authorization: `Bearer ${neighbour.token}` };
      const answer = await fetch(`${neighbour.url}/api/v1/orgs/${org}/access-review`, { headers, signal });
      expect((await answer.arrayBuffer()).byteLength).toBeGreaterThan(5e6);
    }),
    "edits of a role": repeating(1, (round) =>
      neighbour.call("PATCH", `/orgs/${org}/roles/${ids["role 1"]}`, { permissions: [`resource:act${round % 2}`] }),
    ),
    "2,000 feeds and 100 stalled uploads": async () => {
      const sockets: Socket[] = [];
      for (const no of upTo(2100)) {
        const upload = `POST /api/v1/orgs/${org}:import\r\ncontent-length: 1000000\r\n\r\nkey,`;
        sockets.push(await opened(no < 100 ? upload : `GET /api/v1/orgs/${org}/changes?cursor=now&wait=60\r\n\r\n`));
      }
      // It is answered after all that came before it.
      await neighbour.get(`/orgs/${org}/changes?cursor=now`);
      return async () => sockets.forEach((socket) => socket.destroy());
    },
  };
}

/** Empty for what was not measured. */
function ratio(own: number | undefined, baseline: number, most: number): string {
  return own ? judged(`${figure(own / baseline)}×`, own <= most * baseline) : "";
}

const vendors = {
  roots: async (): Promise<null> => null,
  siblings: ({ boss }: Installation): Promise<string> => boss.org(null, "Vendor"),
};

for (const [layout, vendorOf] of Object.entries(vendors)) {
  test(`a small tenant among ${layout}`, async () => {
    test.setTimeout(1_800_000);
    const results = await onEach(async (it) => {
      const vendor = await vendorOf(it);
      const ids = await addTenants(it, 0, 100, vendor);
      const asked = asks(await ownerOf(it, ids["user 0"]), ids, keyOf("1002", 0, vendor));
      const operator = {
        "The operator's read of it": [request(`/api/v1/orgs/${ids["org 0"]}`, it.boss.token, undefined, Boolean)],
      };
      const measure = (more: object = {}): ReturnType<typeof medians> => medians(it.server.url, { ...asked, ...more });
      await measure(operator);
      const few = await measure(operator);
      await addTenants(it, 100, 10_000, vendor);
      const many = await measure(operator);
      const busy: Record<string, Record<string, number>> = {};
      for (const [name, start] of Object.entries(await nuisances(it, ids))) {
        const stop = await start();
        busy[name] = await measure().finally(stop);
      }
      return { engine: it.engine, few, many, busy };
    });

    for (const { engine, few, many, busy } of results) {
      const columns = Object.keys(busy).map((name) => `Beside ${name}: at most 3×`);
      table(`A small tenant among 10,000 ${layout}, on ${engine}`, [
        "Work",
        "Time",
        "Against 100: at most 2×",
        ...columns,
      ]);
      for (const [name, time] of Object.entries(many)) {
        cells([
          name,
          duration(time),
          ratio(time, few[name], 2),
          ...Object.values(busy).map((it) => ratio(it[name], time, 3)),
        ]);
      }
    }
  });
}
