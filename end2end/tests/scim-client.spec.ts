// scim2-tester, given only what the server says of itself.

import { resolve } from "node:path";

import { expect, test } from "../support/fixtures";
import { project } from "../support/server";
import { expectToRun } from "../support/tools";

test("scim2-tester finds nothing wrong, and skips nothing", async ({ boss, tree }) => {
  const { secret } = await boss.post(`/orgs/${tree.b}/directory/tokens`);
  const { url } = await boss.get(`/orgs/${tree.b}/directory`);
  const words = ["--url", url, "--header", `Authorization: Bearer ${secret}`, "test"];
  const report = expectToRun(resolve(project, "end2end/.venv/bin/scim2"), words);
  const verdicts = report.match(/^[A-Z]{4,}(?= )/gm) ?? [];
  expect(new Set(verdicts), report).toEqual(new Set(["SUCCESS"]));
  expect(verdicts.length).toBeGreaterThan(100);
});
