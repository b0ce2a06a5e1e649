import { execFileSync } from "node:child_process";

import { token } from "./backup";
import { askCerbos, startCerbos } from "./cerbos";
import { type Org, uuid } from "./data";
import { each, figure, judged, row, test } from "./fixtures";
import { latency, load, type Measured, median, request, timed } from "./load";
import { folder, type Site } from "./site";

const CONNECTIONS = 16;

test("decisions", async ({ sites }) => {
  const [{ data }, cerbos] = [sites[0], await startCerbos(folder)];
  const questions = data.questions(100_000);
  const contenders = [
    ...sites.map((site) => ({ url: site.url, requests: questions.map((question) => site.ask(question)) })),
    { url: cerbos.url, requests: questions.map((question) => askCerbos(data, question)) },
    { url: sites[0].url, requests: [request("/healthz", "none", undefined, (body) => body === "ok\n")] },
  ];
  const runs: Measured[][] = contenders.map(() => []);
  const cold = await each(sites, ({ url }, index) =>
    load(url, contenders[index].requests, CONNECTIONS, (sent) => sent < questions.length),
  );
  try {
    for (let round = 0; round < 5; round++) {
      for (const [index, { url, requests }] of contenders.entries()) {
        runs[index].push(await load(url, requests, CONNECTIONS, (_, seconds) => seconds < 2));
      }
    }
  } finally {
    cerbos.child.kill();
  }
  const [rates, p99s] = (["perSecond", "p99"] as const).map((field) =>
    runs.map((all) => median(all.map((run) => run[field]))),
  );
  row(
    `Decisions a second. Cerbos: ${figure(rates[2])}. \`/healthz\`: ${figure(rates[3])}`,
    "5× Cerbos on SQLite, 3× on PostgreSQL",
    [5, 3].map((times, index) =>
      judged(`${figure(rates[index])}, ${figure(rates[index] / rates[2])}×`, rates[index] >= times * rates[2]),
    ),
  );
  row(
    `Their p99. Cerbos: ${figure(p99s[2])} ms`,
    "Lower than Cerbos",
    [0, 1].map((index) => judged(`${figure(p99s[index])} ms`, p99s[index] < p99s[2])),
  );
  row(
    "The first 100,000 after a start, a second",
    "",
    cold.map((run) => figure(run.perSecond)),
  );

  row(
    "A batch of 100",
    "At most 10 single ones",
    await each(sites, async (site, index) => {
      const batches = Array.from({ length: 500 }, (_, batch) =>
        site.askAll(questions.slice(100 * batch, 100 * batch + 100)),
      );
      const [single, batch] = [
        await latency(site.url, contenders[index].requests, 3000),
        await latency(site.url, batches, 500),
      ];
      return judged(`${figure(batch)} ms, ${figure(batch / single)} of ${figure(single)} ms`, batch <= 10 * single);
    }),
  );
});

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
  console.log(
    `${site.engine}, ${org.orgs} orgs${org.last ? ", sorting last" : ""}: ${times.map(figure).join(", ")} ms`,
  );
  return { worst: Math.max(...times), deepName };
}

const PLAIN_TABLES = `DROP SCHEMA IF EXISTS plain CASCADE; CREATE SCHEMA plain;
  CREATE TABLE plain.orgs AS SELECT no, parent_no, text2ltree(rtrim(path, '.')) AS path FROM orgs;
  CREATE TABLE plain.resources AS SELECT no, id, org_no, name_key AS name FROM resources;
  ALTER TABLE plain.orgs ADD PRIMARY KEY (no); CREATE INDEX ON plain.orgs USING gist (path); CREATE INDEX ON plain.orgs (parent_no);
  CREATE INDEX ON plain.resources (org_no); CREATE INDEX ON plain.resources (name, no);
  VACUUM ANALYZE plain.orgs, plain.resources`;

test("pages", async ({ sites }) => {
  const [{ subtrees, users, size }, postgres] = [sites[1].data, sites[1]];
  const results = await each(sites, async (site) => {
    const all = [];
    for (const org of subtrees) all.push(await pages(site, org));
    return all;
  });
  postgres.sql(PLAIN_TABLES, []);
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
  const worst = results.map((all) => Math.max(...all.map((result) => result.worst)));
  const ceiling = Math.max(...ltree);
  row(
    `The worst page of 50. \`ltree\`: ${figure(ceiling)} ms. Recursive CTE: ${figure(Math.max(...recursive))} ms`,
    "At most half of `ltree`",
    worst.map((time) => judged(`${figure(time)} ms, ${figure(time / ceiling)}×`, time <= ceiling / 2)),
  );
  row(
    `The same where no names sort last. \`ltree\`: ${figure(ltree[0])} ms`,
    "",
    results.map(
      (all) => `${figure(Math.max(...all.map((result, index) => (subtrees[index].last ? 0 : result.worst))))} ms`,
    ),
  );

  const input = `\\set u random(1, ${users})\n\\set r random(1, ${10 * size})
    SELECT EXISTS (SELECT FROM resources r JOIN plain.orgs o ON o.no = r.org_no, principals p JOIN grants g ON g.principal_id = p.id
      JOIN plain.orgs h ON h.no = g.org_no WHERE r.no = :r AND p.no = :u AND o.path <@ h.path);`;
  const printed = execFileSync(
    "pgbench",
    [...`-n -M prepared -c ${CONNECTIONS} -T 3 -f -`.split(" "), postgres.database],
    { input, encoding: "utf8" },
  );
  row("One-query decisions a second in plain PostgreSQL", "", [
    "",
    figure(Number(/tps = ([\d.]+)/.exec(printed)?.[1])),
  ]);
});

/** Milliseconds for each kind of request. */
const COSTS: Record<string, (site: Site) => Promise<number>> = {
  "a decision": async (site) => {
    const requests = site.data.questions(3000).map((question) => site.ask(question));
    await latency(site.url, requests, 3000);
    return latency(site.url, requests, 3000);
  },
  "a page of everything": async (site) => (await pages(site, site.data.company)).worst,
  "a page of 1,000 orgs": async (site) => (await pages(site, site.data.subtrees[3])).worst,
  "a name search": (site) => {
    const search = (name: string) =>
      request(`/api/v1/resources?q=${encodeURIComponent(name)}`, token(2), undefined, (body) => body.includes(name));
    return latency(site.url, site.data.resourceNames.slice(1000, 1100).map(search), 100);
  },
  "a create under a quota": async (site) => {
    const times: number[] = [];
    for (let no = 100; no < 200; no++)
      times.push(await timed(() => site.as(2).resource(uuid("org", site.data.size - no), "new")));
    return median(times);
  },
};

test("ten times the data", async ({ sites, tenth }) => {
  for (const [work, cost] of Object.entries(COSTS)) {
    row(
      `Ten times the data: ${work}`,
      "At most 1.5×",
      await each(sites, async (site, index) => {
        const runs: number[][] = [];
        for (let round = 0; round < 5; round++) runs.push([await cost(tenth[index]), await cost(site)]);
        const [small, large] = [0, 1].map((size) => median(runs.map((run) => run[size])));
        return judged(`${figure(large)} ms, ${figure(large / small)}×`, large <= 1.5 * small);
      }),
    );
  }
});
