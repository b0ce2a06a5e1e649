import { expect } from "@playwright/test";

import { PASSWORD } from "../support/api";
import { Ui } from "../support/ui";
import { uuid } from "./data";
import { test } from "./fixtures";
import { figure, judged, row, table } from "./report";

test("the UI", async ({ page, sites: [site] }) => {
  const [ui, boss, { company, wide, mover }] = [new Ui(page, site.url), site.as(1), site.data];
  const token = new URL((await boss.post(`/users/${boss.id}:passwordLink`)).url).searchParams.get("token");
  await page.request.post(`${site.url}/api/v1/recovery`, { data: { token, password: PASSWORD } });
  const wasm = page.waitForResponse(/client\.wasm$/);
  await ui.open(`/orgs/${uuid("org", wide.no + 1)}`);
  const sent = (await (await wasm).request().sizes()).responseBodySize / 1000;
  expect((await wasm).headers()["cache-control"]).toContain("immutable");
  table("The UI");
  row("The WASM client, as sent", "At most 1,200 kB", [judged(`${figure(sent)} kB`, sent <= 1200)]);

  const watch = await page.evaluateHandle(() => {
    const seen = { task: 0, rows: 0 };
    new PerformanceObserver((list) =>
      list.getEntries().forEach(({ duration }) => (seen.task = Math.max(seen.task, duration))),
    ).observe({ type: "longtask" });
    const count = (): number => (seen.rows = Math.max(seen.rows, document.querySelectorAll("[role=treeitem]").length));
    new MutationObserver(count).observe(document.body, { childList: true, subtree: true });
    return seen;
  });
  // Finding by role would itself be a long task.
  const rows = page.locator("[role=treeitem]");
  await rows.nth(10).hover();
  for (let turn = 0; turn < 40; turn++) {
    await page.mouse.wheel(0, 3000);
    await page.evaluate(() => new Promise(requestAnimationFrame));
  }
  await ui.drag(rows.nth(15), rows.nth(17));
  await expect(page.locator("dialog[open]")).toContainText("access");
  await page.keyboard.press("Escape");
  await page.keyboard.press("Control+k");
  await page.keyboard.type(mover.name, { delay: 60 });
  await expect(page.locator("[role=option][aria-selected=true]")).toContainText(mover.name);
  await page.keyboard.press("Enter");
  await expect(page.locator("h1")).toHaveText(mover.name);
  await page.locator("main input[type=search]").pressSequentially("zz bakeli", { delay: 60 });
  await expect(page.locator("main tbody tr").first()).toContainText("zz bakeli");

  const go = async (org: { name: string; no: number }, tab: string): Promise<void> => {
    await page.locator(`nav.tabs a[href$="/${tab}"]`).click();
    await page.keyboard.press("Control+k");
    await page.keyboard.type(org.name, { delay: 60 });
    await page.keyboard.press("Enter");
    await expect(page).toHaveURL(new RegExp(`${uuid("org", org.no)}/${tab}`));
  };
  await go(wide, "chart");
  await page.locator(".node.more").click();
  for (let turn = 0; turn < 5; turn++) await page.locator("[aria-label='Zoom out']").click();
  await page.locator(".chart").hover();
  for (let turn = 0; turn < 20; turn++) {
    await page.mouse.wheel(0, 100);
    await page.evaluate(() => new Promise(requestAnimationFrame));
  }
  await expect(page.locator(".node").nth(20)).toBeAttached();
  await go(company, "people");
  await page.locator(".pager button").last().click();
  await expect(page.locator(".pager")).toContainText("Page 2");
  await page.locator("main input[type=search]").pressSequentially("user 4711", { delay: 60 });
  await expect(page.locator("main tbody tr").first()).toContainText("4711");
  await page.locator("main tbody a").first().click();
  await expect(page.locator("[aria-label='Roles held']")).toBeVisible();

  const { task, rows: most } = await watch.jsonValue();
  row("Tree rows in the DOM", "Under 200", [judged(`${most}`, most < 200)]);
  row("The longest main-thread task", "At most 100 ms", [
    judged(task ? `${figure(task)} ms` : "Under 50 ms", task <= 100),
  ]);
});
