// Other people's programs.

import { spawnSync } from "node:child_process";
import { mkdirSync } from "node:fs";

import { expect, test } from "@playwright/test";

/** Runs a tool in the test's own folder, and returns what it printed. */
export function expectToRun(tool: string, words: string[], variables: Record<string, string> = {}): string {
  const cwd = test.info().outputDir;
  mkdirSync(cwd, { recursive: true });
  const env = { PATH: process.env.PATH, ...variables };
  const { status, stdout, stderr, error } = spawnSync(tool, words, { cwd, env, encoding: "utf8", maxBuffer: 1 << 26 });
  expect(status, `${tool}: ${error ?? ""}${stdout}${stderr}`).toBe(0);
  return stdout;
}
