// The code of docs/applications.md, compiled against a generated client and run on a table in PostgreSQL.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";

import pg from "pg";

import type { Json } from "../support/api";
import { test as base, expect, unattended } from "../support/fixtures";
import { project } from "../support/server";
import { expectToRun } from "../support/tools";

const test = base.extend<{ database: string }>({
  database: async ({}, use) => {
    const cluster = spawn(resolve(project, "scripts/postgres"), ["-c", "fsync=off"], {
      stdio: ["pipe", "pipe", "inherit"],
    });
    await use(String((await once(cluster.stdout, "data"))[0]).trim());
    cluster.stdin.end();
    await once(cluster, "exit");
  },
  variables: ({ database }, use) => use({ ...unattended, ORGTREE_DATABASE: database }),
});

function blocks(language: string): string {
  const guide = readFileSync(resolve(project, "docs/applications.md"), "utf8");
  return [...guide.matchAll(new RegExp("```" + language + "\n(.*?)```", "gs"))].map((block) => block[1]).join("");
}

test("the guide's code decides, filters, follows a merge, registers and signs up", async ({ boss, database, tree }) => {
  const tool = (name: string) => resolve(project, "end2end/node_modules/.bin", name);
  expectToRun(tool("openapi-typescript"), [`${boss.url}/api/v1/openapi.json`, "-o", "orgtree.d.ts"]);
  writeFileSync(test.info().outputPath("guide.ts"), blocks("ts"));
  expectToRun(tool("tsc"), ["--strict", "--module", "nodenext", "--types", "node", "--skipLibCheck", "guide.ts"]);

  /** Calls the guide's functions with no more rights than it asks for. */
  const application = async (role: string, scopes: string[]) => {
    const { id } = await boss.post(`/orgs/${tree.a}/service-accounts`, { name: role });
    await boss.grant(tree.a, id, role);
    const { secret } = await boss.post(`/users/${id}/tokens`, { name: "guide", scopes });
    const variables = { DATABASE_URL: database, ORGTREE_URL: boss.url, ORGTREE_TOKEN: secret, ORGTREE_ORG: tree.a };
    return (name: string, ...values: unknown[]): Json => {
      const call = `console.log(JSON.stringify(await (await import("./guide.js")).${name}(...${JSON.stringify(values)})))`;
      return JSON.parse(expectToRun("node", ["--input-type=module", "--eval", `${call}; process.exit()`], variables));
    };
  };
  const table = new pg.Client(database);
  await table.connect();
  await table.query(blocks("sql"));
  for (const [id, org] of Object.entries(tree))
    await table.query("INSERT INTO invoices VALUES ($1, $1, $2)", [id, org]);
  await table.end();

  const [ann, asking] = [await boss.person("Ann", ["editor", tree.b]), await application("viewer", ["decide"])];
  const expectAnnToRead = (ids: string[]): void => {
    const rows = ids.map((id) => ({ id }));
    expect([asking("invoicesOf", "ann@example.com"), asking("invoicesByTree", "ann@example.com")]).toEqual([
      rows,
      rows,
    ]);
    expect([...Object.keys(tree), "z"].filter((id) => asking("may", "ann@example.com", "read", id))).toEqual(ids);
  };
  await boss.post(`/orgs/${tree.e}/policies`, { kind: "deny", permissions: ["resource:read"] });
  expectAnnToRead(["b", "d"]);

  const [registered] = (await application("editor", ["write"]))("register", ["c"]);
  await boss.post(`/resources/${registered.id}/shares`, { principalId: ann.id, role: "viewer" });
  await boss.post("/plans:apply", { operations: [{ op: "org.merge", orgId: tree.d, intoOrgId: tree.b }] });
  expectAnnToRead(["b", "c"]);
  (await application("admin", ["read"]))("followMerges");
  expectAnnToRead(["b", "c", "d"]);

  const shop = await application("admin", ["write", "provision"]);
  const customer = shop("signUp", "order-1", "ben@example.com", "Ben's");
  expect(shop("signUp", "order-1", "ben@example.com", "Ben's")).toBe(customer);
  expect(await boss.names("/orgs?q=ben")).toEqual(["Ben's"]);
  expect(await boss.roles(customer)).toEqual(["ben@example.com admin"]);
});
