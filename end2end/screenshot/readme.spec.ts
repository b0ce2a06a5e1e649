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

test("the manual's picture of a draft", async ({ boss, page, signIn, ui }) => {
  await boss.post("/orgs:createSample");
  await signIn(boss);
  await ui.open(`/orgs/${(await boss.get("/orgs?q=engineering")).items[0].id}`);
  await ui.button("Plan changes").click();
  await ui.fill({ Name: "Insights joins Finance" });
  await ui.confirm("Start the draft");
  await ui.org("Finance").click();
  await expect(ui.region("Selected org")).toContainText("Finance");
  await ui.button("New sub-org").click();
  await ui.fill({ Name: "Insights" });
  await ui.confirm("Add to the plan");
  await ui.drag(ui.org("Data"), ui.org("Insights, New"));
  await expect(ui.region("Gains access")).toBeVisible();
  await ui.button("Dismiss").click();
  await page.screenshot({ path: "../docs/plan.png" });
});
