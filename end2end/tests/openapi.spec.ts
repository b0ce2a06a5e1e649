// The OpenAPI document, as other people's tools read it.

import { resolve } from "node:path";

import { expect, test } from "../support/fixtures";
import { project } from "../support/server";
import { expectToRun } from "../support/tools";

test("the document is valid OpenAPI, and declares an upload as a file", async ({ boss }) => {
  const validate = "import sys, schemathesis; schemathesis.openapi.from_url(sys.argv[1]).validate()";
  expectToRun(resolve(project, "end2end/.venv/bin/python"), ["-c", validate, `${boss.url}/api/v1/openapi.json`]);
  const { content } = (await boss.get("/openapi.json")).paths["/api/v1/orgs/{id}:import"].post.requestBody;
  expect(content["application/octet-stream"].schema).toEqual({ type: "string", format: "binary" });
});
