import { expect, test } from "../support/fixtures";

test.beforeEach(async ({ boss, signIn }) => {
  await signIn(boss);
});

test("changing an admin to a viewer replaces the role, and the log says why", async ({ boss, tree, ui }) => {
  const ann = await boss.person("Ann", ["admin", tree.b]);
  await ui.open(`/orgs/${tree.b}/members`);
  await ui.button("Change the role of Ann").click();
  await expect(ui.dialog.getByRole("radio", { name: "Admin" })).toBeChecked();
  await ui.dialog.getByRole("radio", { name: "Viewer" }).check();
  await ui.review();
  await expect(ui.totals).toHaveText(["0", "0", "1"]);
  await expect(ui.region("Role changes")).toContainText("AdminbecomesViewer");
  await expect(ui.region("Role changes")).toContainText("Applies to Bravo.");
  expect(await boss.roles(tree.b)).toEqual(["Ann admin"]);

  await ui.button("Back").click();
  await expect(ui.dialog.getByRole("radio", { name: "Viewer" })).toBeChecked();
  await ui.review();
  await ui.fill({ Reason: "Changed teams" });
  await ui.confirm("Change role");
  await expect(ui.said).toHaveText("Ann is now Viewer in Bravo instead of Admin.");
  await expect(ui.row("Ann").locator(".badge")).toHaveText(["Viewer"]);
  expect((await ann.send("POST", "/orgs", { parentOrgId: tree.b, name: "Mine" })).status).toBe(403);

  await ui.link("Audit").click();
  await expect(ui.event("boss changed the role of Ann from Admin to Viewer in Bravo")).toContainText("Changed teams");
});

test("giving one person a role is one step, and says if a stronger one stays", async ({ boss, tree, ui }) => {
  await boss.person("Ann", ["admin", tree.a]);
  await ui.open(`/orgs/${tree.b}/members`);
  await ui.button("Add member").click();
  await ui.pick("Who", "Ann");
  await ui.confirm("Add");
  await expect(ui.said).toHaveText("Ann is now Viewer in Bravo. Ann is still Admin from Alpha.");
  expect(await boss.roles(tree.b)).toEqual(["Ann viewer"]);
});

test("adding a member again replaces their role, unless it is to be kept", async ({ boss, tree, ui }) => {
  await boss.person("Ann", ["admin", tree.b]);
  const approver = await boss.post(`/orgs/${tree.b}/roles`, { name: "Approver", permissions: ["resource:approve"] });
  await ui.open(`/orgs/${tree.b}/members`);
  await ui.button("Add member").click();
  await ui.pick("Who", "Ann");
  await ui.review();
  await ui.confirm("Change role");
  expect(await boss.roles(tree.b)).toEqual(["Ann viewer"]);

  await ui.button("Change the role of Ann").click();
  await ui.dialog.getByRole("radio", { name: "Approver" }).check();
  await ui.dialog.getByRole("checkbox", { name: "Also keep Viewer" }).check();
  await ui.confirm("Save");
  expect(await boss.roles(tree.b)).toEqual(["Ann viewer", `Ann ${approver.id}`]);
});

test("someone with several roles has one row, and one change replaces them all", async ({ boss, tree, ui }) => {
  await boss.person("Ann", ["viewer", tree.b], ["editor", tree.b], ["admin", tree.b]);
  await ui.open(`/orgs/${tree.b}/members`);
  await expect(ui.row("Ann")).toHaveCount(1);
  await expect(ui.row("Ann").locator(".badge")).toHaveText(["Viewer", "Editor", "Admin"]);
  await ui.expectAccessible();
  await ui.button("Change the role of Ann").click();
  await ui.dialog.getByRole("radio", { name: "Editor" }).check();
  await ui.review();
  await ui.confirm("Change role");
  expect(await boss.roles(tree.b)).toEqual(["Ann editor"]);
});

