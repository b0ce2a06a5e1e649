import { Api } from "../support/api";
import { expect, test } from "../support/fixtures";

test.beforeEach(async ({ boss, signIn }) => {
  await signIn(boss);
});

test("a group gets a custom role that expires, and Explain says why its member may act", async ({ boss, tree, ui }) => {
  const ann = await boss.person("Ann");
  await boss.resource(tree.d, "Plan");
  await ui.open(`/orgs/${tree.b}/roles`);
  await ui.button("New role").click();
  await ui.fill({ Name: "Approver", "Custom actions": "approve" });
  await ui.expectAccessible();
  await ui.confirm("Save");
  await expect(ui.row("Approver")).toContainText("use the action “approve”");

  await ui.link("Groups").click();
  await ui.button("New group").click();
  await ui.fill({ Name: "Reviewers" });
  await ui.confirm("Save");
  await ui.button("Add member").click();
  await ui.pick("Who", "Ann");
  await ui.review();
  await ui.confirm("Add");
  await expect(ui.region("Members")).toContainText("ann@example.com");
  await ui.expectAccessible();

  await ui.link("Who has a role").click();
  await expect(ui.region("Direct roles")).toBeVisible();
  await ui.button("Add member").click();
  await ui.pick("Who", "Reviewers");
  await ui.dialog.getByRole("radio", { name: "Approver" }).check();
  await ui.fill({ Expires: "2099-01-15T12:00" });
  await ui.expectAccessible();
  await ui.review();
  await expect(ui.affected("Gains access")).toHaveText(["Ann"]);
  await ui.confirm("Add");
  await expect(ui.row("Reviewers")).toContainText("15 Jan 2099, 12:00");
  expect((await ann.get("/me")).grants[0].expiresAt).toBe("2099-01-15T10:00:00Z");

  await ui.button("Explain access").click();
  await ui.button("Change: Person").click();
  await ui.pick("Person", "Ann");
  await ui.dialog.getByRole("radio", { name: "A resource" }).check();
  await ui.pick("Resource", "Plan");
  await expect(ui.region("Explanation").getByRole("listitem")).toHaveText([
    "Can see resources and use the action “approve”Approver at Bravo, through the group Reviewers, until 2099-01-15 10:00 UTC.",
    "Cannot edit resources, delete resources, move resources or share resourcesNo role or share gives this.",
  ]);
  await ui.expectAccessible();
});

test("a service account gets a token", async ({ server, tree, ui }) => {
  await ui.open(`/orgs/${tree.b}/service-accounts`);
  await ui.button("New service account").click();
  await ui.fill({ Name: "Robot" });
  await ui.confirm("Save");
  await ui.fill({ "Token name": "Deploys" });
  await ui.button("Create token").click();
  const robot = new Api(server.url, await ui.main.locator("[data-copy=token]").innerText());
  expect(await robot.get("/me")).toMatchObject({ name: "Robot", kind: "serviceAccount" });
  await ui.expectAccessible();
});

test("a resource is shared with a sibling org by its id, and both sides see it", async ({ boss, signIn, tree, ui }) => {
  const [ben, cat, plan] = [
    await boss.person("Ben", ["admin", tree.b]),
    await boss.person("Cat", ["editor", tree.c]),
    await boss.resource(tree.d, "Plan"),
  ];
  await signIn(ben);
  await ui.open(`/orgs/${tree.b}?resource=${plan}`);
  await ui.button("Share…").click();
  await ui.dialog.getByRole("radio", { name: "An org that I cannot see" }).check();
  await ui.fill({ "Org id": tree.c });
  await ui.expectAccessible();
  await ui.review();
  await expect(ui.dialog).toContainText("Access also changes for 1 person whom you may not list.");
  await ui.confirm("Share");
  await expect(ui.region("Shares")).toContainText("An org that you cannot seeViewer");

  await signIn(cat);
  await ui.open("/");
  await ui.link("Shared with this org").click();
  await expect(ui.row("Plan")).toContainText("Another org");
  await ui.link("Plan").click();
  await expect(ui.region("Shares")).toContainText("CharlieViewer");
  await expect(ui.details.getByRole("button", { name: /Move|Share/ })).toHaveCount(0);
  await ui.open("/shared");
  await expect(ui.row("Plan")).toBeVisible();
});

