import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

import { defineConfig } from "@playwright/test";

/** A system Chromium where there is one; otherwise Playwright uses its own. */
const executablePath = (process.env.PATH ?? "")
  .split(delimiter)
  .map((folder) => join(folder, "chromium"))
  .find((file) => existsSync(file));

export default defineConfig({
  testDir: process.env.ORGTREE_SPECS ?? "tests",
  forbidOnly: true,
  fullyParallel: true,
  retries: 0,
  workers: 2,
  timeout: 120_000,
  expect: { timeout: 15_000 },
  reporter: "list",
  use: {
    actionTimeout: 15_000,
    launchOptions: { executablePath },
    locale: "en-GB",
    screenshot: "only-on-failure",
    timezoneId: "Europe/Athens",
    viewport: { width: 1280, height: 800 },
  },
});
