// The limits of docs/api.md, each at its edge, with the server's peak memory.

/* eslint playwright/no-standalone-expect: off -- the cases run inside the tests below */
import { expect, test } from "@playwright/test";

import type { Json } from "../support/api";
import { csv, type Installation, onEach, upTo } from "./installation";
import { timed } from "./load";
import { duration, figure, judged, row, table } from "./report";

type Measure = (name: string, work: () => Promise<unknown>) => Promise<void>;

/** With names so long that the most rows come near the most bytes. */
function orgs(count: number): ReturnType<typeof csv> {
  const name = (no: number): string => `Unit ${no} `.padEnd(112, "x");
  return csv("key,name,parent", count, (no) => `k${no},${name(no)},${no < 10 ? "" : `k${no >> 3}`}`);
}

async function bytesOf({ boss }: Installation, path: string): Promise<number> {
  const answer = await boss.send("GET", path);
  expect(answer.status).toBe(200);
  let bytes = 0;
  for await (const piece of answer.body ?? []) bytes += piece.length;
  return bytes;
}

/** Each has a server of its own, so that none inherits what the allocator has kept. */
const cases: Record<string, (it: Installation, root: string, measure: Measure) => Promise<void>> = {
  async attributes(it, root, measure) {
    // Of all JSON, small numbers take the most room once parsed.
    const attributes = { list: Array(32_700).fill(0) };
    const resourceIds: string[] = [];
    for (const part of upTo(100)) {
      const items = upTo(10).map((no) => ({ key: `${part}-${no}`, name: "x".repeat(255), attributes }));
      resourceIds.push(
        ...(await it.boss.post(`/orgs/${root}/resources:upsert`, { items })).items.map((it: Json) => it.id),
      );
    }
    await measure("A page of 1,000 resources with 64 KiB of attributes each", () =>
      bytesOf(it, "/resources?limit=1000"),
    );
    const targetOrgId = await it.boss.org(root, "Target");
    await measure("Moving them all", async () => {
      expect((await it.boss.send("POST", "/resources:move", { resourceIds, targetOrgId })).status).toBe(200);
    });
  },

  async reports(it, root, measure) {
    await it.upload(
      root,
      "import",
      csv("key,name,parent", 200, (no) => `k${no},Unit ${no},`),
    );
    const users = upTo(10_000).map((no) => ({
      op: "user.create",
      name: `User ${no}`,
      email: `${no}@example.com`,
      ref: `u${no}`,
    }));
    const groupId = await it.boss.group(root, "Everyone", []);
    await it.apply(
      Object.values(await it.apply(users)).map((principalId) => ({ op: "group.addMember", groupId, principalId })),
    );
    const since = new Date().toISOString();
    const { items } = await it.boss.get(`/orgs?parentOrgId=${root}&limit=200`);
    await it.apply(
      items.map(({ id }: Json) => ({ op: "member.add", orgId: id, principalId: groupId, role: "viewer" })),
    );
    for (const [name, path] of [
      ["The access review of a group of 10,000 at 200 orgs", "access-review"],
      ["The same as of a past time", `access-review?asOf=${new Date().toISOString()}`],
      ["Its `access-changes` as CSV", `access-changes?format=csv&since=${since}`],
    ]) {
      await measure(name, async () => expect(await bytesOf(it, `/orgs/${root}/${path}`)).toBeGreaterThan(1e8));
    }
  },

  async orgs(it, root, measure) {
    const file = orgs(499_999);
    await measure("Importing 499,999 orgs, in 63 MiB", () => it.upload(root, "import", file));
    await measure("Exporting them", () => bytesOf(it, `/orgs/${root}/export`));
    await expect(it.undo()).rejects.toThrow("too many to undo");
  },

  async "an undo"(it, root, measure) {
    await it.upload(root, "import", orgs(250_000));
    await measure("Undoing an import of 250,000 orgs", () => it.undo());
  },

  async "a saved import"(it, root, measure) {
    await expect(it.upload(root, "import?saveAs=Larger", orgs(250_001))).rejects.toThrow("at most 250,000 steps");
    const file = orgs(250_000);
    let id = "";
    await measure(
      "Saving an import of 250,000 orgs as a plan",
      async () => ({ id } = await it.upload(root, "import?saveAs=Large", file)),
    );
    await measure("Reading that plan", () => bytesOf(it, `/plans/${id}`));
    await measure("Applying it", () => it.boss.post(`/plans/${id}:apply`, {}));
  },

  async cells(it, root, measure) {
    const more = upTo(997)
      .map((no) => `,c${no}`)
      .join("");
    const file = csv(`key,name,parent${more}`, 9999, (no) => `k${no},Unit ${no},${no ? "k0" : ""}${",ab".repeat(997)}`);
    await measure("Importing 1,000 columns and 10 million cells", () => it.upload(root, "import", file));
  },

  async "a filter and a log"(it, root, measure) {
    await it.apply(upTo(99_990).map((no) => ({ op: "org.create", parentOrgId: root, name: `Unit ${no}` })));
    const subject = { type: "user", id: "boss@example.com" };
    await measure("A filter of 99,991 orgs", () =>
      it.boss.post(`/orgs/${root}:filter`, { subject, action: { name: "read" } }),
    );
    await measure("An audit log of 99,991 events as CSV", () => bytesOf(it, `/orgs/${root}/audit?format=csv`));
  },

  async plans(it, root, measure) {
    const reviewers = (await Promise.all(upTo(50).map((no) => it.boss.person(`R${no}`, ["viewer", root])))).map(
      ({ id }) => id,
    );
    const operations = upTo(100).map(() => ({ op: "org.create", parentOrgId: root, name: "x".repeat(255) }));
    for (const no of upTo(1000))
      await it.boss.post(`/orgs/${root}/plans`, { name: `Plan ${no}`, operations, reviewers: no ? [] : reviewers });
    await measure("A page of 1,000 saved plans", () => bytesOf(it, "/plans?limit=1000"));
  },
};

for (const [title, run] of Object.entries(cases)) {
  test(`limits: ${title}`, async () => {
    test.setTimeout(1_800_000);
    const results = await onEach(async (it) => {
      const found: Record<string, string> = {};
      await run(it, await it.boss.org(null, "Root"), async (name, work) => {
        let time = NaN;
        const peak = await it.server.peakDuring(async () => (time = await timed(work)));
        found[name] = judged(`${duration(time)}, ${figure(peak)} MB`, peak <= 1000);
      });
      return found;
    });
    table(`At the limits: ${title}`);
    for (const name of Object.keys(results[0]))
      row(
        name,
        "At most 1,000 MB",
        results.map((found) => found[name]),
      );
  });
}
