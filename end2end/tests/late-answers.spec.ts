// An answer that comes late undoes neither what the user has done since, nor a newer answer.

import { expect, test } from "../support/fixtures";
import { hold, nextFrames } from "../support/late-answers";

test.beforeEach(async ({ boss, signIn }) => {
  await signIn(boss);
});

test.describe("the tree", () => {
  test("keeps its cursor where an arrow key put it while an org was loading", async ({ page, tree, ui }) => {
    await ui.open(`/orgs/${tree.b}`);
    const delta = await hold(page, `**/orgs/${tree.d}`);
    await ui.org("Delta").click();
    await page.keyboard.press("ArrowUp");
    await delta.release();
    await expect(ui.heading).toHaveText("Delta");
    await nextFrames(page);
    await ui.expectCursorOn("Bravo");
    await page.keyboard.press("Alt+m");
    await expect(ui.dialog).toHaveAccessibleName("Move Bravo");
  });

  test("leaves closed a branch that was closed while its org was loading", async ({ page, tree, ui }) => {
    await ui.open(`/orgs/${tree.d}`);
    const bravo = await hold(page, `**/orgs/${tree.b}`);
    await ui.org("Bravo").click();
    await page.keyboard.press("ArrowLeft");
    await bravo.release();
    await expect(ui.heading).toHaveText("Bravo");
    await expect(ui.org("Bravo")).toHaveAttribute("aria-expanded", "false");
  });

  test("keeps its cursor where it was put while a moved org's row was loading", async ({ page, tree, ui }) => {
    await ui.open(`/orgs/${tree.b}`);
    const branch = await hold(page, new RegExp(`parentOrgId=${tree.c}`));
    await ui.drag(ui.org("Delta"), ui.org("Charlie"));
    await ui.confirm("Move");
    await ui.tree.press("Home");
    await branch.release();
    await expect(ui.tree.getByRole("treeitem")).toHaveText(["Alpha", "Bravo", "Echo", "Charlie", "Delta"]);
    await nextFrames(page);
    await ui.expectCursorOn("Alpha");
  });

  test("keeps its cursor when someone else moves the page's org", async ({ boss, page, tree, ui }) => {
    await ui.open(`/orgs/${tree.d}`);
    await ui.tree.press("Home");
    await boss.post(`/orgs/${tree.d}:move`, { newParentOrgId: tree.c });
    await expect(ui.tree.getByRole("treeitem")).toHaveText(["Alpha", "Bravo", "Echo", "Charlie", "Delta"]);
    await nextFrames(page);
    await ui.expectCursorOn("Alpha");
  });
});

test.describe("the keyboard stays where the user took it", () => {
  test("while a moved org's row was loading", async ({ page, tree, ui }) => {
    await ui.open(`/orgs/${tree.b}`);
    const branch = await hold(page, new RegExp(`parentOrgId=${tree.c}`));
    await ui.drag(ui.org("Delta"), ui.org("Charlie"));
    await ui.confirm("Move");
    const search = page.getByRole("searchbox", { name: "Search resources" });
    await search.click();
    await branch.release();
    await expect(ui.tree).toHaveAttribute("aria-activedescendant", `tree-${tree.d}`);
    await expect(search).toBeFocused();
  });

  test("while a moved resource's row was loading, and so do the ticks", async ({ boss, page, tree, ui }) => {
    for (const name of ["One", "Two"]) await boss.resource(tree.d, name);
    await ui.open(`/orgs/${tree.a}`);
    const list = await hold(page, new RegExp(`/orgs/${tree.a}/resources`));
    await ui.drag(ui.link("One"), ui.org("Charlie"));
    await ui.confirm("Move");
    await page.getByLabel("Select Two").check();
    await list.release();
    await expect(ui.row("One")).toContainText("Charlie");
    await nextFrames(page);
    await expect(page.getByLabel("Select Two")).toBeChecked();
    await expect(page.getByLabel("Select Two")).toBeFocused();
  });

  test("while the page of a resource was loading", async ({ boss, page, tree, ui }) => {
    await boss.resource(tree.d, "Budget");
    await ui.open(`/orgs/${tree.c}`);
    const delta = await hold(page, `**/orgs/${tree.d}`);
    await ui.find("Budget");
    await ui.options.filter({ hasText: "Budget" }).click();
    const search = page.getByRole("searchbox", { name: "Find an org" });
    await search.click();
    await delta.release();
    await expect(ui.details).toContainText("Budget");
    await expect(search).toBeFocused();
  });

  test("while an applied plan was loading", async ({ boss, page, tree, ui }) => {
    const operations = [{ op: "org.move", orgId: tree.d, newParentOrgId: tree.c }];
    const { id } = await boss.post(`/orgs/${tree.a}/plans`, { name: "Spring", operations });
    await boss.post(`/plans/${id}:apply`, {});
    await ui.open("/plans");
    const plan = await hold(page, new RegExp(`/api/v1/plans/${id}`));
    await ui.link("Spring").click();
    const search = page.getByRole("searchbox", { name: "Find an org" });
    await search.click();
    await plan.release();
    await expect(ui.main).toContainText("Applied by");
    await nextFrames(page);
    await expect(search).toBeFocused();
  });

  test("while a picker's Enter was waiting for its matches", async ({ page, tree, ui }) => {
    await ui.open(`/orgs/${tree.b}`);
    await ui.button("New resource").click();
    await ui.button("Change: Owner").click();
    const matches = await hold(page, /q=Delta/);
    await ui.dialog.getByRole("combobox").fill("Delta");
    await page.keyboard.press("Enter");
    await ui.fill({ Type: "site" });
    await matches.release();
    await expect(ui.dialog.locator(".chosen")).toContainText("Delta");
    await nextFrames(page);
    await expect(ui.dialog.getByLabel("Type")).toBeFocused();
  });
});
