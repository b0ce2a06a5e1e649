import { expect, looks, test } from "../support/fixtures";

for (const [look, options] of Object.entries(looks)) {
  test.describe(look, () => {
    test.use(options);

    test("every screen hydrates cleanly and passes axe", async ({ boss, signIn, ui }) => {
      await boss.post("/orgs:createSample");
      const [org, resource] = [
        (await boss.get("/orgs?q=engineering")).items[0].id,
        (await boss.get("/resources?q=churn")).items[0].id,
      ];
      const group = await boss.group(org, "Reviewers", [boss]);
      const robot = await boss.post(`/orgs/${org}/service-accounts`, { name: "Robot" });
      await boss.post(`/orgs/${org}/policies`, { kind: "deny", permissions: ["resource:share"] });
      await boss.call("PUT", `/orgs/${org}/quota`, { maxResources: 7 });
      await signIn(boss);
      const tabs = [
        "",
        `?resource=${resource}`,
        "/members",
        "/people",
        `/people/${boss.id}`,
        "/groups",
        `/groups/${group}`,
        "/service-accounts",
        `/service-accounts/${robot.id}`,
        "/roles",
        "/roles/viewer",
        "/chart",
        "/policies",
        "/plans",
        "/audit",
        "/access-changes",
        "/settings",
        "/usage",
        "/import",
        "/directory",
        "/trash",
      ];
      for (const path of [
        "/account",
        "/users",
        "/audit",
        "/new",
        "/shared",
        ...tabs.map((tab) => `/orgs/${org}${tab}`),
      ]) {
        await test.step(path, async () => {
          await ui.open(path);
          await ui.expectAccessible();
        });
      }

      await ui.act("Move…");
      await ui.pick("New parent", "Finance");
      await expect(ui.region("Gains access")).toBeVisible();
      await ui.expectAccessible();
    });

    test("the confirmation of a change to many people passes axe", async ({ boss, signIn, tree, ui }) => {
      await boss.grant(tree.b, await boss.crowd(tree.a, "Staff", 12), "editor");
      await boss.person("Ann", ["admin", tree.b]);
      await boss.person("Cat", ["viewer", tree.c]);
      await signIn(boss);
      await ui.open(`/orgs/${tree.b}/members`);
      await ui.button("Change the role of Staff").click();
      await ui.dialog.getByRole("radio", { name: "Viewer" }).check();
      await ui.expectAccessible();
      await ui.review();
      await expect(ui.totals).toHaveText(["0", "0", "12"]);
      await ui.expectAccessible();
      await ui.confirm("Cancel");

      await ui.act("Merge…");
      await ui.pick("Merge into", "Charlie");
      await expect(ui.affected("Gains access")).toHaveCount(8);
      await ui.expectAccessible();
    });

    test("the API reference shows every route, with nothing from outside", async ({ boss, page, ui }) => {
      await page.goto(`${boss.url}/docs`);
      await page.getByText("/orgs/{id}:previewMove").click();
      await expect(page.locator("details[open]")).toContainText("newParentOrgId");
      const text = await page.locator("main").textContent();
      const paths = Object.keys((await boss.get("/openapi.json")).paths);
      expect(paths.filter((path) => !text?.includes(path.replace("/api/v1", "")))).toEqual([]);
      await ui.expectAccessible();
    });
  });
}
