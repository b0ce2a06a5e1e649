import { expect, test } from "../support/fixtures";

test.beforeEach(async ({ boss, signIn, tree }) => {
  await boss.person("Ben", ["viewer", tree.b]);
  await boss.person("Cat", ["editor", tree.c]);
  await signIn(boss);
});

test("an org is dragged, cancelled, dragged again, confirmed and moved back", async ({ boss, tree, ui }) => {
  await ui.open(`/orgs/${tree.b}`);
  await ui.drag(ui.org("Delta"), ui.org("Charlie"));
  await expect(ui.region("Now").getByRole("listitem")).toHaveText(["Alpha", "Bravo", "Delta"]);
  await expect(ui.region("After the move").getByRole("listitem")).toHaveText(["Alpha", "Charlie", "Delta"]);
  await expect(ui.affected("Loses access")).toHaveText(["Ben"]);
  await expect(ui.affected("Gains access")).toHaveText(["Cat"]);
  await ui.expectAccessible();
  await ui.confirm("Cancel");
  expect(await boss.parentOf(tree.d)).toBe(tree.b);

  await ui.drag(ui.org("Delta"), ui.org("Charlie"));
  await ui.confirm("Move");
  expect(await boss.parentOf(tree.d)).toBe(tree.c);
  await expect(ui.tree.getByRole("treeitem")).toHaveText(["Alpha", "Bravo", "Echo", "Charlie", "Delta"]);
  await ui.expectCursorOn("Delta");
  await expect(ui.toast).toContainText("Moved Delta to Charlie.");
  await expect(ui.heading).toHaveText("Bravo");

  await ui.button("Undo").click();
  await expect(ui.affected("Loses access")).toHaveText(["Cat"]);
  await ui.confirm("Undo");
  expect(await boss.parentOf(tree.d)).toBe(tree.b);
});

test("a resource is dragged, cancelled, dragged again and confirmed", async ({ boss, tree, ui }) => {
  await boss.resource(tree.d, "Plan");
  await ui.open(`/orgs/${tree.a}`);
  await ui.drag(ui.link("Plan"), ui.org("Charlie"));
  await expect(ui.affected("Loses access")).toHaveText(["Ben"]);
  await ui.confirm("Cancel");
  await expect(ui.row("Plan")).toContainText("Delta");
  await expect(ui.details).toBeHidden();

  await ui.drag(ui.link("Plan"), ui.org("Charlie"));
  await ui.confirm("Move");
  await expect(ui.row("Plan")).toContainText("Charlie");
  await expect(ui.link("Plan")).toBeFocused();
  expect(await boss.names(`/orgs/${tree.c}/resources`)).toEqual(["Plan"]);
});

test("a refused drop says why, without asking the server", async ({ boss, page, signIn, tree, ui }) => {
  await signIn(await boss.person("Ann", ["viewer", tree.a], ["admin", tree.b], ["owner", tree.e]));
  await boss.org(tree.d, "Foxtrot");
  await ui.open(`/orgs/${tree.d}`);
  const asked: string[] = [];
  page.on("request", (request) => request.method() === "POST" && asked.push(request.url()));
  const verdict = page.locator(".ghost");

  await ui.carry(ui.org("Delta"), ui.org("Charlie"));
  await expect(verdict).toContainText("You cannot create sub-orgs in Charlie.");
  await ui.over(ui.org("Echo"));
  await expect(verdict).toContainText("would raise your own rights");
  await ui.over(ui.org("Foxtrot"));
  await expect(verdict).toContainText("That would put Delta inside itself.");
  await expect(ui.org("Foxtrot")).toHaveAttribute("data-drop", "refused");
  await page.mouse.up();

  await expect(ui.said).toHaveText("That would put Delta inside itself.");
  await expect(ui.dialog).toBeHidden();
  expect(asked).toEqual([]);
});

test("while dragging, a closed org opens, the tree scrolls, and Escape cancels", async ({ boss, page, tree, ui }) => {
  for (let index = 100; index < 190; index++) await boss.org(tree.c, `Team ${index}`);
  await ui.open(`/orgs/${tree.b}`);
  await ui.carry(ui.org("Delta"), ui.org("Charlie"));
  await expect(ui.org("Team 100")).toBeVisible();
  const area = (await ui.tree.boundingBox())!;
  await page.mouse.move(area.x + 100, area.y + area.height - 4);
  await expect(ui.org("Team 189")).toBeInViewport({ ratio: 1 });
  await expect(ui.org("Delta")).not.toBeAttached();
  await page.mouse.up();
  await expect(ui.region("After the move")).toContainText("Team 189");
  await ui.confirm("Cancel");

  await ui.carry(ui.org("Team 180"), ui.org("Team 181"));
  await expect(ui.org("Team 181")).toHaveAttribute("data-drop", "allowed");
  await page.keyboard.press("Escape");
  await page.mouse.up();
  await expect(page.locator(".ghost")).toBeHidden();
  await expect(ui.dialog).toBeHidden();
});