test("policies show where they come from", async ({ boss, tree, ui }) => {
  await boss.person("Ann", ["editor", tree.b]);
  await ui.open(`/orgs/${tree.b}/policies`);
  await ui.button("Deny actions").click();
  await ui.dialog.getByRole("checkbox", { name: "Delete resources" }).check();
  await ui.pick("Except", "Ann");
  await ui.expectAccessible();
  await ui.review();
  await ui.confirm("Save");

  await ui.org("Delta").click();
  await expect(ui.heading).toHaveText("Delta");
  await ui.button("Limit resource types").click();
  await ui.fill({ "Allowed types": "site, document" });
  await ui.confirm("Save");
  await expect(ui.main.locator("tbody tr")).toHaveText([
    "Nobody may delete resources, except Ann.See what they hold: AnnBravo",
    "Only these resource types are allowed: document and site.Set here",
  ]);
  await ui.button("Remove this policy").click();
  await ui.confirm("Remove");
  await expect(ui.main.locator("tbody tr")).toHaveCount(1);
});

test("a quota has a meter, and a billing org a report", async ({ boss, tree, ui }) => {
  await boss.resource(tree.d, "Plan");
  await ui.open(`/orgs/${tree.b}/usage`);
  await ui.button("Set quota").click();
  await ui.fill({ "Most resources": "4" });
  await ui.confirm("Save");
  await expect(ui.region("Usage")).toContainText("Resources1 of 4");
  await expect(ui.main.getByRole("meter", { name: "Resources" })).toHaveJSProperty("max", 4);

  await ui.button("Change billing org").click();
  await ui.pick("Billing org", "Charlie");
  await ui.confirm("Save");
  await ui.link("Charlie").click();
  await expect(ui.row("Bravo").getByRole("cell")).toHaveText(["Bravo", "3", "1"]);
});

test("an org is deleted with its contents moved, then with them, and restored from the trash", async ({
  boss,
  refusals,
  tree,
  ui,
}) => {
  await boss.person("Ben", ["viewer", tree.b]);
  // The open org is asked for once more as it goes.
  refusals.push(404);
  await ui.open(`/orgs/${tree.b}/settings`);
  await ui.button("Delete…").click();
  await expect(ui.dialog).toContainText("It holds 2 orgs.");
  await ui.button("Change: New parent").click();
  await ui.pick("New parent", "Charlie");
  await expect(ui.affected("Loses access")).toHaveText(["Ben"]);
  await ui.expectAccessible();
  await ui.confirm("Delete");
  await expect(ui.heading).toHaveText("Alpha");
  expect(await boss.parentOf(tree.d)).toBe(tree.c);

  await ui.open(`/orgs/${tree.c}/settings`);
  await ui.button("Delete…").click();
  await ui.dialog.getByRole("radio", { name: "Delete them too" }).check();
  await expect(ui.dialog).toContainText("This affects 3 orgs.");
  await ui.confirm("Delete");
  await expect(ui.tree.getByRole("treeitem")).toHaveText(["Alpha"]);

  await ui.open(`/orgs/${tree.a}/trash`);
  await ui.expectAccessible();
  await ui.button("Restore: Charlie").click();
  await ui.confirm("Restore");
  await expect(ui.org("Charlie")).toBeVisible();
  expect(await boss.names("/orgs")).toEqual(["Alpha", "Charlie", "Delta", "Echo"]);
});

test("a person's page lists all they hold, and removes it at once", async ({ boss, tree, ui }) => {
  const ann = await boss.person("Ann", ["viewer", tree.b], ["admin", tree.d], ["viewer", tree.c]);
  await boss.post(`/resources/${await boss.resource(tree.e, "Plan")}/shares`, { principalId: ann.id, role: "editor" });
  await ui.open(`/orgs/${tree.b}/members`);
  await ui.link("Ann").click();
  await expect(ui.region("Roles held").locator("tbody tr")).toHaveText([
    /^BravoViewerDirectlyNever.*by boss$/,
    /^DeltaAdminDirectlyNever.*by boss$/,
  ]);
  await ui.expectAccessible();
  await ui.button("Offboard…").click();
  await expect(ui.dialog).toContainText("2 roles and 1 share");
  await ui.confirm("Remove all");
  expect([await ann.names("/orgs"), await ann.names("/resources")]).toEqual([["Charlie"], []]);
});
