import { expect, test } from "./sample";

test("the README's picture of the Move dialog", async ({ page, picture, ui }) => {
  await page.setViewportSize({ width: 1280, height: 1000 });
  await ui.org("Engineering").click();
  await ui.drag(ui.org("Data"), ui.org("Finance"));
  await expect(ui.region("Gains access")).toBeVisible();
  await picture("move-dialog");
});

test("the manual's picture of a draft", async ({ page, picture, ui }) => {
  await page.setViewportSize({ width: 1280, height: 930 });
  await ui.org("Engineering").click();
  await expect(ui.heading).toHaveText("Engineering");
  await ui.act("Plan changes");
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
  await picture("plan");
});
