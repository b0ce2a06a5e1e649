import { execFileSync } from "node:child_process";

import { expect, test } from "../support/fixtures";
import { Ui } from "../support/ui";

test.beforeEach(async ({ boss, signIn }) => {
  await signIn(boss);
});

test("People lists everyone once, and a person's page leads on to their group and role", async ({ boss, tree, ui }) => {
  const [ann, ben] = [await boss.person("Ann", ["viewer", tree.b], ["admin", tree.d]), await boss.person("Ben")];
  await boss.person("Cat", ["viewer", tree.c]);
  const crew = await boss.group(tree.a, "Crew", [ann, ben]);
  await boss.grant(tree.e, crew, "editor");
  await boss.post(`/resources/${await boss.resource(tree.d, "Plan")}/shares`, { principalId: crew, role: "viewer" });
  await ui.open(`/orgs/${tree.b}/people`);
  await expect(ui.region("People").locator("tbody .name")).toHaveText(["Ann", "Ben"]);
  await expect(ui.row("Ben")).toContainText("Editor Echo through Crew1 share");

  await ui.link("Ben").click();
  await expect(ui.region("Shared with them")).toContainText("PlanViewerThrough Crew");
  await ui.page.locator(".elsewhere").getByRole("link", { name: "Alpha" }).click();
  await expect(ui.region("History")).toContainText("boss added Ben to the group Crew");
  await expect(ui.region("History")).not.toContainText("Cat");
  await ui.region("Groups").getByRole("link", { name: "Crew" }).click();
  await expect(ui.affected("Members")).toHaveText(["Ann", "Ben"]);
  await expect(ui.region("Roles held")).toContainText("EchoEditorDirectly");
  await ui.link("Editor").click();
  await expect(ui.affected("Holders")).toHaveText(["Crew"]);
});

test("a name in a preview, a log or a resource's details shows what they hold", async ({
  boss,
  context,
  server,
  tree,
  ui,
}) => {
  await boss.person("Ann", ["editor", tree.b]);
  const plan = await boss.resource(tree.d, "Plan");
  for (const path of [`/orgs/${tree.d}?resource=${plan}`, `/orgs/${tree.a}/audit`, "/users"]) {
    await ui.open(path);
    await ui.link("Ann").click();
    await expect(ui.region("Roles held")).toContainText("BravoEditorDirectly");
  }

  await ui.open(`/orgs/${tree.d}`);
  await ui.drag(ui.org("Delta"), ui.org("Charlie"));
  const opened = context.waitForEvent("page");
  await ui.dialog.getByRole("link", { name: "Ann" }).click();
  await expect(new Ui(await opened, server.url).region("Roles held")).toContainText("BravoEditorDirectly");
  await expect(ui.dialog).toBeVisible();
});

test("Ctrl+K finds people and resources, with exact matches first", async ({ boss, page, tree, ui }) => {
  await boss.org(tree.a, "Planning");
  await boss.person("Ann", ["viewer", tree.b]);
  await boss.resource(tree.c, "Annual report");
  await boss.post(`/orgs/${tree.d}/resources`, { name: "Ledger", key: "L-17", type: "book" });
  await ui.open(`/orgs/${tree.a}`);
  await ui.find("ann");
  await expect(ui.options.locator(".name")).toHaveText(["Ann", "Planning", "Annual report"]);
  await ui.dialog.getByRole("combobox").fill("L-17");
  await expect(ui.options).toHaveText(["ResourcesLedgerbook · L-17 · Alpha / Bravo / Delta"]);
  await page.keyboard.press("Enter");
  await expect(ui.details).toContainText("Ledger");
});

test("groups and roles of one name are told apart", async ({ boss, page, tree, ui }) => {
  for (const org of [tree.a, tree.b]) {
    await boss.group(org, "Staff", org === tree.a ? [boss] : []);
    await boss.post(`/orgs/${org}/roles`, { name: "Clerk", permissions: ["org:read"] });
  }
  await ui.open(`/orgs/${tree.d}/members`);
  await ui.button("Add member").click();
  await page.getByRole("combobox", { name: "Who" }).fill("staff");
  await expect(ui.options).toHaveText(["StaffGroup · 1 member · Alpha", "StaffGroup · Alpha / Bravo"]);
  for (const org of ["Alpha", "Bravo"])
    await expect(ui.dialog.getByRole("radio", { name: `Defined at ${org}` })).toBeVisible();
});

test("an empty organisation leads to orgs, an invitation and a working application", async ({ boss, ui }) => {
  const org = await boss.org(null, "Acme");
  const start = ui.region("Get started");
  await ui.open(`/orgs/${org}`);
  await ui.expectAccessible();
  await ui.button("Add an org").click();
  await ui.fill({ Name: "Sales" });
  await ui.confirm("Create");
  await ui.button("Invite by link").click();
  await ui.fill({ "E-mail": "ann@example.com" });
  await ui.button("Create link").click();
  await ui.confirm("Done");
  await expect(start.getByText("Done")).toHaveCount(2);

  await ui.button("New service account").click();
  await ui.fill({ Name: "Robot" });
  await ui.confirm("Save");
  await expect(ui.region("An example request")).toContainText("Give it a role first.");
  await ui.fill({ "Token name": "Deploys" });
  await ui.button("Create token").click();
  await ui.button("Give a role").click();
  await ui.confirm("Add");
  await expect(ui.region("Roles held")).toContainText("AcmeViewer");
  await ui.expectAccessible();
  const [token, request] = await ui.main.locator("[data-copy]").allTextContents();
  const answer = execFileSync("sh", ["-c", request], {
    env: { PATH: process.env.PATH, ORGTREE_TOKEN: token },
    stdio: "pipe",
  });
  expect(JSON.parse(String(answer))).toMatchObject({ decision: true });

  await ui.link("Resources").click();
  await expect(ui.main).toContainText("No resources here yet");
  await expect(start).toBeHidden();
});

test("the log says who did what to whom, invitations included", async ({ boss, tree, ui }) => {
  const ann = await boss.person("Ann");
  const invite = (email: string) => boss.post(`/orgs/${tree.b}/invitations`, { email, role: "editor" });
  await boss.call("DELETE", `/orgs/${tree.b}/invitations/${(await invite("ben@example.com")).id}`);
  await ann.post("/invitation:accept", {
    token: new URL((await invite("ann@example.com")).url).searchParams.get("token"),
  });
  await ui.open(`/orgs/${tree.b}/audit`);
  await expect(ui.main.locator(".sentence")).toContainText([
    "Ann accepted the invitation from boss for ann@example.com to be Editor in Bravo",
    "boss invited ann@example.com to be Editor in Bravo",
    "boss withdrew the invitation for ben@example.com to be Editor in Bravo",
    "boss created the org Echo in Bravo",
  ]);
});
