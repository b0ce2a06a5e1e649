import { expect, test } from "../support/fixtures";

test.use({ viewport: { width: 1280, height: 880 } });

test("the README's picture of the Move dialog", async ({ boss, page, signIn, ui }) => {
  await boss.post("/orgs:createSample");
  await signIn(boss);
  await ui.open(`/orgs/${(await boss.get("/orgs?q=engineering")).items[0].id}`);
  await ui.drag(ui.org("Data"), ui.org("Finance"));
  await expect(ui.region("Gains access")).toBeVisible();
  await page.screenshot({ path: "../docs/move-dialog.png" });
});
