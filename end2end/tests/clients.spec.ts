// Other people's tools, given only what the server says of itself.

import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";

import { expect, test } from "../support/fixtures";
import { project } from "../support/server";

/** Runs a tool in the test's own folder, and returns what it printed. */
function expectToRun(tool: string, words: string[], variables: Record<string, string> = {}): string {
  const cwd = test.info().outputDir;
  mkdirSync(cwd, { recursive: true });
  const env = { PATH: process.env.PATH, ...variables };
  const { status, stdout, stderr, error } = spawnSync(tool, words, { cwd, env, encoding: "utf8", maxBuffer: 1 << 26 });
  expect(status, `${tool}: ${error ?? ""}${stdout}${stderr}`).toBe(0);
  return stdout;
}

test("the guide's program compiles against a generated client, and runs", async ({ boss, tree }) => {
  await boss.person("Ann", ["editor", tree.b]);
  const application = await boss.post(`/orgs/${tree.b}/service-accounts`, { name: "Application" });
  await boss.post(`/orgs/${tree.b}/members`, { principalId: application.id, role: "editor" });
  const { secret } = await boss.post(`/users/${application.id}/tokens`, { name: "guide" });

  const tool = (name: string) => resolve(project, "end2end/node_modules/.bin", name);
  expectToRun(tool("openapi-typescript"), [`${boss.url}/api/v1/openapi.json`, "-o", "orgtree.d.ts"]);
  const guide = readFileSync(resolve(project, "docs/applications.md"), "utf8");
  const blocks = [...guide.matchAll(/```ts\n(.*?)```/gs)].map((block) => block[1]);
  writeFileSync(test.info().outputPath("guide.ts"), blocks.join(""));
  expectToRun(tool("tsc"), ["--strict", "--module", "nodenext", "--types", "node", "--skipLibCheck", "guide.ts"]);
  const variables = { ORGTREE_URL: boss.url, ORGTREE_TOKEN: secret, ORGTREE_ORG: tree.b };
  expect(expectToRun("node", ["guide.js"], variables)).toBe("true\n[ 'invoice-17' ]\n");
});

test("Schemathesis finds no server error, and no answer that breaks the schema", async ({ boss }) => {
  test.setTimeout(900_000);
  await boss.post("/orgs:createSample");
  // Real ids take it past the 404s.
  const [org, resource] = [
    (await boss.get("/orgs?q=engineering")).items[0],
    (await boss.get("/resources?q=churn")).items[0],
  ];
  const group = await boss.post(`/orgs/${org.id}/groups`, { name: "Group" });
  const { id } = await boss.person("Target");
  const robot = await boss.post(`/orgs/${org.id}/service-accounts`, { name: "Robot" });
  const ids = {
    "/orgs/": org.id,
    "/resources/": resource.id,
    "/groups/": group.id,
    "/users/": id,
    "/service-accounts/": robot.id,
  };
  const operations = Object.entries(ids).map(
    ([path, id]) =>
      `[[operations]]\ninclude-name-regex = "^(GET|POST|PUT|PATCH) /api/v1${path}"\nparameters = { "path.id" = "${id}" }\n`,
  );
  mkdirSync(test.info().outputDir, { recursive: true });
  writeFileSync(
    test.info().outputPath("schemathesis.toml"),
    ['[parameters]\n"query.wait" = 0\n', ...operations].join(""),
  );
  const checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance";
  const report = expectToRun(resolve(project, "end2end/.venv/bin/schemathesis"), [
    ...["run", `${boss.url}/api/v1/openapi.json`, "--url", boss.url, "--header", `Authorization: Bearer ${boss.token}`],
    ...["--seed", "20260101", "--max-examples", "10", "--phases", "coverage,fuzzing", "--checks", checks],
    ...["--suppress-health-check", "all", "--generation-database", "none", "--max-redirects", "1", "--no-color"],
  ]);
  expect(report).toMatch(/\d{4} generated/);
});

test("scim2-tester finds nothing wrong, and skips nothing", async ({ boss, tree }) => {
  const { secret } = await boss.post(`/orgs/${tree.b}/directory/tokens`);
  const { url } = await boss.get(`/orgs/${tree.b}/directory`);
  const words = ["--url", url, "--header", `Authorization: Bearer ${secret}`, "test"];
  const report = expectToRun(resolve(project, "end2end/.venv/bin/scim2"), words);
  const verdicts = report.match(/^[A-Z]{4,}(?= )/gm) ?? [];
  expect(new Set(verdicts), report).toEqual(new Set(["SUCCESS"]));
  expect(verdicts.length).toBeGreaterThan(100);
});