test("a demotion or a removal that changes nothing says what is kept, and from where", async ({ boss, tree, ui }) => {
  const ann = await boss.person("Ann", ["admin", tree.b]);
  await boss.grant(tree.a, await boss.group(tree.a, "Leads", [ann]), "admin");
  const kept = "Ann is still Admin from Alpha (through the group Leads).";
  await ui.open(`/orgs/${tree.b}/members`);
  await ui.button("Change the role of Ann").click();
  await ui.dialog.getByRole("radio", { name: "Viewer" }).check();
  await ui.review();
  await expect(ui.dialog).toContainText(kept);
  await expect(ui.dialog).toContainText("Nobody gains or loses access.");
  await ui.confirm("Change role");
  await expect(ui.toast).toContainText(kept);

  await ui.button("Remove Ann as Viewer").click();
  await expect(ui.dialog).toContainText(kept);
  await ui.confirm("Remove");
  await expect(ui.said).toHaveText(`Removed Ann as Viewer in Bravo. ${kept}`);
});

test("an expiry is set in one step", async ({ boss, tree, ui }) => {
  const ann = await boss.person("Ann", ["editor", tree.b]);
  await ui.open(`/orgs/${tree.b}/members`);
  await ui.button("Change the role of Ann").click();
  await ui.fill({ Expires: "2099-01-15T12:00" });
  await ui.confirm("Save");
  await expect(ui.said).toHaveText("Ann is now Editor in Bravo, until 15 Jan 2099, 12:00.");
  expect((await ann.get("/me")).grants).toMatchObject([{ role: "editor", expiresAt: "2099-01-15T10:00:00Z" }]);
});

test("one's own loss comes first, and the last owner cannot go", async ({ boss, signIn, tree, ui }) => {
  await ui.open(`/orgs/${tree.a}/members`);
  await ui.button("Remove boss as Owner").click();
  await expect(ui.dialog.getByRole("alert")).toContainText("without a permanent owner");
  await expect(ui.button("Remove")).toBeDisabled();

  await signIn(await boss.person("Ann", ["viewer", tree.a], ["admin", tree.b]));
  await ui.open(`/orgs/${tree.b}/members`);
  await ui.button("Remove Ann as Admin").click();
  await expect(ui.dialog.locator(".impact > *").first()).toContainText("You will lose");
});

test("a group's members come and go after a look at what that does", async ({ boss, tree, ui }) => {
  const [ann, ben] = [await boss.person("Ann"), await boss.person("Ben")];
  await boss.grant(tree.d, await boss.group(tree.b, "Crew", [ann]), "editor");
  await ui.open(`/orgs/${tree.b}/groups`);
  await ui.link("Crew").click();
  await ui.button("Add member").click();
  await ui.pick("Who", "Ben");
  await ui.review();
  await expect(ui.affected("Gains access")).toHaveText(["Ben"]);
  await expect(ui.region("Gains access")).toContainText("Applies to Delta.");
  await ui.confirm("Add");
  await expect(ui.toast).toContainText("Ben is now in Crew.");

  await ui.button("Take Ann out of Crew").click();
  await expect(ui.affected("Loses access")).toHaveText(["Ann"]);
  await ui.confirm("Remove");
  await expect(ui.affected("Members")).toHaveText(["Ben"]);
  expect([await ann.names("/orgs"), await ben.names("/orgs")]).toEqual([[], ["Delta"]]);

  await ui.link("Groups").click();
  await ui.button("Delete Crew").click();
  await expect(ui.affected("Loses access")).toHaveText(["Ben"]);
  await ui.confirm("Delete");
  expect(await ben.names("/orgs")).toEqual([]);
});

