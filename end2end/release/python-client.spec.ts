// A client that openapi-python-client makes from the OpenAPI document alone.

import { resolve } from "node:path";

import { expect, test } from "../support/fixtures";
import { project } from "../support/server";
import { expectToRun } from "../support/tools";

const PROGRAM = `
import sys
from client import AuthenticatedClient
from client.api.files import import_
from client.types import File

url, token, org, workbook = sys.argv[1:]
report = import_.sync(org, client=AuthenticatedClient(url, token), body=File(open(workbook, "rb")))
print(report.created)
`;

test("a generated Python client imports a workbook", async ({ boss }) => {
  const tools = resolve(project, "end2end/.venv/bin");
  const words = ["generate", "--url", `${boss.url}/api/v1/openapi.json`, "--meta", "none", "--output-path", "client"];
  expectToRun(`${tools}/openapi-python-client`, words, { PATH: `${tools}:${process.env.PATH}` });
  const [org, workbook] = [
    await boss.org(null, "Root"),
    resolve(project, "server/tests/samples/supervisory-orgs.xlsx"),
  ];
  const created = Number(expectToRun(`${tools}/python`, ["-c", PROGRAM, boss.url, boss.token, org, workbook]));
  expect(created).toBeGreaterThan(1);
  expect((await boss.get(`/orgs/${org}/usage`)).orgs).toBe(created + 1);
});
