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