test("a service account is marked while in the trash, and its deletion names it", async ({ boss, tree, ui }) => {
  const robot = await boss.post(`/orgs/${tree.d}/service-accounts`, { name: "Robot" });
  await boss.grant(tree.c, robot.id, "editor");
  await boss.call("DELETE", `/orgs/${tree.d}?cascade=true`);
  await ui.open(`/orgs/${tree.c}/members`);
  await expect(ui.row("Robot")).toContainText("In the trash");

  await boss.post(`/orgs/${tree.d}:restore`);
  await ui.open(`/orgs/${tree.d}/service-accounts`);
  await ui.button("Delete Robot").click();
  await expect(ui.affected("Loses access")).toHaveText(["Robot"]);
  await expect(ui.region("Loses access")).toContainText("Applies to Charlie.");
  await ui.confirm("Delete");
  expect(await boss.roles(tree.c)).toEqual([]);
});

test("a custom role's edit names its holders, and never undoes someone else's", async ({ boss, tree, ui }) => {
  const role = await boss.post(`/orgs/${tree.b}/roles`, { name: "Clerk", permissions: ["org:read", "resource:read"] });
  const path = `/orgs/${tree.b}/roles/${role.id}`;
  await boss.person("Ann", [role.id, tree.d]);
  await ui.open(`/orgs/${tree.b}/roles`);
  await ui.button("Edit Clerk").click();
  await ui.dialog.getByRole("checkbox", { name: "Edit resources" }).check();
  await boss.call("PATCH", path, { name: "Registrar" });
  await ui.button("Review…").click();
  await expect(ui.dialog.getByRole("alert")).toContainText("Someone changed this");
  await ui.confirm("Cancel");

  await ui.button("Edit Registrar").click();
  await ui.dialog.getByRole("checkbox", { name: "Edit resources" }).check();
  await ui.review();
  await expect(ui.affected("Role changes")).toHaveText(["Ann"]);
  await expect(ui.region("Role changes")).toContainText("Can now edit resources.");
  await ui.confirm("Save");
  expect((await boss.get(path)).permissions).toContain("resource:update");

  await ui.button("Delete the role Registrar").click();
  await expect(ui.dialog.getByRole("alert")).toBeVisible();
  await expect(ui.button("Delete")).toBeDisabled();
});

test("offboarding withdraws an invitation, and says what a group from further up still gives", async ({
  boss,
  tree,
  ui,
}) => {
  const ann = await boss.person("Ann", ["admin", tree.b]);
  await boss.grant(tree.d, await boss.group(tree.a, "Auditors", [ann]), "viewer");
  await boss.post(`/orgs/${tree.e}/invitations`, { email: "ann@example.com", role: "editor" });
  await ui.open(`/orgs/${tree.b}/people/${ann.id}`);
  await expect(ui.region("Open invitations")).toContainText("Editor");
  await ui.button("Offboard…").click();
  await expect(ui.dialog).toContainText("1 role and 1 open invitation");
  await expect(ui.affected("Loses access")).toHaveText(["Ann"]);
  await expect(ui.region("Access that remains")).toContainText(/Viewer.*Delta.*Auditors/);
  await ui.expectAccessible();
  await ui.confirm("Remove all");

  await expect(ui.toast).toContainText(/Some access remains: .*Viewer.*Delta.*Auditors/);
  await expect(ui.region("Roles held").locator("tbody tr")).toHaveText([/^DeltaViewerThrough AuditorsNever.*by boss$/]);
  expect([await ann.names("/orgs"), (await boss.get(`/orgs/${tree.e}/invitations`)).items]).toEqual([["Delta"], []]);

  await ui.button("Offboard…").click();
  await ui.confirm("Remove all");
  await expect(ui.toast).toContainText("Nothing was changed. Some access remains");
});

test("one of a person's roles is removed from their page", async ({ boss, tree, ui }) => {
  const ann = await boss.person("Ann", ["viewer", tree.b], ["admin", tree.d]);
  await ui.open(`/orgs/${tree.b}/people/${ann.id}`);
  await ui.button("Remove Ann as Admin in Delta").click();
  await ui.confirm("Remove");
  await expect(ui.said).toHaveText("Removed Ann as Admin in Delta. Ann is still Viewer from Bravo.");
  expect([await boss.roles(tree.b), await boss.roles(tree.d)]).toEqual([["Ann viewer"], []]);
});
