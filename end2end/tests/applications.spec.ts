// Connecting an application or a directory in the UI.

import { Api } from "../support/api";
import { expect, looks, test } from "../support/fixtures";

test("a token gets the scopes that are chosen, and shows its maker and its last use", async ({
  boss,
  page,
  server,
  signIn,
  tree,
  ui,
}) => {
  const robot = await boss.post(`/orgs/${tree.b}/service-accounts`, { name: "Shop" });
  await boss.grant(tree.b, robot.id, "admin");
  await signIn(boss);
  const address = `/orgs/${tree.b}/service-accounts/${robot.id}`;
  await ui.open(address);
  await ui.fill({ "Token name": "Sign-up" });
  await page.getByLabel("Only ask for decisions").check();
  await page.getByLabel("Also provision users").check();
  await ui.button("Create token").click();
  const shop = new Api(server.url, await ui.main.locator("[data-copy=token]").innerText());
  await expect(ui.row("Sign-up")).toContainText(/Decide and provision.*by boss.*No use known/);
  await ui.expectAccessible();

  await shop.post("/users", { name: "Ann", email: "ann@example.com" });
  expect(await shop.status(`/orgs/${tree.b}`)).toBe(403);
  await ui.open(address);
  await expect(ui.row("Sign-up").locator("[data-label='Last used'] time")).toBeVisible();

  await signIn(await boss.person("Ben", ["owner", tree.b]));
  await ui.open(address);
  await page.getByLabel("Read only").check();
  await expect(page.getByLabel("Also provision users")).toBeHidden();
});

for (const [look, options] of Object.entries(looks)) {
  test.describe(look, () => {
    test.use(options);

    test("a directory is connected, and its requests, errors and groups show", async ({ boss, signIn, tree, ui }) => {
      await signIn(boss);
      await ui.open(`/orgs/${tree.b}/settings`);
      await ui.link("Directory").click();
      await expect(ui.region("Directory")).toContainText("Last requestNone yet");
      await ui.button("Create token").click();
      const token = await ui.main.locator("[data-copy=token]").innerText();
      const url = await ui.main.locator("[data-copy='SCIM URL']").innerText();
      const headers = { authorization: `Bearer ${token}`, "content-type": "application/scim+json" };
      const send = (path: string, body: object): Promise<Response> =>
        fetch(url + path, { method: "POST", headers, body: JSON.stringify(body) });

      const ann = await (await send("/Users", { userName: "ann@example.com", displayName: "Ann" })).json();
      await boss.group(tree.b, "<b>Leads</b>", []);
      expect((await send("/Groups", { displayName: "<b>Leads</b>" })).status).toBe(409);
      await send("/Groups", { displayName: "Sales", members: [{ value: ann.id }] });
      await ui.button("Refresh").click();
      await expect(ui.region("Directory")).toContainText(
        /1 user and 1 group.*POST \/Groups was answered with 201.*with 409.*already has a group named “<b>Leads<\/b>”/,
      );
      await expect(ui.row("SCIM")).toContainText("Provision");
      await ui.expectAccessible();
      await ui.button("Revoke: SCIM").click();
      await ui.button("Really revoke: SCIM").click();
      await expect(ui.row("SCIM")).toBeHidden();
      expect((await send("/Users", { userName: "ben" })).status).toBe(401);

      await ui.open(`/orgs/${tree.b}/groups`);
      await expect(ui.row("Sales")).toContainText("Managed by the directory");
      await expect(ui.row("Leads")).not.toContainText("Managed");
      await ui.expectAccessible();
      await ui.link("Sales").click();
      await expect(ui.region("Members")).toContainText(/Managed by the directory.*Ann/);
    });
  });
}

test("only an operator makes a directory's token, and only who manages members sees it", async ({
  boss,
  signIn,
  tree,
  ui,
}) => {
  await signIn(await boss.person("Ann", ["owner", tree.b], ["viewer", tree.c]));
  await ui.open(`/orgs/${tree.b}/directory`);
  await expect(ui.button("Create token")).toHaveAttribute("title", /Only an operator/);
  await ui.open(`/orgs/${tree.c}/directory`);
  await expect(ui.region("Directory")).toContainText("Whoever manages this org's members");
});
