import { execFileSync } from "node:child_process";

import { expect } from "@playwright/test";

import { Api, PASSWORD } from "../support/api";
import { token as tokenOf } from "./backup";
import { uuid } from "./data";
import { each, test } from "./fixtures";
import { load, median, request, timed } from "./load";
import { beside, cells, type Compared, duration, figure, judged, memory, row, table } from "./report";
import type { Site } from "./site";

const IMPORTED = 100_000;

/** There and back, as the company's delegated administrator. Returns the time of each preview with its commit. */
async function moves(site: Site, count: number): Promise<number[]> {
  const [{ mover, homes }, admin, times]: [Site["data"], ReturnType<Site["as"]>, number[]] = [
    site.data,
    site.as(2),
    [],
  ];
  for (let move = 1; move <= count; move++) {
    const [org, newParentOrgId] = [`/orgs/${uuid("org", mover.no)}`, uuid("org", homes[move % 2].no)];
    times.push(
      await timed(async () => {
        const { token } = await admin.post(`${org}:previewMove`, { newParentOrgId });
        await admin.post(`${org}:move`, { newParentOrgId, previewToken: token });
      }),
    );
  }
  return times;
}

/** The time of each preview of a role for the large group, in the subtree that is moved. */
async function crowdPreviews(site: Site, count: number): Promise<number[]> {
  const { crowd, mover, users } = site.data;
  const grant = {
    op: "member.add",
    orgId: uuid("org", mover.no),
    principalId: uuid("principal", crowd),
    role: "admin",
  };
  const times: number[] = [];
  while (times.length < count) {
    times.push(
      await timed(async () => {
        const { summary } = await site.as(2).post("/plans:preview", { operations: [grant] });
        const { gain, change } = summary as { gain: number; change: number };
        expect(gain + change).toBeGreaterThan(0.99 * (users / 5));
      }),
    );
  }
  return times;
}

function bareMoves(site: Site, count: number): number[] {
  const paths = site.data.homes.map((home) => [...home.line, site.data.mover.no].join("."));
  const rewrite = (from: string, to: string): string =>
    `UPDATE orgs SET path = '${to}' || substr(path, ${from.length + 1}) WHERE path >= '${from}.' AND path < '${from}/'`;
  return site.sql(
    "",
    Array.from({ length: count }, (_, move) => rewrite(paths[move % 2], paths[1 - (move % 2)])),
  );
}

/** Returns what sends the file, into a new tree. */
async function importer(site: Site, prefix: string): Promise<() => Promise<void>> {
  const [boss, { data }] = [site.as(1), site];
  const line = (no: number): string => `${prefix}${no},${data.name()},${no < 10 ? "" : prefix + data.below(no)}\n`;
  const body = `key,name,parent\n${Array.from({ length: IMPORTED }, (_, no) => line(no)).join("")}`;
  const url = `${site.url}/api/v1/orgs/${await boss.org(null, prefix)}:import?onProblem=repair`;
  return async () => {
    const response = await fetch(url, { method: "POST", headers: { authorization: `Bearer ${boss.token}` }, body });
    expect(await response.json()).toMatchObject({ created: IMPORTED });
  };
}

/** Copies the newest tree into the same table, under other numbers, ids and keys. */
function bareInsert(site: Site): number {
  const [id, shift] = [site.engine === "SQLite" ? "randomblob(16)" : "gen_random_uuid()", 2 * IMPORTED];
  const staged = `CREATE TEMP TABLE staged AS SELECT no + ${shift} AS no, ${id} AS id, parent_no, root_no, '9' || path AS path, name, name_key,
      'c' || key AS key, created_at FROM orgs WHERE root_no = (SELECT max(root_no) FROM orgs) AND parent_no IS NOT NULL ORDER BY 1`;
  const insert =
    "INSERT INTO orgs (no, id, parent_no, root_no, path, name, name_key, key, created_at) SELECT * FROM staged";
  return site.sql(staged, [insert, "DELETE FROM orgs WHERE no IN (SELECT no FROM staged)"])[0];
}

/** The p99 of decisions while some work runs, beside that without it. */
async function disturbance(site: Site, work: () => Promise<unknown>): Promise<Compared> {
  const requests = site.data.questions(20_000).map((question) => site.ask(question));
  await load(site.url, requests, 16, (sent) => sent < requests.length);
  const idle = (await load(site.url, requests, 16, (_, seconds) => seconds < 2)).p99;
  let isBusy = true;
  const [{ p99 }] = await Promise.all([
    load(site.url, requests, 16, () => isBusy),
    work().finally(() => (isBusy = false)),
  ]);
  return { own: p99, baseline: idle };
}

