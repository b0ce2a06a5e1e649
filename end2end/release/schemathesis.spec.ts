// Schemathesis, given only the OpenAPI document.

import { mkdirSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";

import { expect, test } from "../support/fixtures";
import { project } from "../support/server";
import { expectToRun } from "../support/tools";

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
