// An answer that comes late undoes neither what the user has done since, nor a newer answer.

import { type Api, PASSWORD } from "../support/api";
import { expect, test, type Tree } from "../support/fixtures";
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
    const matches = await hold(page, /\/orgs\?.*q=/);
    await ui.dialog.getByRole("combobox").fill("Delta");
    await page.keyboard.press("Enter");
    await ui.fill({ Type: "site" });
    await matches.release();
    await expect(ui.dialog.locator(".chosen")).toContainText("Delta");
    await nextFrames(page);
    await expect(ui.dialog.getByLabel("Type")).toBeFocused();
  });
});

test.describe("a picker", () => {
  test("stays on the match that was moved to, as others come in above it", async ({ boss, page, tree, ui }) => {
    for (const name of ["Echo budget", "Echo report"]) await boss.resource(tree.c, name);
    await ui.open(`/orgs/${tree.a}`);
    const orgs = await hold(page, /\/orgs\?sort=relevance/);
    await ui.find("echo");
    await expect(ui.options.locator(".name")).toHaveText(["Echo budget", "Echo report"]);
    await page.keyboard.press("ArrowDown");
    await orgs.release();
    await expect(ui.options).toHaveCount(3);
    await page.keyboard.press("Enter");
    await expect(ui.details.getByRole("heading").first()).toHaveText("Echo report");
  });

  test("forgets an Enter that was followed by more typing", async ({ page, tree, ui }) => {
    await ui.open(`/orgs/${tree.b}`);
    await ui.act("Move…");
    const matches = await hold(page, /\/orgs\?.*q=/);
    await ui.dialog.getByRole("combobox").fill("c");
    await page.keyboard.press("Enter");
    await page.keyboard.type("har");
    await matches.release();
    await expect(ui.options.locator(".name")).toHaveText(["Charlie"]);
  });
});

test.describe("a form", () => {
  test("keeps the new parent that was chosen before the usual one had loaded", async ({
    boss,
    page,
    tree,
    ui,
    refusals,
  }) => {
    // After any change the tree reloads its open branches, and Bravo's is gone.
    refusals.push(404);
    await ui.open(`/orgs/${tree.b}/settings`);
    const alpha = await hold(page, `**/orgs/${tree.a}`);
    await ui.button("Delete…").click();
    await ui.pick("New parent", "Charlie");
    await alpha.release();
    await ui.confirm("Delete");
    expect(await boss.parentOf(tree.d)).toBe(tree.c);
  });

  test("keeps the next token's name", async ({ page, ui }) => {
    await ui.open("/account");
    const token = await hold(page, "**/tokens", { method: "POST" });
    await ui.fill({ "Token name": "First" });
    await ui.button("Create token").click();
    await ui.fill({ "Token name": "Second" });
    await token.release();
    await expect(page.locator("[data-copy=token]")).toBeVisible();
    await expect(page.getByLabel("Token name")).toHaveValue("Second");
  });

  test("is not replaced by a password link", async ({ boss, page, ui }) => {
    await boss.person("Ann");
    await ui.open("/users");
    const link = await hold(page, /:passwordLink/, { method: "POST" });
    await ui.button("Password link: Ann").click();
    await link.answered;
    await page.keyboard.press("Escape");
    await ui.button("New user").click();
    await link.release();
    await expect(ui.dialog).toHaveAccessibleName("New user");
  });

  test("keeps both of two columns that were corrected before one preview", async ({ page, tree, ui }) => {
    await ui.open(`/orgs/${tree.c}/import`);
    const buffer = Buffer.from("key,name,parent,extra one,extra two\n1,Sales,,a,Vente\n2,Legal,,b,Droit\n");
    await page.getByLabel("File to import").setInputFiles({ name: "chart.csv", mimeType: "text/csv", buffer });
    await expect(ui.region("Result")).toContainText("2 new");
    // The second choice makes the first one's answer useless, so that may as well never come.
    await page.route(/:previewImport/, () => {}, { times: 1 });
    const first = page.waitForRequest(/:previewImport/);
    await page.getByLabel("Part of extra one").selectOption("Key");
    await first;
    await page.getByLabel("Part of extra two").selectOption("Name");
    const vente = page.getByRole("group", { name: "Resulting tree" }).getByText("Vente");
    await expect(vente).toHaveAttribute("title", "a");
  });
});

