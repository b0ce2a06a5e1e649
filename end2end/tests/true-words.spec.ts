// A button does what it says, and a refusal names its real cause.

import { readFileSync } from "node:fs";

import { expect, test } from "../support/fixtures";
import { hold } from "../support/late-answers";

test.describe("buttons", () => {
  test.beforeEach(({ boss, signIn }) => signIn(boss));

  test("a weaker share takes the place of a stronger one", async ({ boss, tree, ui }) => {
    const [plan, ann] = [await boss.resource(tree.d, "Plan"), await boss.person("Ann", ["viewer", tree.c])];
    await boss.post(`/resources/${plan}/shares`, { principalId: ann.id, role: "editor" });
    await ui.open(`/orgs/${tree.d}?resource=${plan}`);
    await ui.button("Share…").click();
    await ui.pick("Person or group", "Ann");
    await ui.dialog.getByRole("radio", { name: /^Viewer/ }).check();
    await ui.review();
    await ui.confirm("Share");
    await expect(ui.said).toHaveText("Shared Plan with Ann as Viewer instead of Editor.");
    expect((await ann.send("PATCH", `/resources/${plan}`, { name: "Mine" })).status).toBe(403);
  });

  test("a move cannot be cancelled once it is sent, and is told after its dialog", async ({ page, tree, ui }) => {
    await ui.open(`/orgs/${tree.d}`);
    await ui.act("Move…");
    await ui.pick("New parent", "Charlie");
    const moved = await hold(page, /:move/, { method: "POST" });
    await ui.dialog.getByRole("button", { name: "Move", exact: true }).click();
    await moved.answered;
    await expect(ui.button("Cancel")).toBeDisabled();
    await ui.confirm("Close");
    await moved.release();
    await expect(ui.said).toHaveText("Moved Delta to Charlie.");
  });

  test("revoking one token leaves another's secret on the page", async ({ boss, tree, ui }) => {
    const { id } = await boss.post(`/orgs/${tree.a}/service-accounts`, { name: "Robot" });
    await boss.post(`/users/${id}/tokens`, { name: "Old" });
    await ui.open(`/orgs/${tree.a}/service-accounts/${id}`);
    await ui.fill({ "Token name": "New" });
    await ui.button("Create token").click();
    await expect(ui.main).toContainText("Copy the token now.");
    await expect(ui.row("New")).toBeVisible();
    await ui.button("Revoke: Old").dblclick();
    await ui.button("Really revoke: Old").click();
    await expect(ui.row("Old")).toBeHidden();
    await expect(ui.main).toContainText("Copy the token now.");
  });

  test("the chart's file waits for the pages that are still loading", async ({ boss, page, tree, ui }) => {
    await boss.imports(tree.c, `name\n${Array.from({ length: 1_045 }, (_, index) => `Shop ${index}\n`).join("")}`);
    const rest = await hold(page, /\/api\/v1\/orgs\?.*cursor=/);
    await ui.open(`/orgs/${tree.c}/chart`);
    await rest.answered;
    await ui.button("Save as SVG").click();
    await expect(ui.main).toContainText("Loading the rest…");
    const download = page.waitForEvent("download");
    await rest.release();
    expect(new Set(readFileSync(await (await download).path(), "utf8").match(/Shop \d+/g)).size).toBe(1_045);
  });

  test("a refused download says why", async ({ refusals, tree, ui }) => {
    refusals.push(422);
    await ui.open(`/orgs/${tree.a}/import?asOf=2001-01-01T00:00:00Z`);
    await ui.main.getByText("Orgs as CSV").click();
    await expect(ui.said).toHaveText(/^Nothing was downloaded\. That was before history began/);
  });

  test("a rename does not overwrite someone else's", async ({ boss, refusals, tree, ui }) => {
    refusals.push(412);
    await ui.open(`/orgs/${tree.d}`);
    await ui.act("Rename");
    await boss.call("PATCH", `/orgs/${tree.d}`, { name: "Theirs" });
    await ui.fill({ Name: "Mine" });
    await ui.button("Save").click();
    await expect(ui.dialog.getByRole("alert")).toContainText("Someone changed this after you opened it");
    expect((await boss.get(`/orgs/${tree.d}`)).name).toBe("Theirs");
  });

  test("deleting the last page's only row shows the page before", async ({ boss, tree, ui }) => {
    const operations = Array.from({ length: 50 }, (_, index) => ({
      op: "resource.create",
      orgId: tree.d,
      name: `File ${index}`,
    }));
    await boss.post("/plans:apply", { operations });
    await boss.resource(tree.d, "Zebra");
    await ui.open(`/orgs/${tree.d}`);
    await ui.button("Next").click();
    await ui.button("Delete Zebra").click();
    await ui.confirm("Delete");
    await expect(ui.main.locator("[data-resource]")).toHaveCount(50);
  });

  test("a merge tells namesakes apart, and says that the quota stays behind", async ({ boss, tree, ui }) => {
    const [one] = [await boss.org(tree.b, "Sales"), await boss.org(tree.c, "Sales")];
    await boss.call("PUT", `/orgs/${one}/quota`, { maxResources: 5 });
    await ui.open(`/orgs/${one}`);
    await ui.act("Merge…");
    await ui.options.filter({ hasText: /Sales.*Charlie/ }).click();
    await expect(ui.dialog).toContainText(/This merges Sales \(.*Bravo\) into Sales \(.*Charlie\)/);
    await expect(ui.dialog).toContainText(/The quota of Sales.* does not go along/);
  });
});

