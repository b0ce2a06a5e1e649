// A picker or a search finds what is meant, and offers nothing that the next step refuses.

import { expect, test } from "../support/fixtures";

test("a division's admin adds a colleague by their whole address", async ({ boss, page, signIn, tree, ui }) => {
  await boss.person("Kim", ["viewer", tree.c]);
  await signIn(await boss.person("Ann", ["admin", tree.b]));
  await ui.open(`/orgs/${tree.b}/members`);
  await ui.button("Add member").click();
  await page.getByRole("combobox", { name: "Who" }).fill("kim");
  await expect(ui.dialog).toContainText("Nothing matches");
  await page.getByRole("combobox", { name: "Who" }).fill("kim@example.com");
  await ui.options.filter({ hasText: "Kim" }).click();
  await ui.confirm("Add");
  expect(await boss.roles(tree.b)).toContain("Kim viewer");
});

test("an org where one only views is no place to move to", async ({ boss, signIn, tree, ui }) => {
  await signIn(await boss.person("Ann", ["admin", tree.b], ["viewer", tree.c]));
  await ui.open(`/orgs/${tree.d}`);
  await ui.act("Move…");
  await expect(ui.options.filter({ hasText: "Echo" })).toBeEnabled();
  await expect(ui.dialog.getByRole("option", { name: /^Charlie/, disabled: false })).toHaveCount(0);
});

test.describe("as the owner", () => {
  test.beforeEach(({ boss, signIn }) => signIn(boss));

  test("a share offers no other tree, and marks who is deactivated", async ({ boss, page, tree, ui }) => {
    await boss.org(null, "Charlie elsewhere");
    await boss.call("PATCH", `/users/${(await boss.person("Ann", ["viewer", tree.c])).id}`, { active: false });
    await ui.open(`/orgs/${tree.d}?resource=${await boss.resource(tree.d, "Plan")}`);
    await ui.button("Share…").click();
    await page.getByRole("combobox", { name: "Person or group" }).fill("Ann");
    await expect(ui.options).toHaveText([/Ann.*Deactivated/]);
    await ui.dialog.getByRole("radio", { name: /^An org$/ }).check();
    await page.getByRole("combobox", { name: "Org", exact: true }).fill("Charlie");
    await expect(ui.options.locator(".name")).toHaveText(["Charlie"]);
  });

  test("a resource is not offered its own children as a parent", async ({ boss, tree, ui }) => {
    const [folder] = [await boss.resource(tree.d, "Folder"), await boss.resource(tree.d, "Other")];
    await boss.post(`/orgs/${tree.d}/resources`, { name: "Child", parentResourceId: folder });
    await ui.open(`/orgs/${tree.d}`);
    await ui.button("Move Folder…").click();
    await ui.pick("New owner", "Delta");
    await ui.button("Put it inside another resource…").click();
    await expect(ui.options.locator(".name")).toHaveText(["Other"]);
  });

  test("a second role or group of one name is pointed out", async ({ boss, tree, ui }) => {
    await boss.group(tree.a, "Crew", []);
    await boss.post(`/orgs/${tree.a}/roles`, { name: "Crew", permissions: ["org:read"] });
    for (const kind of ["group", "role"]) {
      await ui.open(`/orgs/${tree.a}/${kind}s`);
      await ui.button(`New ${kind}`).click();
      await ui.fill({ Name: "crew" });
      await expect(ui.dialog).toContainText("There is already one with this name there.");
    }
  });

  test("a resource is found by its key", async ({ boss, tree, ui }) => {
    await boss.resource(tree.d, "Other");
    await boss.post(`/orgs/${tree.d}/resources`, { name: "Plan", key: "doc-17" });
    await ui.open(`/orgs/${tree.b}`);
    await ui.fill({ "Search resources": "doc-17" });
    await expect(ui.main.locator("[data-resource]")).toHaveText(["Plan"]);
  });

  test("in Find an org, Enter opens the best match, and a click adds to a selection", async ({ page, tree, ui }) => {
    await ui.open(`/orgs/${tree.a}`);
    await ui.fill({ "Find an org": "ech" });
    await page.keyboard.press("Enter");
    await expect(ui.heading).toHaveText("Echo");
    await ui.fill({ "Find an org": "" });
    await ui.button("Select several orgs").click();
    await ui.fill({ "Find an org": "del" });
    await page
      .getByRole("list", { name: "Matching orgs" })
      .getByRole("link", { name: /^Delta/ })
      .click();
    await expect(page.getByRole("checkbox", { name: /^Select Delta/ })).toBeChecked();
    await expect(ui.heading).toHaveText("Echo");
  });

  test("an org without resources opens on an overview, and its menu works by keyboard", async ({ page, tree, ui }) => {
    await ui.open(`/orgs/${tree.b}`);
    await expect(ui.region("Sub-orgs").getByRole("listitem")).toHaveText(["Delta", "Echo"]);
    await ui.button("Actions").press("Enter");
    await expect(page.getByRole("menuitem", { name: "Rename" })).toBeFocused();
    await ui.expectAccessible();
    await page.keyboard.press("ArrowDown");
    await page.keyboard.press("Enter");
    await expect(ui.dialog).toHaveAccessibleName("Move Bravo");
    await page.keyboard.press("Escape");
    await expect(ui.button("Actions")).toBeFocused();
  });
});
