// The loop behind `scripts/dev`, on a copy of the folders that it watches. Only the compiler is stood in for.

import { appendFileSync, cpSync, mkdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";

import { expect, test } from "@playwright/test";

import { Loop, SAMPLE_OPERATOR, SOURCES } from "../dev/loop";
import { project } from "../support/server";
import { Ui } from "../support/ui";

test("a style shows without a build, and a source after one", async ({ page }, { outputDir: checkout }) => {
  for (const source of SOURCES) mkdirSync(join(checkout, source, "deep"), { recursive: true });
  for (const folder of ["style", "public"]) cpSync(join(project, folder), join(checkout, folder), { recursive: true });
  const outcomes = [false, true];
  const said: string[] = [];
  const loop = await Loop.start({
    checkout,
    port: 0,
    build: async () => outcomes.shift() ?? false,
    say: (line) => said.push(line),
  });
  const save = (text: string) => {
    writeFileSync(join(checkout, "draft"), text);
    renameSync(join(checkout, "draft"), join(checkout, "app/src/deep/page.rs"));
  };
  try {
    const ui = new Ui(page, loop.url);
    const data = { email: SAMPLE_OPERATOR.email, password: SAMPLE_OPERATOR.password };
    await page.request.post(`${loop.url}/api/v1/session`, { data, failOnStatusCode: true });
    const listening = page.waitForResponse(/dev\/news$/);
    await ui.open("/");
    await listening;
    await expect(ui.org("Engineering")).toBeVisible();
    await page.evaluate(() => (document.body.dataset.kept = "yes"));

    appendFileSync(join(checkout, "style/2-base.css"), "h1 { color: rgb(1, 2, 3) !important; }");
    await expect(page.locator("h1")).toHaveCSS("color", "rgb(1, 2, 3)");
    expect(outcomes).toHaveLength(2);

    save("broken");
    await expect.poll(() => said).toEqual(["The build failed, so the last good one is still being served."]);
    await expect(page.locator("body")).toHaveAttribute("data-kept");
    expect((await page.request.get(`${loop.url}/healthz`)).ok()).toBe(true);

    save("mended");
    await expect(page.locator("body")).not.toHaveAttribute("data-kept");
    await expect(ui.org("Engineering")).toBeVisible();

    outcomes.push(false);
    writeFileSync(join(checkout, "server/Cargo.toml"), "broken");
    await expect.poll(() => outcomes).toEqual([]);
  } finally {
    await loop.stop();
  }
});