test.describe("causes", () => {
  test("a deny and a quota from above are named", async ({ boss, signIn, tree, ui }) => {
    await boss.resource(tree.d, "Plan");
    await boss.post(`/orgs/${tree.b}/policies`, { kind: "deny", permissions: ["resource:update"] });
    await boss.call("PUT", `/orgs/${tree.a}/quota`, { maxResources: 1 });
    await signIn(await boss.person("Ann", ["admin", tree.b]));
    await ui.open(`/orgs/${tree.d}`);
    await expect(ui.button("Edit Plan")).toBeDisabled();
    await expect(ui.button("Edit Plan")).toHaveAttribute("title", /policy/);
    await ui.open(`/orgs/${tree.d}/usage`);
    await expect(ui.main).toContainText("1, within a quota that is set further up");
  });

  test("someone who is denied reading is not passed off as seeing it", async ({ boss, signIn, tree, ui }) => {
    await boss.person("Ann", ["editor", tree.b]);
    await boss.post(`/orgs/${tree.b}/policies`, { kind: "deny", permissions: ["resource:read"], except: [boss.id] });
    await signIn(boss);
    await ui.open(`/orgs/${tree.d}?resource=${await boss.resource(tree.d, "Plan")}`);
    await expect(ui.region("Who has access")).toContainText(/Ann.*Cannot see it, but/);
  });

  test("a role that sees no orgs is warned of, and its holder gets the resources", async ({
    boss,
    signIn,
    tree,
    ui,
  }) => {
    await boss.resource(tree.d, "Plan");
    const { id } = await boss.post(`/orgs/${tree.a}/roles`, { name: "Reader", permissions: ["resource:read"] });
    await signIn(boss);
    await ui.open(`/orgs/${tree.a}/roles`);
    await ui.button("Edit Reader").click();
    await expect(ui.dialog).toContainText("someone who has only this role sees no tree");
    await signIn(await boss.person("Ann", [id, tree.b]));
    await ui.open("/");
    await expect(ui.heading).toHaveText("Your resources");
    await expect(ui.row("Plan")).toBeVisible();
  });

  test("a proxy that refuses a file's size is named", async ({ boss, page, refusals, signIn, tree, ui }) => {
    refusals.push(413);
    await signIn(boss);
    await page.route(/:previewImport/, (route) => route.fulfill({ status: 413, body: "<html>Too large</html>" }));
    await ui.open(`/orgs/${tree.a}/import`);
    const file = { name: "chart.csv", mimeType: "text/csv", buffer: Buffer.from("name\nSales\n") };
    await page.getByLabel("File to import").setInputFiles(file);
    await expect(ui.main.getByRole("alert")).toContainText("A proxy in front of Orgtree refused this for its size.");
  });

  test("an open tab learns that its role has gone", async ({ boss, page, refusals, signIn, tree, ui }) => {
    refusals.push(403, 404);
    const ann = await boss.person("Ann", ["editor", tree.b]);
    await signIn(ann);
    await page.clock.install();
    await ui.open(`/orgs/${tree.b}`);
    await expect(ui.main).toContainText("Your role: Editor");
    await boss.post("/plans:apply", { operations: [{ op: "person.remove", orgId: tree.a, principalId: ann.id }] });
    await page.clock.fastForward(60_000);
    await expect(ui.main).toContainText("There is no such org, or you do not have access to it.");
  });

  test("Escape does not close the dialog for signing in again", async ({ boss, page, refusals, signIn, tree, ui }) => {
    refusals.push(401);
    await signIn(boss);
    await ui.open(`/orgs/${tree.b}`);
    await page.context().clearCookies();
    await ui.link("Members").click();
    await expect(ui.dialog).toHaveAccessibleName("Your sign-in has ended");
    for (let presses = 0; presses < 3; presses++) await page.keyboard.press("Escape");
    await expect(ui.dialog).toBeVisible();
  });
});
