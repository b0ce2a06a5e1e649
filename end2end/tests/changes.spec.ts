import { expect, test } from "../support/fixtures";

test.beforeEach(async ({ boss, signIn }) => {
  await signIn(boss);
});

for (const size of [20, 300]) {
  test(`${size} people in a dialog are paged, searched and downloaded`, async ({ boss, page, tree, ui }) => {
    await boss.grant(tree.b, await boss.crowd(tree.a, "Staff", size), "editor");
    await boss.post(`/orgs/${tree.c}/members`, {
      principalId: (await boss.post("/users", { name: "=SUM(A1)", email: "sum@example.com" })).id,
      role: "viewer",
    });
    await ui.open(`/orgs/${tree.b}`);
    await ui.drag(ui.org("Delta"), ui.org("Charlie"));
    const [section, names] = [ui.region("Loses access"), ui.affected("Loses access")];
    await expect(ui.totals).toHaveText([`${size}`, "1", "0"]);
    await expect(names).toHaveCount(8);
    await expect(ui.affected("Gains access")).toHaveText(["=SUM(A1)"]);
    await section.getByRole("button", { name: "Next" }).click();
    await expect(names.first()).toHaveText("Person 0009");

    await section.getByRole("searchbox").fill("P0020@");
    await page.keyboard.press("Enter");
    await expect(names).toHaveText(["Person 0020"]);
    await section.getByRole("searchbox").fill("nobody");
    await expect(section).toContainText("Nobody matches.");

    const lost = await ui.download("Loses access");
    expect(lost).toHaveLength(1 + size);
    expect(lost[1]).toMatch(/^"Person 0001","p0001@example.com","Editor","","see orgs, .*","","Delta"$/);
    expect((await ui.download("Gains access"))[1]).toMatch(/^"'=SUM\(A1\)",/);
    expect(await boss.parentOf(tree.d)).toBe(tree.b);
  });
}

test("a download takes everyone from a long list, and no page mixes two impacts", async ({ boss, tree, ui }) => {
  const staff = await boss.crowd(tree.a, "Staff", 1001);
  await boss.grant(tree.b, staff, "viewer");
  await ui.open(`/orgs/${tree.b}/members`);
  await ui.button("Remove Staff as Viewer").click();
  expect(new Set(await ui.download("Loses access")).size).toBe(1 + 1001);

  await boss.call("PUT", `/groups/${staff}/members/${(await boss.person("Ann")).id}`);
  await ui.button("Next").click();
  await expect(ui.dialog.getByRole("alert")).toContainText("The impact changed");
  await expect(ui.totals).toHaveText(["1,002", "0", "0"]);
  await expect(ui.affected("Loses access").first()).toHaveText("Ann");
});

test("a change whose impact has grown is not made, and is asked about again", async ({ boss, refusals, tree, ui }) => {
  const crew = await boss.group(tree.b, "Crew", [await boss.person("Ann")]);
  await ui.open(`/orgs/${tree.b}/members`);
  await ui.button("Add member").click();
  await ui.pick("Who", "Crew");
  await ui.review();
  await expect(ui.affected("Gains access")).toHaveText(["Ann"]);
  await boss.call("PUT", `/groups/${crew}/members/${(await boss.person("Ben")).id}`);

  refusals.push(409);
  await ui.button("Add").click();
  await expect(ui.dialog.getByRole("alert")).toContainText("The impact changed");
  await expect(ui.affected("Gains access")).toHaveText(["Ann", "Ben"]);
  expect(await boss.roles(tree.b)).toEqual([]);
  await ui.confirm("Add");
  expect(await boss.roles(tree.b)).toEqual(["Crew viewer"]);
});

test("a refused preview says why, and going back keeps what was typed", async ({ boss, refusals, tree, ui }) => {
  await boss.group(tree.b, "Crew", []);
  await ui.open(`/orgs/${tree.b}/members`);
  await ui.button("Add member").click();
  await ui.pick("Who", "Crew");
  await ui.fill({ Expires: "2001-01-15T12:00" });
  refusals.push(422);
  await ui.review();
  await expect(ui.dialog.getByRole("alert")).toContainText("future");
  await expect(ui.button("Add")).toBeDisabled();
  await ui.button("Back").click();
  await expect(ui.dialog.getByLabel("Expires")).toHaveValue("2001-01-15T12:00");
});

test("a share with one person is one step; one with a group, and ending one, show who is affected", async ({
  boss,
  tree,
  ui,
}) => {
  const [ann, ben] = [await boss.person("Ann"), await boss.person("Ben")];
  await boss.group(tree.a, "Crew", [ann, ben]);
  const plan = await boss.resource(tree.d, "Plan");
  await ui.open(`/orgs/${tree.b}?resource=${plan}`);
  await ui.button("Share…").click();
  await ui.pick("Person or group", "Ann");
  await ui.confirm("Share");
  await expect(ui.said).toHaveText("Shared Plan with Ann as Viewer.");

  await ui.button("Share…").click();
  await ui.pick("Person or group", "Crew");
  await ui.dialog.getByRole("radio", { name: "Editor" }).check();
  await ui.review();
  await expect(ui.affected("Gains access")).toHaveText(["Ben"]);
  await expect(ui.affected("Role changes")).toHaveText(["Ann"]);
  await ui.confirm("Share");
  expect(await ben.names("/resources")).toEqual(["Plan"]);

  await ui.button("Stop sharing with Crew").click();
  await expect(ui.affected("Loses access")).toHaveText(["Ben"]);
  await ui.confirm("Stop sharing");
  expect([await ann.names("/resources"), await ben.names("/resources")]).toEqual([["Plan"], []]);
});

