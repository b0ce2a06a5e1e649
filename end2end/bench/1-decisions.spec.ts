import { execFileSync } from "node:child_process";
import { setTimeout } from "node:timers/promises";

import { askCerbos, startCerbos } from "./cerbos";
import { type Question, uuid } from "./data";
import { each, test } from "./fixtures";
import { latency, load, type Measured, median, type Request, request } from "./load";
import { beside, duration, figure, judged, row, table } from "./report";
import { folder, type Site } from "./site";

const CONNECTIONS = 16;

const burst = (url: string, requests: Request[]): Promise<Measured> =>
  load(url, requests, CONNECTIONS, (_, seconds) => seconds < 2);

/** The contenders take turns, and each gets the medians of its rounds. */
async function inTurns(contenders: (() => Promise<Measured>)[]): Promise<{ perSecond: number; p99: number }[]> {
  const runs: Measured[][] = contenders.map(() => []);
  for (let round = 0; round < 5; round++) {
    for (const [index, run] of contenders.entries()) runs[index].push(await run());
  }
  return runs.map((all) => ({
    perSecond: median(all.map((it) => it.perSecond)),
    p99: median(all.map((it) => it.p99)),
  }));
}

/** Gives and takes a role that changes no answer, ten times a second, among the people who are asked about. */
async function whileGrantsChange(site: Site, role: string, work: () => Promise<Measured>): Promise<Measured> {
  const [admin, members] = [site.as(2), `/orgs/${uuid("org", site.data.subtrees[1].no)}/members`];
  let isOver = false;
  const change = async (): Promise<void> => {
    const started = performance.now();
    const turn = (no: number): Promise<void> => setTimeout(Math.max(0, started + 100 * no - performance.now()));
    for (let no = 0; !isOver; no += 2) {
      await turn(no);
      const principalId = uuid("principal", 21 + site.data.below(site.data.users - 20));
      const grant = await admin.post(members, { principalId, role });
      await turn(no + 1);
      await admin.call("DELETE", `${members}/${grant.id}`);
    }
  };
  return (await Promise.all([work().finally(() => (isOver = true)), change()]))[0];
}

function share(work: string, least: number, results: { own: number; quiet: number }[]): void {
  const rates = results.map(({ own }) => figure(own));
  const shares = results.map(({ own, quiet }) => judged(figure(own / quiet), own >= least * quiet));
  row(work, "", rates);
  row("… as a share of those plain decisions", `At least ${least}`, shares);
}

function plainPostgres(site: Site): number {
  const { users, size } = site.data;
  site.copyToPlainTables();
  const input = `\\set u random(1, ${users})\n\\set r random(1, ${10 * size})
    SELECT EXISTS (SELECT FROM resources r JOIN plain.orgs o ON o.no = r.org_no, principals p JOIN grants g ON g.principal_id = p.id
      JOIN plain.orgs h ON h.no = g.org_no WHERE r.no = :r AND p.no = :u AND o.path <@ h.path);`;
  const words = [...`-n -M prepared -c ${CONNECTIONS} -T 3 -f -`.split(" "), site.database];
  return Number(/tps = ([\d.]+)/.exec(execFileSync("pgbench", words, { input, encoding: "utf8" }))?.[1]);
}

async function batches(site: Site, questions: Question[]): Promise<{ own: number; baseline: number }> {
  const singles = questions.slice(0, 3000).map((question) => site.ask(question));
  const hundreds = Array.from({ length: 500 }, (_, batch) =>
    site.askAll(questions.slice(100 * batch, 100 * batch + 100)),
  );
  return { baseline: await latency(site.url, singles, 3000), own: await latency(site.url, hundreds, 500) };
}

test("decisions", async ({ sites }) => {
  const { data } = sites[0];
  const questions = data.questions(100_000);
  const asked = questions.map((question) => sites[0].ask(question));
  const cold = await each(sites, ({ url }) => load(url, asked, CONNECTIONS, (sent) => sent < asked.length));

  const cerbos = await startCerbos(folder);
  const ofCerbos = questions.map((question) => askCerbos(data, question));
  const ofHealth = [request("/healthz", "none", undefined, (body) => body === "ok\n")];
  const [rival, health, ...own] = await inTurns([
    () => burst(cerbos.url, ofCerbos),
    () => burst(sites[0].url, ofHealth),
    ...sites.map((site) => () => burst(site.url, asked)),
  ]).finally(() => cerbos.child.kill());

  table("Decisions");
  const rates = own.map(({ perSecond }) => figure(perSecond));
  const multiples = [7, 4.5].map((least, index) => {
    const times = own[index].perSecond / rival.perSecond;
    return judged(`${figure(times)}×`, times >= least);
  });
  const tails = own.map(({ p99 }) => judged(duration(p99), p99 < rival.p99));
  row("Decisions a second", "", rates);
  row("… as a multiple of Cerbos's", "At least 7× on SQLite, 4.5× on PostgreSQL", multiples);
  row("Their 99th percentile", "Lower than Cerbos's", tails);
  row("Cerbos's decisions a second", "", [figure(rival.perSecond)]);
  row("Cerbos's 99th percentile", "", [duration(rival.p99)]);
  row("`/healthz` a second", "", [figure(health.perSecond), ""]);
  row("One-query decisions a second in plain SQL", "", ["", figure(plainPostgres(sites[1]))]);
  const coldRates = cold.map(({ perSecond }) => figure(perSecond));
  row("Decisions a second among the first 100,000 after a start", "", coldRates);
  beside("A batch of 100", "a single one", 10, await each(sites, (site) => batches(site, questions)));

  const checks = questions.map((question) => sites[0].check(question));
  const results = await each(sites, async (site) => {
    const harmless = { name: "Sees orgs", permissions: ["org:read"] };
    const role = (await site.as(1).post(`/orgs/${uuid("org", data.company.no)}/roles`, harmless)).id;
    for (const requests of [asked, checks]) await load(site.url, requests, CONNECTIONS, (sent) => sent < asked.length);
    const runs = await inTurns([
      () => burst(site.url, asked),
      () => whileGrantsChange(site, role, () => burst(site.url, asked)),
      () => burst(site.url, checks),
    ]);
    const [quiet, changing, checked] = runs.map(({ perSecond }) => perSecond);
    return { changing: { own: changing, quiet }, checked: { own: checked, quiet } };
  });
  const changing = results.map((it) => it.changing);
  const checked = results.map((it) => it.checked);
  const plain = changing.map(({ quiet }) => figure(quiet));
  row("Plain decisions a second, in turns with the next two", "", plain);
  share("Decisions a second while ten grants change a second", 0.8, changing);
  share("`/check` a second, which gives the reasons", 0.4, checked);
});
