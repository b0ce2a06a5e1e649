// Contractors, movers and leavers.

import { Api } from "../support/api";
import { expect, test } from "../support/fixtures";
import { fieldTime } from "../support/ui";

const inDays = (days: number): number => Math.floor((Date.now() + days * 86_400_000) / 60_000) * 60_000;
const iso = (millis: number): string => new Date(millis).toISOString().replace(".000", "");

test.beforeEach(({ boss, signIn }) => signIn(boss));

test("a contractor is hired until a date, fails to extend it, and is offboarded with her token", async ({
  boss,
  refusals,
  server,
  signIn,
  tree,
  ui,
}) => {
  refusals.push(403);
  const [cora, end] = [await boss.person("Cora"), inDays(10)];
  const robot = (await boss.post(`/orgs/${tree.b}/service-accounts`, { name: "Robot" })).id;
  await boss.grant(tree.b, robot, "editor");
  const herGrant = async () => (await boss.get(`/orgs/${tree.b}/members?q=cora`)).items[0];

  await ui.open(`/orgs/${tree.b}/members`);
  await ui.button("Add member").click();
  await ui.pick("Who", "Cora");
  await ui.dialog.getByRole("radio", { name: /^Admin/ }).check();
  await ui.fill({ Expires: fieldTime(end), Reason: "Contract 12" });
  await ui.confirm("Add");
  await expect(ui.row("Cora")).toContainText("by boss");
  expect(await herGrant()).toMatchObject({ role: "admin", expiresAt: iso(end) });
  expect((await boss.get("/audit?limit=1")).items[0].reason).toBe("Contract 12");

  await signIn(cora);
  await ui.open(`/orgs/${tree.b}/members`);
  await ui.button("Change the role of Cora").click();
  await ui.fill({ Expires: "" });
  await ui.button("Save").click();
  await expect(ui.dialog.getByRole("alert")).toContainText("your own rights on Bravo last longer");
  expect(await herGrant()).toMatchObject({ expiresAt: iso(end) });

  await ui.open(`/orgs/${tree.b}/service-accounts`);
  await ui.link("Robot").click();
  await ui.fill({ "Token name": "Her key" });
  await ui.button("Create token").click();
  await expect(ui.main).toContainText("when your own rights over this account do");
  const token = new Api(server.url, await ui.main.locator("[data-copy=token]").innerText());
  expect(await token.status("/me")).toBe(200);

  await signIn(boss);
  await ui.open(`/orgs/${tree.b}/people?show=expiring`);
  await expect(ui.main.locator(".count")).toHaveText("1 person");
  await ui.link("Cora").click();
  await ui.button("Offboard…").click();
  const revoke = ui.dialog.getByRole("checkbox", { name: "Revoke the tokens that they made" });
  await revoke.uncheck();
  await expect(ui.affected("Tokens that go on working")).toHaveText(["Her key"]);
  await revoke.check();
  await ui.dialog.getByRole("checkbox", { name: "Deactivate their account" }).check();
  await expect(ui.dialog).toContainText("1 token is revoked for good: “Her key” of Robot.");
  await ui.expectAccessible();
  await ui.confirm("Remove all");
  expect([await token.status("/me"), await cora.status("/me"), await herGrant()]).toEqual([401, 401, undefined]);
});

test("a longer role or share is asked about, and a date that cannot be read is refused", async ({ boss, tree, ui }) => {
  const [kim, end] = [await boss.person("Kim"), iso(inDays(3))];
  const plan = await boss.resource(tree.b, "Plan");
  await boss.post(`/orgs/${tree.b}/members`, { principalId: kim.id, role: "viewer", expiresAt: end });
  await boss.post(`/resources/${plan}/shares`, { principalId: kim.id, role: "viewer", expiresAt: end });

  await ui.open(`/orgs/${tree.b}/members`);
  await ui.button("Add member").click();
  await ui.pick("Who", "Kim");
  await ui.fill({ Expires: "20270-01-01T10:00" });
  await ui.button("Add").click();
  await expect(ui.dialog.getByRole("alert")).toContainText("A year has four digits.");
  await ui.fill({ Expires: "" });
  await ui.button("Add").click();
  await expect(ui.region("Ends at another time")).toContainText("The role Viewer of Kim at Bravo will have no end.");
  expect((await boss.get(`/orgs/${tree.b}/members?q=kim`)).items[0].expiresAt).toBe(end);
  await ui.confirm("Add");
  await expect(ui.row("Kim")).toContainText("Never");

  await ui.open(`/orgs/${tree.b}?resource=${plan}`);
  await ui.button("Share…").click();
  await ui.pick("Person or group", "Kim");
  await ui.button("Share").click();
  await expect(ui.region("Ends at another time")).toContainText("Lasts longer");
});

test("a dialog that was left open does not bring a leaver back", async ({ boss, page, refusals, tree, ui }) => {
  refusals.push(404);
  const cora = await boss.person("Cora", ["viewer", tree.b]);
  // Without the feed, the page does not learn of it by itself.
  await page.route(/\/changes\?/, () => {});
  await ui.open(`/orgs/${tree.b}/members`);
  await ui.button("Change the role of Cora").click();
  await expect(ui.button("Save")).toBeEnabled();
  await boss.call("DELETE", `/orgs/${tree.b}/people/${cora.id}`);
  await ui.button("Save").click();
  await expect(ui.dialog.getByRole("alert")).toContainText("no longer have this role");
  expect(await boss.roles(tree.b)).toEqual([]);
});

test("a mover is transferred in one change, and a leaver is offboarded on a date", async ({ boss, tree, ui }) => {
  const ann = await boss.person("Ann", ["editor", tree.d]);
  await ui.open(`/orgs/${tree.a}/people`);
  await ui.link("Ann").click();
  await ui.button("Transfer…").click();
  await ui.pick("To", "Charlie");
  await expect(ui.dialog.getByRole("radio", { name: /^Editor/ })).toBeChecked();
  await ui.expectAccessible();
  await ui.review();
  await expect(ui.dialog).toContainText("Ann loses their roles, shares and groups in Delta");
  await ui.confirm("Transfer");
  expect([await boss.roles(tree.d), await boss.roles(tree.c)]).toEqual([[], ["Ann editor"]]);

  const lastDay = inDays(5);
  await ui.button("Offboard…").click();
  await ui.dialog.getByRole("radio", { name: "On a date" }).check();
  await ui.fill({ "Date and time": fieldTime(lastDay) });
  await ui.confirm("Schedule");
  await expect(ui.toast).toContainText("Scheduled for");
  expect((await boss.get("/plans")).items).toMatchObject([
    { state: "scheduled", at: iso(lastDay), operations: [{ op: "person.remove", alsoEnd: ["tokens"] }] },
  ]);
  expect(await ann.names("/orgs")).toEqual(["Charlie"]);
});

test("users are filtered, counted and exported", async ({ boss, page, ui }) => {
  await boss.person("Ann");
  await boss.call("PATCH", `/users/${(await boss.person("Ben")).id}`, { active: false });
  await ui.open("/users");
  await expect(ui.main.locator(".count")).toHaveText("3 users");
  await page.getByLabel("Show").selectOption("Deactivated");
  await expect(ui.main.locator(".count")).toHaveText("1 user");
  expect(await ui.save(ui.link("Export as CSV"))).toEqual([
    expect.stringContaining("last sign-in"),
    expect.stringContaining("ben@example.com"),
  ]);
});