test.describe("a draft", () => {
  const drafts = async (author: Api, tree: Tree, name: string): Promise<string> => {
    const operations = [{ op: "org.move", orgId: tree.d, newParentOrgId: tree.c }];
    return `/plans/${(await author.post(`/orgs/${tree.a}/plans`, { name, operations })).id}`;
  };

  test("closes no other dialog when a step has been saved", async ({ boss, page, tree, ui }) => {
    const plan = await drafts(boss, tree, "Spring");
    await ui.open(plan);
    const saved = await hold(page, `**/api/v1${plan}`, { method: "PATCH" });
    await ui.button("New sub-org").click();
    await ui.fill({ Name: "Zulu" });
    await ui.button("Add to the plan").click();
    await ui.confirm("Close");
    await ui.button("Rename").click();
    await saved.release();
    await expect(page.locator(".toast")).toContainText("Added a step");
    await expect(ui.dialog).toHaveAccessibleName("Rename Alpha");
  });

  test("that was left neither replaces the next one, nor offers it a step", async ({ boss, page, tree, ui }) => {
    const spring = await drafts(boss, tree, "Spring");
    const autumn = await drafts(boss, tree, "Autumn");
    await ui.open(spring);
    const saved = await hold(page, `**/api/v1${spring}`, { method: "PATCH" });
    await ui.button("Remove step 1").click();
    await ui.link("Leave the draft").click();
    await ui.link("Autumn").click();
    await expect(ui.heading).toContainText("Autumn");
    const refresh = await hold(page, new RegExp(`/api/v1${autumn}\\?`));
    await saved.release();
    await expect(ui.toast).toContainText("Removed the step");
    await expect(ui.button("Put back")).toBeHidden();
    await expect(ui.heading).toContainText("Autumn");
    await refresh.release();
  });

  test("keeps the ticks that were made before its outline had come", async ({ boss, page, tree, ui }) => {
    await drafts(boss, tree, "Spring");
    await ui.open(`/orgs/${tree.a}/plans`);
    const outline = await hold(page, "**/outline");
    await ui.link("Spring").click();
    await expect(ui.heading).toContainText("Spring");
    await ui.button("Select several orgs").click();
    await ui.org("Bravo").click();
    await outline.release();
    await expect(ui.org("Delta, Moved")).toBeVisible();
    await expect(ui.tree.getByRole("treeitem", { selected: true })).toHaveText(["Bravo"]);
  });
});

test.describe("an older answer does not replace", () => {
  test("an org's newer key", async ({ boss, page, tree, ui }) => {
    await boss.resource(tree.d, "Plan");
    await boss.call("PATCH", `/orgs/${tree.d}`, { key: "old" });
    const older = await hold(page, /\/orgs\?ids=/, { times: 1 });
    await ui.open(`/orgs/${tree.a}`);
    await older.answered;
    await boss.call("PATCH", `/orgs/${tree.d}`, { key: "new" });
    await expect(ui.row("Plan").locator(".tag")).toHaveText("new");
    await older.release();
    await expect(ui.row("Plan").locator(".tag")).toHaveText("new");
  });

  test("a new sign-in", async ({ context, page, refusals, tree, ui }) => {
    refusals.push(401);
    await ui.open(`/orgs/${tree.a}`);
    const refused = await hold(page, `**/orgs/${tree.b}`, { times: 1 });
    await context.clearCookies();
    // Bravo's children are refused at once, and Bravo itself late.
    await ui.org("Bravo").dispatchEvent("click");
    await refused.answered;
    await ui.fill({ Password: PASSWORD });
    await ui.confirm("Sign in");
    await expect(ui.heading).toHaveText("Bravo");
    await refused.release();
    await expect(ui.dialog).toBeHidden();
  });

  test("the preview of what has been chosen since", async ({ boss, page, refusals, tree, ui }) => {
    // The page may ask about the deleted org once more before it leaves.
    refusals.push(404, 409);
    await ui.open(`/orgs/${tree.b}/settings`);
    await ui.button("Delete…").click();
    await expect(ui.button("Delete")).toBeEnabled();
    await boss.person("Ann", ["viewer", tree.b]);
    const refused = await hold(page, /plans:apply/, { method: "POST" });
    await ui.button("Delete").click();
    await ui.dialog.getByRole("radio", { name: "Delete them too" }).check();
    await expect(ui.affected("Loses access")).toContainText(["Ann"]);
    await refused.release();
    await expect(ui.dialog.getByRole("alert")).toContainText("Nothing was done.");
    await ui.confirm("Delete");
    expect(await boss.names("/orgs")).toEqual(["Alpha", "Charlie"]);
  });
});
