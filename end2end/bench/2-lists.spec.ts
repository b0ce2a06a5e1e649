import { token } from "./backup";
import { type Org, RARE_TYPE, uuid } from "./data";
import { each, test } from "./fixtures";
import { latency, median, request, timed } from "./load";
import { beside, duration, row, table } from "./report";
import type { Site } from "./site";

/** The first page, and one up to 5,000 items in, for the root's owner and for the subtree's own administrator. */
async function pages(site: Site, org: Org): Promise<{ worst: number; deepName: string }> {
  const path = `/orgs/${uuid("org", org.no)}/resources`;
  let [cursor, deepName] = ["", ""];
  for (let left = Math.min(5000, org.resources - 51); left > 0; left -= 1000) {
    const page = await site.as(1).get(`${path}?limit=${Math.min(left, 1000)}&cursor=${cursor}`);
    [cursor, deepName] = [page.nextCursor, page.items.at(-1).name];
  }
  const isFull = (body: string): boolean => JSON.parse(body).items.length === 50;
  const times: number[] = [];
  for (const user of [1, 2 + site.data.subtrees.indexOf(org)]) {
    for (const from of ["", cursor])
      times.push(
        await latency(site.url, [request(`/api/v1${path}?cursor=${from}`, token(user), undefined, isFull)], 9),
      );
  }
  return { worst: Math.max(...times), deepName };
}

test("pages", async ({ sites }) => {
  const [{ subtrees }, postgres] = [sites[1].data, sites[1]];
  const results = await each(sites, async (site) => {
    const all = [];
    for (const org of subtrees) all.push(await pages(site, org));
    return all;
  });
  postgres.copyToPlainTables();
  const worstOf = (query: (org: Org) => string, last: boolean): number => {
    const statements = subtrees.flatMap((org, index) =>
      org.last !== last
        ? []
        : ["", results[0][index].deepName].map(
            (after) => `${query(org)} AND r.name > '${after}' ORDER BY r.name, r.no LIMIT 50`,
          ),
    );
    return Math.max(...statements.map((statement) => median(postgres.sql("SET jit = off", Array(3).fill(statement)))));
  };
  const byPath = ({ line }: Org): string =>
    `SELECT r.* FROM plain.resources r JOIN plain.orgs o ON o.no = r.org_no WHERE o.path <@ '${line.join(".")}'`;
  const byParent = ({
    no,
  }: Org): string => `WITH RECURSIVE t AS (SELECT CAST(${no} AS BIGINT) AS no UNION ALL SELECT o.no FROM plain.orgs o JOIN t ON o.parent_no = t.no)
      SELECT r.* FROM plain.resources r JOIN t ON t.no = r.org_no WHERE TRUE`;
  const [ltree, recursive] = [byPath, byParent].map((query) => [worstOf(query, false), worstOf(query, true)]);
  table("Lists");
  const worst = (last: boolean): number[] =>
    results.map((all) => Math.max(...all.filter((_, index) => subtrees[index].last === last).map((it) => it.worst)));
  row("The worst page of 50 resources", "", worst(false).map(duration));
  row("The same page by `ltree`, in plain SQL", "", ["", duration(ltree[0])]);
  const sortingLast = worst(true).map((own) => ({ own, baseline: Math.max(...ltree) }));
  beside("The worst page where a subtree's names all sort last", "`ltree`", 0.5, sortingLast);
  row("The same page by `ltree`", "", ["", duration(Math.max(...ltree))]);
  row("The same page by a recursive CTE", "", ["", duration(Math.max(...recursive))]);
});

test("a rare type", async ({ sites }) => {
  const company = `/api/v1/orgs/${uuid("org", sites[0].data.company.no)}`;
  const hasSome = (body: string): boolean => body.includes('"id"');
  const kinds = {
    "A page of a rare type": (type: string) =>
      request(`${company}/resources?type=${type}`, token(2), undefined, hasSome),
    "An AuthZEN search for a rare type": (type: string) => {
      const question = { subject: { type: "user", id: "u2" }, action: { name: "read" }, resource: { type } };
      return request(`${company}/access/v1/search/resource`, token(2), question, hasSome);
    },
  };
  for (const [work, ask] of Object.entries(kinds)) {
    const results = await each(sites, async ({ url }) => ({
      own: await latency(url, [ask(RARE_TYPE)], 21),
      baseline: await latency(url, [ask("document")], 21),
    }));
    beside(work, "one for the common type", 3, results);
  }
});

/** Milliseconds for each kind of request. */
const COSTS: Record<string, (site: Site) => Promise<number>> = {
  "A decision": async (site) => {
    const requests = site.data.questions(3000).map((question) => site.ask(question));
    await latency(site.url, requests, 3000);
    return latency(site.url, requests, 3000);
  },
  "A page of everything": async (site) => (await pages(site, site.data.company)).worst,
  "A page of 1,000 orgs": async (site) => (await pages(site, site.data.subtrees[3])).worst,
  "A name search": (site) => {
    const search = (name: string) =>
      request(`/api/v1/resources?q=${encodeURIComponent(name)}`, token(2), undefined, (body) => body.includes(name));
    return latency(site.url, site.data.resourceNames.slice(1000, 1100).map(search), 100);
  },
  "A create under a quota": async (site) => {
    const times: number[] = [];
    for (let no = 100; no < 200; no++)
      times.push(await timed(() => site.as(2).resource(uuid("org", site.data.size - no), "new")));
    return median(times);
  },
};

test("ten times the data", async ({ sites, tenth }) => {
  table("Ten times the data");
  for (const [work, cost] of Object.entries(COSTS)) {
    const results = await each(sites, async (site, index) => {
      const runs: number[][] = [];
      for (let round = 0; round < 5; round++) runs.push([await cost(tenth[index]), await cost(site)]);
      return { own: median(runs.map((run) => run[1])), baseline: median(runs.map((run) => run[0])) };
    });
    beside(work, "that with a tenth of the data", 1.5, results);
  }
});
