import { Api, PASSWORD } from "../support/api";
import { expect, test } from "../support/fixtures";

test("an invitation link lets a newcomer in, and the member can be removed", async ({
  boss,
  context,
  signIn,
  tree,
  ui,
}) => {
  await signIn(boss);
  await ui.open(`/orgs/${tree.b}/members`);
  await ui.button("Invite by link").click();
  await ui.fill({ "E-mail": "new@example.com" });
  await ui.dialog.getByRole("radio", { name: "Editor" }).check();
  await ui.button("Create link").click();
  const link = await ui.dialog.locator("[data-copy]").innerText();
  await ui.confirm("Done");
  await expect(ui.region("Open invitations")).toContainText("new@example.com");
  await ui.expectAccessible();

  await ui.page.goto("about:blank");
  await context.clearCookies();
  await ui.open(link);
  await expect(ui.main).toContainText("boss invites you to Bravo as Editor.");
  await ui.expectAccessible();
  await ui.fill({ "Your name": "Newcomer", Password: PASSWORD });
  await ui.button("Create account and accept").click();
  await expect(ui.main).toContainText("Your role: Editor");

  await signIn(boss);
  await ui.open(`/orgs/${tree.b}/members`);
  await ui.button("Remove Newcomer as Editor").click();
  await ui.confirm("Remove");
  await expect(ui.region("Direct roles")).toContainText("Nobody has a role given here");
});

test("someone with an account signs in to accept an invitation", async ({ boss, context, signIn, tree, ui }) => {
  await signIn(await boss.person("Ann"));
  await context.clearCookies();
  await ui.open((await boss.post(`/orgs/${tree.d}/invitations`, { email: "ann@example.com", role: "viewer" })).url);
  await ui.button("I already have an account").click();
  await ui.fill({ Password: PASSWORD });
  await ui.button("Sign in").click();
  await ui.button("Accept invitation").click();
  await expect(ui.heading).toHaveText("Delta");
});

test("signing in leads to the page that was asked for, and an ended sign-in keeps the form", async ({
  boss,
  context,
  page,
  refusals,
  signIn,
  tree,
  ui,
}) => {
  refusals.push(401);
  await signIn(boss);
  await context.clearCookies();
  await ui.open(`/orgs/${tree.d}`);
  await ui.expectAccessible();
  await ui.fill({ "E-mail": "boss@example.com", Password: "not the password" });
  await ui.button("Sign in").click();
  await expect(page.getByRole("alert")).toHaveText("The e-mail address or the password is wrong.");
  await ui.fill({ Password: PASSWORD });
  await ui.button("Sign in").click();
  await expect(ui.heading).toHaveText("Delta");

  await ui.act("Rename");
  await ui.fill({ Key: "typed before" });
  await context.clearCookies();
  await ui.button("Save").dispatchEvent("click");
  await ui.fill({ Password: PASSWORD });
  await ui.button("Sign in").click();
  await ui.confirm("Save");
  expect((await boss.get(`/orgs/${tree.d}`)).key).toBe("typed before");

  await ui.button("Account menu").click();
  await ui.button("Sign out").click();
  await expect(ui.heading).toHaveText("Sign in");
});

test("a user makes and revokes a token, and changes their password", async ({
  boss,
  page,
  server,
  signIn,
  tree,
  ui,
}) => {
  await signIn(await boss.person("Ann", ["viewer", tree.b]));
  await ui.open("/");
  await ui.button("Account menu").click();
  await page.getByRole("link", { name: "Account and API tokens" }).click();
  await ui.fill({ "Token name": "Reports" });
  await ui.button("Create token").click();
  const program = new Api(server.url, await page.locator("[data-copy=token]").innerText());
  expect(await program.names("/orgs")).toEqual(["Bravo", "Delta", "Echo"]);
  await ui.expectAccessible();
  await ui.button("Revoke: Reports").click();
  await ui.button("Really revoke: Reports").click();
  await expect(ui.row("Reports")).toBeHidden();
  expect(await program.status("/me")).toBe(401);

  await ui.button("Change password").click();
  await ui.fill({ "Current password": PASSWORD, "New password": "another password" });
  await ui.confirm("Save");
  await expect(ui.toast).toContainText("Changed your password");
});

test("an operator creates a user, whose link sets their password", async ({ boss, signIn, ui }) => {
  await signIn(boss);
  await ui.open("/users");
  await ui.button("New user").click();
  await ui.fill({ Name: "Ann", "E-mail": "ann@example.com" });
  await ui.button("Create").click();
  const link = await ui.dialog.locator("[data-copy]").innerText();
  await ui.confirm("Done");
  await ui.button("Edit Ann").click();
  await ui.dialog.getByRole("checkbox", { name: "Operator" }).check();
  await ui.confirm("Save");
  await expect(ui.row("ann@example.com")).toContainText("Operator");
  await ui.expectAccessible();

  await ui.open(link);
  await ui.fill({ "New password": PASSWORD });
  await ui.button("Set password and sign in").click();
  await expect(ui.heading).toHaveText("Welcome to Orgtree");
});
