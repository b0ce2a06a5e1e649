import { expect } from "@playwright/test";

import { Api } from "../support/api";
import { token } from "./backup";
import { uuid } from "./data";
import { each, test } from "./fixtures";
import { latency, median, request, timed } from "./load";
import { beside, type Compared, table } from "./report";
import type { Site } from "./site";

const ROUNDS = 7;
const UPSERTED = 1000;

async function filter(site: Site): Promise<Compared> {
  const { company, subtrees } = site.data;
  const index = subtrees.findIndex((org) => org.orgs === 10_000);
  const question = { subject: { type: "user", id: `u${2 + index}` }, action: { name: "read" } };
  const path = `/orgs/${uuid("org", company.no)}:filter`;
  expect((await site.as(2).post(path, question)).orgs).toHaveLength(10_000);

  const top = subtrees[index].line.join(".");
  const id = site.engine === "SQLite" ? "hex(id)" : "id";
  const query = `SELECT ${id} FROM orgs WHERE path >= '${top}.' AND path < '${top}/' AND deleted_with IS NULL`;
  const asked = request(`/api/v1${path}`, token(2), question, (body) => body.length > 10_000 * 38);
  return { own: await latency(site.url, [asked], 21), baseline: median(site.sql("", Array(21).fill(query))) };
}

/** Copies the newest resources into the same table, under other numbers, ids and keys. */
function bareInsert(site: Site): number {
  const id = site.engine === "SQLite" ? "randomblob(16)" : "gen_random_uuid()";
  const staged = `CREATE TEMP TABLE staged AS SELECT no + ${UPSERTED} AS no, ${id} AS id, org_no, type, name, name_key, 'c' || key AS key,
      attributes, created_at, updated_at FROM resources WHERE no > (SELECT max(no) FROM resources) - ${UPSERTED} ORDER BY 1`;
  const insert =
    "INSERT INTO resources (no, id, org_no, type, name, name_key, key, attributes, created_at, updated_at) SELECT * FROM staged";
  return site.sql(staged, [insert, "DELETE FROM resources WHERE no IN (SELECT no FROM staged)"])[0];
}

async function upsert(site: Site): Promise<Compared> {
  const [own, bare]: number[][] = [[], []];
  const path = `/orgs/${uuid("org", site.data.subtrees[1].no)}/resources:upsert`;
  for (let round = 0; round < ROUNDS; round++) {
    const item = (no: number): object => ({ type: "document", key: `upserted ${round} ${no}`, name: site.data.name() });
    const items = Array.from({ length: UPSERTED }, (_, no) => item(no));
    own.push(await timed(async () => expect((await site.as(2).post(path, { items })).created).toBe(UPSERTED)));
    bare.push(bareInsert(site));
  }
  return { own: median(own), baseline: median(bare) };
}

async function joining(site: Site): Promise<Compared> {
  const [boss, org] = [site.as(1), uuid("org", site.data.company.no)];
  const directory = new Api(site.url, (await boss.post(`/orgs/${org}/directory/tokens`)).secret);
  const [scim, groups, times]: [string, string[], number[][]] = [`/orgs/${org}/scim/v2`, [], [[], []]];
  for (const size of [10, 10_000]) {
    const { id } = await directory.post(`${scim}/Groups`, { displayName: `Group of ${size}` });
    const join = (no: number): object => ({
      op: "group.addMember",
      groupId: id,
      principalId: uuid("principal", 21 + no),
    });
    const operations = Array.from({ length: size }, (_, no) => join(no));
    while (operations.length > 0) await boss.post("/plans:apply", { operations: operations.splice(0, 1000) });
    await boss.grant(uuid("org", site.data.mover.no), id, "viewer");
    groups.push(`${scim}/Groups/${id}`);
  }
  for (let round = 0; round < 3 * ROUNDS; round++) {
    const { id } = await directory.post(`${scim}/Users`, { userName: `joiner-${round}` });
    const patch = (op: string): object => ({ Operations: [{ op, path: "members", value: [{ value: id }] }] });
    for (const [index, group] of groups.entries()) {
      times[index].push(await timed(() => directory.call("PATCH", group, patch("Add"))));
      await directory.call("PATCH", group, patch("Remove"));
    }
  }
  return { own: median(times[1]), baseline: median(times[0]) };
}

test("applications", async ({ sites }) => {
  table("Applications");
  beside("A filter for an administrator of 10,000 orgs", "the bare query", 3, await each(sites, filter));
  beside("Upserting 1,000 resources", "a bare insert", 5, await each(sites, upsert));
  beside(
    "Adding a member to a group of 10,000, by SCIM",
    "adding one to a group of ten",
    2,
    await each(sites, joining),
  );
});
