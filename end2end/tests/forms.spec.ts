import { expect, test } from "../support/fixtures";

test("the owner picker offers only writable orgs", async ({ boss, signIn, tree, ui }) => {
  await signIn(await boss.person("Ann", ["viewer", tree.a], ["editor", tree.d], ["editor", tree.c]));
  await ui.open(`/orgs/${tree.b}`);
  await ui.button("New resource").click();
  await expect(ui.dialog).toContainText("You cannot create resources in Bravo");
  await expect(ui.dialog.getByRole("option").locator(".name")).toHaveText(["Charlie", "Delta"]);
  await ui.expectAccessible();
  await ui.fill({ Name: "Plan" });
  await ui.button("Create").click();
  await expect(ui.dialog.getByRole("alert")).toHaveText("Choose an owner.");

  await ui.pick("Owner", "Delta");
  await ui.confirm("Create");
  await expect(ui.row("Plan")).toContainText("Delta");

  await ui.link("Delta").click();
  await expect(ui.heading).toHaveText("Delta");
  await ui.button("New resource").click();
  await expect(ui.dialog.getByRole("group", { name: "Owner" })).toContainText("DeltaAlpha / Bravo");
});

test("names stay text, twins are pointed out, and a refusal keeps what was typed", async ({
  boss,
  page,
  refusals,
  signIn,
  tree,
  ui,
}) => {
  const name = `<img src=x onerror=alert(1)> "Πωλήσεις" 100% 🏢`;
  await boss.org(tree.b, name, "taken");
  await signIn(boss);
  await ui.open(`/orgs/${tree.b}`);
  await ui.button("New sub-org").click();
  await ui.fill({ Name: name, Key: "taken" });
  await expect(ui.dialog).toContainText("There is already one with this name");

  refusals.push(409);
  await ui.button("Create").click();
  await expect(ui.dialog.getByRole("alert")).toContainText("has the key “taken”");
  await expect(ui.dialog.getByLabel("Name")).toHaveValue(name);
  await ui.fill({ Key: "free" });
  await ui.confirm("Create");

  await expect(ui.org(`${name} (taken)`)).toBeVisible();
  await ui.org(`${name} (free)`).click();
  await expect(ui.heading).toHaveText(name);
  await ui.open(page.url());
  await expect(page).toHaveTitle(`${name} · Orgtree`);
});

test("a rename from a form that was open during a move leaves the move alone", async ({ boss, signIn, tree, ui }) => {
  await signIn(boss);
  await ui.open(`/orgs/${tree.d}`);
  await ui.act("Rename");
  await boss.post(`/orgs/${tree.d}:move`, { newParentOrgId: tree.c });
  await ui.fill({ Name: "Dover" });
  await ui.confirm("Save");
  await expect(ui.org("Dover")).toBeVisible();
  expect(await boss.parentOf(tree.d)).toBe(tree.c);
});

test("a resource is edited, nested in, deleted and restored", async ({ boss, refusals, signIn, tree, ui }) => {
  await boss.resource(tree.d, "Plan");
  await signIn(boss);
  await ui.open(`/orgs/${tree.b}`);
  await ui.link("Plan").click();
  await expect(ui.region("Who has access")).toContainText("Owner at Alpha.");
  await ui.button("Edit").click();
  await ui.fill({ Name: "Budget", Attributes: `{"note": "</textarea>"}` });
  await ui.confirm("Save");
  await expect(ui.details).toContainText(`"note": "</textarea>"`);
  await ui.button("Add: sub-resource").click();
  await ui.fill({ Name: "Appendix" });
  await ui.confirm("Create");
  await expect(ui.row("Appendix")).toContainText("in Budget");
  await ui.expectAccessible();

  // Its open details are asked for once more as it goes.
  refusals.push(404);
  await ui.button("Delete").click();
  await ui.confirm("Delete");
  await expect(ui.main).toContainText("No resources here yet");
  await ui.undo();
  await expect(ui.main.locator("[data-resource]")).toHaveText(["Appendix", "Budget"]);
  await ui.link("Audit").click();
  await expect(ui.event("Edited Budget")).toContainText("was Plan");
});
