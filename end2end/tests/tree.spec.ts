import type { Locator } from "@playwright/test";

import { expect, test } from "../support/fixtures";

const LONG = "Office of the Deputy Assistant Secretary for Acquisition, Logistics and Sustainment Policy";
const box = async (element: Locator) => (await element.boundingBox())!;

test.beforeEach(async ({ boss, signIn }) => {
  await signIn(boss);
});

test("siblings line up, deep names keep their room, and a cut name shows whole", async ({ boss, page, tree, ui }) => {
  let deep = tree.d;
  for (let level = 4; level < 18; level++) deep = await boss.org(deep, `Level ${level}`);
  await boss.org(deep, "IT");
  await boss.org(deep, LONG);
  await ui.open(`/orgs/${deep}`);
  const [short, long] = [await box(ui.org("IT").locator(".name")), await box(ui.org(LONG).locator(".name"))];
  expect(long.x).toBe(short.x);
  expect(long.x).toBeGreaterThan((await box(ui.org("Level 17").locator(".name"))).x);
  expect(long.width).toBeGreaterThan(150);

  const whole = page.getByRole("tooltip");
  await ui.org(LONG).hover();
  await expect(whole).toHaveText(LONG);
  await ui.org("IT").hover();
  await expect(whole).toBeHidden();
  await ui.tree.focus();
  for (const key of ["ArrowDown", "ArrowDown"]) await page.keyboard.press(key);
  await expect(whole).toHaveText(LONG);
  await ui.expectAccessible();
  await page.keyboard.press("Escape");
  await expect(whole).toBeHidden();
});

test("the pane is resized by mouse and keyboard, and keeps its width", async ({ page, tree, ui }) => {
  await ui.open(`/orgs/${tree.a}`);
  const [handle, pane] = [page.getByRole("separator"), page.getByRole("navigation", { name: "Orgs" })];
  await handle.hover();
  await page.mouse.down();
  await page.mouse.move(500, 300, { steps: 3 });
  await page.mouse.up();
  await expect(pane).toHaveJSProperty("offsetWidth", 500);
  await handle.press("ArrowLeft");
  await ui.open(`/orgs/${tree.b}`);
  await expect(pane).toHaveJSProperty("offsetWidth", 476);
});

test("siblings that read alike show their keys, in the tree and in a search to its end", async ({
  boss,
  page,
  tree,
  ui,
}) => {
  const rows = Array.from({ length: 70 }, (_, index) => `10/20/${100 + index},Field ${index % 2 ? " " : ""}Office,`);
  await boss.imports(tree.c, ["key,name,parent", ...rows, "10/20/9,Field Office Annex,"].join("\n"));
  await ui.open(`/orgs/${tree.c}`);
  await expect(ui.org("Field Office (101)")).toBeVisible();

  await page.getByRole("searchbox", { name: "Find an org" }).fill("field office");
  const matches = page.getByRole("list", { name: "Matching orgs" }).getByRole("listitem");
  await expect(matches).toHaveCount(50);
  await ui.button("Show more orgs").click();
  await expect(matches).toHaveCount(71);
  await expect(matches.last()).toHaveText("Field Office AnnexAlpha / Charlie · 10/20/9");
  await expect(ui.button("Show more orgs")).toBeHidden();
});

test("several orgs are dragged in one previewed step, and moved back", async ({ boss, page, tree, ui }) => {
  const foxtrot = await boss.org(tree.d, "Foxtrot");
  await boss.person("Ann", ["viewer", tree.b]);
  await ui.open(`/orgs/${foxtrot}`);
  await ui.org("Delta").click();
  await ui.org("Echo").click({ modifiers: ["Shift"] });
  await expect(ui.tree.getByRole("treeitem", { selected: true })).toHaveText(["Delta", "Foxtrot", "Echo"]);
  await ui.expectAccessible();

  await ui.drag(ui.org("Echo"), ui.org("Foxtrot"));
  await expect(ui.toast).toContainText("That would put Delta inside itself.");
  await ui.drag(ui.org("Echo"), ui.org("Charlie"));
  await expect(ui.affected("Loses access")).toHaveText(["Ann"]);
  await ui.confirm("Move");
  const parents = () => Promise.all([tree.d, tree.e, foxtrot].map((org) => boss.parentOf(org)));
  expect(await parents()).toEqual([tree.c, tree.c, tree.d]);
  await ui.expectCursorOn("Delta");

  await ui.button("Undo").click();
  await expect(ui.affected("Gains access")).toHaveText(["Ann"]);
  await ui.confirm("Undo");
  expect(await parents()).toEqual([tree.b, tree.b, tree.d]);
  await expect(ui.tree.getByRole("treeitem")).toHaveText(["Alpha", "Bravo", "Delta", "Foxtrot", "Echo", "Charlie"]);

  await ui.org("Bravo").click();
  await ui.org("Delta").click();
  for (const key of ["Shift+Space", "ArrowUp", "Space", "Alt+m"]) await page.keyboard.press(key);
  // Delta goes along with Bravo.
  await expect(ui.dialog).toHaveAccessibleName("Move Bravo");
});