test("a share with an org in the trash is marked, and can be ended", async ({ boss, tree, ui }) => {
  const plan = await boss.resource(tree.d, "Plan");
  await boss.post(`/resources/${plan}/shares`, { orgId: tree.c, role: "viewer" });
  await boss.call("DELETE", `/orgs/${tree.c}`);
  await ui.open(`/orgs/${tree.b}?resource=${plan}`);
  await expect(ui.region("Shares")).toContainText("It is in the trash.");
  await ui.details.getByRole("button", { name: "Stop sharing with" }).click();
  await ui.confirm("Stop sharing");
  await expect(ui.region("Shares")).toContainText("Not shared.");
});

test("a deny is set, eased and removed, each time naming whom it reaches", async ({ boss, tree, ui }) => {
  const [ann, ben] = [await boss.person("Ann", ["editor", tree.d]), await boss.person("Ben", ["editor", tree.e])];
  const mayEdit = async () =>
    Promise.all(
      [ann.get(`/orgs/${tree.d}`), ben.get(`/orgs/${tree.e}`)].map(async (org) =>
        (await org).permissions.includes("resource:update"),
      ),
    );
  await ui.open(`/orgs/${tree.b}/policies`);
  await ui.button("Deny actions").click();
  await ui.button("Review…").click();
  await expect(ui.dialog.getByRole("alert")).toHaveText("Choose what to deny.");
  await ui.dialog.getByRole("checkbox", { name: "Edit resources" }).check();
  await ui.review();
  await expect(ui.dialog.locator(".impact > *").first()).toContainText("You will lose");
  await expect(ui.affected("Role changes")).toHaveText(["Ann", "Ben", "boss"]);
  await expect(ui.region("Role changes")).toContainText("Applies to Delta. Can no longer edit resources.");
  await ui.confirm("Save");
  expect(await mayEdit()).toEqual([false, false]);

  await ui.button("Edit this policy").click();
  await ui.pick("Except", "Ann");
  await ui.review();
  await expect(ui.affected("Role changes")).toHaveText(["Ann"]);
  await ui.confirm("Save");
  expect(await mayEdit()).toEqual([true, false]);

  await ui.button("Remove this policy").click();
  await expect(ui.affected("Role changes")).toHaveText(["Ben", "boss"]);
  await ui.confirm("Remove");
  expect(await mayEdit()).toEqual([true, true]);
});

test("deleting a resource names who loses it, and restoring it who gets it back", async ({ boss, tree, ui }) => {
  const ann = await boss.person("Ann");
  await boss.post(`/resources/${await boss.resource(tree.d, "Plan")}/shares`, { principalId: ann.id, role: "viewer" });
  await ui.open(`/orgs/${tree.b}`);
  await ui.button("Delete Plan").click();
  await expect(ui.affected("Loses access")).toContainText(["Ann"]);
  await ui.confirm("Delete");
  expect(await ann.names("/resources")).toEqual([]);
  await ui.button("Undo").click();
  await expect(ui.affected("Gains access")).toContainText(["Ann"]);
  await ui.confirm("Undo");
  expect(await ann.names("/resources")).toEqual(["Plan"]);
});

test("a restore says what cannot come back", async ({ boss, tree, ui }) => {
  const foxtrot = await boss.org(tree.d, "Foxtrot");
  const clerk = await boss.post(`/orgs/${tree.b}/roles`, { name: "Clerk", permissions: ["org:read"] });
  await boss.person("Ann", [clerk.id, foxtrot]);
  await boss.person("Ben", ["viewer", foxtrot]);
  await boss.call("DELETE", `/orgs/${foxtrot}`);
  await boss.post(`/orgs/${tree.d}:move`, { newParentOrgId: tree.c });
  await ui.open(`/orgs/${tree.a}/trash`);
  await ui.button("Restore: Foxtrot").click();
  await expect(ui.region("Cannot come back")).toContainText("Clerk");
  await expect(ui.affected("Gains access")).toContainText(["Ben"]);
  await ui.expectAccessible();
  await ui.confirm("Restore");
  await expect(ui.said).toHaveText("Restored Foxtrot. 1 thing could not come back.");
  expect(await boss.roles(foxtrot)).toEqual(["Ben viewer"]);
});

test("an org is merged into another, with its members", async ({ boss, refusals, tree, ui }) => {
  const [ben, cat] = [await boss.person("Ben", ["editor", tree.b]), await boss.person("Cat", ["viewer", tree.c])];
  await boss.resource(tree.b, "Plan");
  await ui.open(`/orgs/${tree.b}`);
  await ui.act("Merge…");
  await expect(ui.dialog.getByRole("option", { name: "Delta" })).toBeDisabled();
  await ui.pick("Merge into", "Alpha");
  await expect(ui.affected("Gains access")).toHaveText(["Ben"]);
  await ui.button("Back").click();
  await ui.pick("Merge into", "Charlie");
  await expect(ui.affected("Gains access")).toHaveText(["Ben", "Cat"]);
  await expect(ui.totals).toHaveText(["0", "2", "0"]);

  // The open org is asked for once more as it goes.
  refusals.push(404);
  await ui.confirm("Merge");
  await expect(ui.said).toHaveText("Merged Bravo into Charlie.");
  await expect(ui.heading).toHaveText("Charlie");
  await expect(ui.tree.getByRole("treeitem")).toHaveText(["Alpha", "Charlie", "Delta", "Echo"]);
  expect([await ben.names("/orgs"), await cat.names("/resources")]).toEqual([["Charlie", "Delta", "Echo"], ["Plan"]]);
  await ui.link("Audit").click();
  await expect(ui.event("Merged Bravo into Charlie")).toBeVisible();
});
