import { expect } from "@playwright/test";

import { type Org, uuid } from "./data";
import { each, test } from "./fixtures";
import { median, timed } from "./load";
import { beside, type Compared, duration, figure, memory, row, table } from "./report";
import type { Site } from "./site";

/** The time of some work, and the server's peak memory during it. */
async function weighed(site: Site, work: () => Promise<unknown>): Promise<{ time: number; peak: number }> {
  let time = NaN;
  const peak = await site.peakDuring(async () => (time = await timed(work)));
  return { time, peak };
}

async function review(site: Site): Promise<void> {
  const answer = await site.as(2).send("GET", `/orgs/${uuid("org", site.data.company.no)}/access-review`);
  expect((await answer.text()).split("\r\n").length).toBeGreaterThan(2 * site.data.size);
}

/** As many rows as a preview must read at least. */
function bareHoldings(site: Site, org: Org): number {
  const top = org.line.join(".");
  const within = `o.path >= '${top}.' AND o.path < '${top}/'`;
  const id = (column: string): string => (site.engine === "SQLite" ? `hex(${column})` : column);
  const query = `SELECT ${id("g.principal_id")}, g.role, o.path FROM grants g JOIN orgs o ON o.no = g.org_no WHERE ${within}
    UNION ALL SELECT ${id("s.principal_id")}, s.role, o.path FROM shares s JOIN resources r ON r.no = s.resource_no
    JOIN orgs o ON o.no = r.org_no WHERE ${within}`;
  return median(site.sql("", Array(3).fill(query)));
}

async function cascade(site: Site, org: Org, rounds: number): Promise<Compared & { peak: number }> {
  const times: number[] = [];
  const preview = async (): Promise<void> => {
    const { summary } = await site.as(1).post(`/orgs/${uuid("org", org.no)}:previewDelete`, { cascade: true });
    expect(summary.lose).toBeGreaterThan(org.orgs / 4);
  };
  const peak = await site.peakDuring(async () => {
    while (times.length < rounds) times.push(await timed(preview));
  });
  return { own: median(times), baseline: bareHoldings(site, org), peak };
}

/** Returns what previews a move by which 2,000 people lose 400 resources that are shared with the moved org. */
async function widelyShared(site: Site): Promise<() => Promise<number>> {
  const boss = site.as(1);
  const root = await boss.org(null, "Widely shared");
  const [from, to, owner] = [await boss.org(root, "From"), await boss.org(root, "To"), await boss.org(root, "Owner")];
  const moved = await boss.org(from, "Moved");
  const items = Array.from({ length: 400 }, (_, no) => ({ type: "document", key: `${no}`, name: `Shared ${no}` }));
  const resources: { id: string }[] = (await boss.post(`/orgs/${owner}/resources:upsert`, { items })).items;
  const operations = [
    ...resources.map(({ id }) => ({ op: "share.create", resourceId: id, orgId: moved, role: "viewer" })),
    ...Array.from({ length: 2000 }, (_, no) => ({
      op: "member.add",
      orgId: from,
      principalId: uuid("principal", 21 + no),
      role: "viewer",
    })),
  ];
  while (operations.length > 0) await boss.post("/plans:apply", { operations: operations.splice(0, 400) });
  return async () => {
    const text = await (await boss.send("POST", `/orgs/${moved}:previewMove`, { newParentOrgId: to })).text();
    expect(JSON.parse(text).summary.lose).toBe(2000);
    return Buffer.byteLength(text);
  };
}

test("large answers", async ({ sites }) => {
  const { company, subtrees } = sites[0].data;
  const peaks = (results: { peak: number }[]): number[] => results.map(({ peak }) => peak);
  const times = (results: { time: number }[]): string[] => results.map(({ time }) => duration(time));
  table("Large answers");
  const reviews = await each(sites, (site) => weighed(site, () => review(site)));
  row("The access review of everything", "", times(reviews));
  memory("Peak memory during it", 150, peaks(reviews));

  const sizes: string[] = [];
  const shared = await each(sites, async (site) => {
    const preview = await widelyShared(site);
    return weighed(site, async () => sizes.push(`${figure((await preview()) / 1e6)} MB`));
  });
  row("A preview for 2,000 people with 400 shares", "", times(shared));
  row("The size of its answer", "", sizes);
  memory("Peak memory during it", 150, peaks(shared));

  const bare = "a bare query for the grants and shares there";
  const some = await each(sites, (site) => cascade(site, subtrees[4], 3));
  beside("Preview of deleting 10,000 orgs", bare, 10, some);
  const before = sites.map((site) => site.peakMemory);
  beside("Preview of deleting everything", bare, 10, await each(sites, (site) => cascade(site, company, 1)));
  const after = sites.map((site) => site.peakMemory);
  memory("Peak memory through the benchmark, before that last preview", 200, before);
  memory("Peak memory through the whole benchmark", 200, after);
});
