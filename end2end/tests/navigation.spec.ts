import { expect, test } from "../support/fixtures";
import { Ui } from "../support/ui";

test("the switcher searches, remembers, and keeps the org in the URL", async ({ boss, page, signIn, tree, ui }) => {
  await signIn(boss);
  await ui.open(`/orgs/${tree.c}/members`);
  await page.keyboard.press("Control+k");
  await page.keyboard.type("ECH");
  await expect(ui.dialog.getByRole("option")).toHaveText(["OrgsEchoAlpha / Bravo"]);
  await ui.expectAccessible();
  await page.keyboard.press("Enter");

  await expect(ui.heading).toHaveText("Echo");
  await expect(page).toHaveURL(new RegExp(`${tree.e}/members$`));
  await expect(ui.org("Echo")).toHaveAttribute("aria-selected", "true");
  await expect(page.getByRole("navigation", { name: "Breadcrumbs" })).toHaveText("AlphaBravoEcho");

  await page.getByRole("button", { name: "Switch org" }).click();
  await expect(ui.dialog.getByRole("option").first()).toContainText("CharlieRecent");
  await page.keyboard.press("Escape");
  await expect(page.getByRole("button", { name: "Switch org" })).toBeFocused();
  await page.goBack();
  await expect(ui.heading).toHaveText("Charlie");
});

test("two tabs create in two orgs", async ({ boss, context, server, signIn, tree, ui }) => {
  await signIn(boss);
  const other = new Ui(await context.newPage(), server.url);
  await ui.open(`/orgs/${tree.d}`);
  await other.open(`/orgs/${tree.c}`);
  for (const tab of [ui, other]) await tab.button("New resource").click();
  await ui.fill({ Name: "From the first tab" });
  await other.fill({ Name: "From the second tab" });
  for (const tab of [other, ui]) await tab.confirm("Create");

  expect(await boss.names(`/orgs/${tree.d}/resources`)).toEqual(["From the first tab"]);
  expect(await boss.names(`/orgs/${tree.c}/resources`)).toEqual(["From the second tab"]);
});

test("the scope and the search are in the URL, and lists page", async ({ boss, page, signIn, tree, ui }) => {
  await boss.resource(tree.b, "Budget");
  for (let index = 10; index < 65; index++) await boss.resource(tree.d, `Plan ${index}`);
  await signIn(boss);
  await ui.open(`/orgs/${tree.b}`);
  const names = ui.main.locator("[data-resource]");
  await expect(names).toHaveCount(50);
  await ui.button("Next").click();
  await expect(names).toHaveCount(6);

  await ui.link("This org only").click();
  await expect(names).toHaveText(["Budget"]);
  await page.goBack();
  await page.getByRole("searchbox", { name: "Search resources" }).fill("an 42");
  await expect(names).toHaveText(["Plan 42"]);
  await ui.open(page.url());
  await expect(names).toHaveText(["Plan 42"]);
});

test("a late reply for an earlier org is dropped", async ({ boss, page, signIn, tree, ui }) => {
  await boss.resource(tree.b, "In Bravo");
  await boss.resource(tree.c, "In Charlie");
  await signIn(boss);
  await ui.open(`/orgs/${tree.a}`);
  const held = new Promise<() => Promise<void>>(
    (hold) => void page.route(`**/api/v1/orgs/${tree.b}`, (route) => hold(() => route.continue())),
  );
  await ui.org("Bravo").click();
  const release = await held;
  await ui.org("Charlie").click();
  await expect(ui.heading).toHaveText("Charlie");

  const late = page.waitForEvent("requestfinished", (request) => request.url().endsWith(tree.b));
  await release();
  await late;
  await ui.link("This org only").click();
  await expect(ui.main.locator("[data-resource]")).toHaveText(["In Charlie"]);
  await expect(ui.heading).toHaveText("Charlie");
});

test("the tree follows the ARIA keys, and draws only the rows in view", async ({ boss, page, signIn, tree, ui }) => {
  for (let index = 100; index < 400; index++) await boss.org(tree.c, `Team ${index}`);
  await signIn(boss);
  await ui.open(`/orgs/${tree.a}`);
  await ui.tree.focus();
  const press = async (key: string, name: string) => {
    await page.keyboard.press(key);
    await ui.expectCursorOn(name);
  };
  await press("ArrowDown", "Bravo");
  await press("ArrowRight", "Bravo");
  await expect(ui.org("Delta")).toBeVisible();
  await press("ArrowRight", "Delta");
  await press("ArrowLeft", "Bravo");
  await press("c", "Charlie");
  await press("ArrowRight", "Charlie");
  await expect(ui.tree).toHaveJSProperty("scrollHeight", 305 * 32);
  await press("End", "Team 399");

  const last = ui.org("Team 399");
  await expect(last).toBeInViewport();
  for (const [name, value] of Object.entries({ level: "3", posinset: "300", setsize: "300" }))
    await expect(last).toHaveAttribute(`aria-${name}`, value);
  expect(await ui.tree.getByRole("treeitem").count()).toBeLessThan(100);
  await page.keyboard.press("Enter");
  await expect(ui.heading).toHaveText("Team 399");
  await press("Home", "Alpha");
});

test("someone in Bravo sees nothing of Alpha or Charlie", async ({ boss, page, refusals, signIn, tree, ui }) => {
  await signIn(await boss.person("Ann", ["viewer", tree.b]));
  await ui.open("/");
  await expect(ui.tree.getByRole("treeitem")).toHaveText(["Bravo", "Delta", "Echo"]);
  await ui.link("Members").click();
  await expect(ui.region("Inherited roles")).toContainText("An org further up");
  await expect(ui.button("Add member")).toBeHidden();
  await ui.button("Actions").click();
  await expect(page.getByRole("menuitem", { name: "Move…" })).toBeDisabled();
  expect(await page.content()).not.toMatch(new RegExp(`Alpha|Charlie|${tree.a}|${tree.c}`));

  refusals.push(404);
  await ui.open(`/orgs/${tree.c}`);
  await expect(ui.heading).toHaveText("Not found");
});