/** Returns what signs in, makes a token and provisions a user in a tree of its own, each with its name. */
async function accountWrites(site: Site): Promise<[string, () => Promise<unknown>][]> {
  const boss = site.as(1);
  const root = await boss.org(null, "Neighbour");
  const person = await boss.person("Neighbour", ["admin", root]);
  await person.post("/me/password", { newPassword: PASSWORD });
  const directory = new Api(site.url, (await boss.post(`/orgs/${root}/directory/tokens`)).secret);
  let users = 0;
  return [
    ["A sign-in", () => person.post("/session", { email: "neighbour@example.com", password: PASSWORD })],
    ["A new token", () => person.post(`/users/${person.id}/tokens`, { name: "Key" })],
    ["A user by SCIM", () => directory.post(`/orgs/${root}/scim/v2/Users`, { userName: `n${users++}@example.com` })],
  ];
}

/** The times of each write, taken in turns for as long as `goesOn` says. */
async function inTurns(writes: (() => Promise<unknown>)[], goesOn: (rounds: number) => boolean): Promise<number[][]> {
  const times = writes.map((): number[] => []);
  while (goesOn(times[0].length)) {
    for (const [index, write] of writes.entries()) times[index].push(await timed(write));
  }
  return times;
}

/** Of single resources, in one tree and so under one lock. */
async function createsASecond(site: Site, writers: number): Promise<number> {
  const creates = Array.from({ length: 1000 }, (_, no) => {
    const path = `/api/v1/orgs/${uuid("org", site.data.size - no)}/resources`;
    return request(path, tokenOf(2), { name: site.data.name() }, (body) => body.includes('"id"'));
  });
  return (await load(site.url, creates, writers, (_, seconds) => seconds < 3)).perSecond;
}

/** Each changes one row, so it is the disk that they wait for. */
function commitsASecond(site: Site): number {
  const updates = Array.from({ length: 300 }, (_, no) => `UPDATE orgs SET version = version + 1 WHERE no = ${no + 1}`);
  return (1000 * updates.length) / site.sql("", updates).reduce((all, time) => all + time);
}

test("creates", async ({ sites }) => {
  // What earlier rows have written would otherwise still be on its way to the disk.
  execFileSync("sync");
  table("Writes");
  row("Single creates a second, by one writer", "", (await each(sites, (site) => createsASecond(site, 1))).map(figure));
  row("Single creates a second, by sixteen", "", (await each(sites, (site) => createsASecond(site, 16))).map(figure));
  row("Bare commits a second, by one writer", "", sites.map(commitsASecond).map(figure));
});

test("moves", async ({ sites }) => {
  const moved = await each(sites, async (site) => {
    const [bare, own]: number[][] = [[], []];
    for (let round = 0; round < 3; round++) {
      bare.push(...bareMoves(site, 2));
      own.push(...(await moves(site, 2)));
    }
    return { own: median(own), baseline: median(bare) };
  });
  beside("Preview and commit of a 10,000-org move", "the bare rewrite", 2, moved);
  const crowded = await each(sites, async (site, index) => ({
    own: median(await crowdPreviews(site, 7)),
    baseline: moved[index].own,
  }));
  beside("Preview of a grant to a group of 10,000", "that move", 1, crowded);
  const disturbed = await each(sites, (site) => disturbance(site, () => moves(site, 6)));
  beside("Decisions' 99th percentile during such moves", "that when idle", 5, disturbed);
});

test("imports", async ({ sites }) => {
  const peaks: number[] = [];
  const imported = await each(sites, async (site) => {
    const send = await importer(site, "a");
    let own = NaN;
    peaks.push(await site.peakDuring(async () => (own = await timed(send))));
    return { own, baseline: bareInsert(site) };
  });
  beside("Importing 100,000 orgs", "a bare insert", 5, imported);
  memory("Peak memory during that import", 150, peaks);
  const disturbed = await each(sites, async (site) => disturbance(site, await importer(site, "b")));
  beside("Decisions' 99th percentile during such an import", "that when idle", 5, disturbed);
});

// SQLite has one writer, so there an import holds up every other write.
test("accounts beside an import", async ({ sites }) => {
  const site = sites.find(({ engine }) => engine === "PostgreSQL")!;
  const [named, send] = [await accountWrites(site), await importer(site, "c")];
  const writes = named.map(([, write]) => write);
  const quiet = await inTurns(writes, (rounds) => rounds < 30);
  let isImporting = true;
  const [busy] = await Promise.all([inTurns(writes, () => isImporting), send().finally(() => (isImporting = false))]);
  table("Accounts on PostgreSQL, while another tree imports 100,000 orgs", [
    "Work",
    "Quiet",
    "Meanwhile",
    "Slowest",
    "Target: at most 3×",
  ]);
  for (const [index, [name]] of named.entries()) {
    const [before, during] = [median(quiet[index]), median(busy[index])];
    const times = [before, during, Math.max(...busy[index])].map(duration);
    cells([name, ...times, judged(`${figure(during / before)}×`, during <= 3 * before)]);
  }
});