test("a move can be made with the keyboard alone", async ({ boss, page, tree, ui }) => {
  await ui.open(`/orgs/${tree.b}`);
  await ui.tabTo(ui.tree);
  await page.keyboard.press("ArrowDown");
  await ui.expectCursorOn("Delta");
  await page.keyboard.press("Alt+m");
  await expect(ui.dialog.getByRole("option", { name: "inside itself" })).toBeDisabled();
  await ui.expectAccessible();
  await page.keyboard.type("char");
  await page.keyboard.press("Enter");
  await expect(ui.affected("Gains access")).toHaveText(["Cat"]);
  await ui.tabTo(ui.button("Move"));
  await page.keyboard.press("Enter");

  await expect(ui.toast).toContainText("Moved Delta to Charlie.");
  await ui.expectCursorOn("Delta");
  expect(await boss.parentOf(tree.d)).toBe(tree.c);
});

test("if the impact changes before the confirm, the dialog shows the new one and asks again", async ({
  boss,
  refusals,
  tree,
  ui,
}) => {
  await ui.open(`/orgs/${tree.b}`);
  await ui.drag(ui.org("Delta"), ui.org("Charlie"));
  await expect(ui.affected("Gains access")).toHaveText(["Cat"]);
  await boss.person("Dan", ["viewer", tree.c]);

  refusals.push(409);
  await ui.button("Move").click();
  await expect(ui.dialog.getByRole("alert")).toContainText("The impact changed");
  await expect(ui.affected("Gains access")).toHaveText(["Cat", "Dan"]);
  expect(await boss.parentOf(tree.d)).toBe(tree.b);
  await ui.confirm("Move");
  expect(await boss.parentOf(tree.d)).toBe(tree.c);
});

test("the dialog says when nobody is affected, and puts one's own loss first", async ({ boss, signIn, tree, ui }) => {
  await boss.resource(tree.d, "Plan");
  await signIn(await boss.person("Ann", ["admin", tree.b], ["editor", tree.c]));
  await ui.open(`/orgs/${tree.b}`);
  await ui.button("Move Plan…").click();
  await ui.pick("New owner", "Echo");
  await expect(ui.dialog).toContainText("Nobody gains or loses access.");
  await ui.button("Change: destination").click();
  await ui.pick("New owner", "Charlie");
  await expect(ui.dialog.locator(".impact > *").first()).toContainText("You will lose some of your own rights on Plan");
});

test("several resources move in one step, into another resource", async ({ boss, page, tree, ui }) => {
  for (const name of ["One", "Two", "Three"]) await boss.resource(tree.d, name);
  const folder = await boss.resource(tree.c, "Folder");
  await ui.open(`/orgs/${tree.b}`);
  for (const name of ["One", "Two"]) await page.getByLabel(`Select ${name}`).check();
  await ui.drag(ui.link("Two"), ui.org("Charlie"));
  await ui.button("Put it inside another resource…").click();
  await ui.pick("Parent resource", "Folder");
  await expect(ui.region("After the move").getByRole("listitem")).toHaveText([
    "Alpha",
    "Charlie",
    "Folder",
    "2 resources",
  ]);
  await ui.expectAccessible();
  await ui.confirm("Move");
  await expect(ui.main.locator("[data-resource]")).toHaveText(["Three"]);
  expect(await boss.names(`/resources?parentResourceId=${folder}`)).toEqual(["One", "Two"]);
});

test("the dialog shows policies, billing and blockers, and a blocker stops the move", async ({ boss, tree, ui }) => {
  await boss.resource(tree.d, "Plan");
  await boss.post(`/orgs/${tree.c}/policies`, { kind: "allowedTypes", types: ["site"] });
  await boss.call("PATCH", `/orgs/${tree.c}`, { billingOrgId: tree.c });
  await ui.open(`/orgs/${tree.b}`);
  await ui.drag(ui.org("Delta"), ui.org("Charlie"));
  await expect(ui.region("Policies")).toContainText("Only these resource types are allowed: site.Starts to apply");
  await expect(ui.dialog).toContainText("Billing moves from Alpha to Charlie.");
  await expect(ui.dialog.getByRole("alert")).toContainText("allows only resources of type site");
  await expect(ui.button("Move")).toBeDisabled();
});
