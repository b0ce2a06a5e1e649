import type { Api, Json } from "../support/api";
import { expect, looks, test, unattended } from "../support/fixtures";
import { AGENCY, BODIES, government } from "../support/government";
import { fieldTime, type Ui } from "../support/ui";

const steps = (ui: Ui) => ui.region("Steps").getByRole("listitem");
const act = (ui: Ui, name: string) => ui.region("Selected org").getByRole("button", { name, exact: true }).click();
const moving = (orgId: string, newParentOrgId: string) => ({ op: "org.move", orgId, newParentOrgId });

async function select(ui: Ui, name: string): Promise<void> {
  await ui.find(name);
  await expect(ui.options.first().locator(".name")).toHaveText(name);
  await ui.options.first().click();
  await expect(ui.region("Selected org").getByRole("heading")).toContainText(name);
}

async function drafts(author: Api, org: string, operations: Json[], reviewers: Api[] = []): Promise<string> {
  const body = { name: "Spring", operations, reviewers: reviewers.map((reviewer) => reviewer.id) };
  return `/plans/${(await author.post(`/orgs/${org}/plans`, body)).id}`;
}

test("a reorganisation of the UK government goes from draft to audit, and back", async ({
  boss,
  page,
  refusals,
  server,
  signIn,
  ui,
}) => {
  test.setTimeout(300_000);
  // The page may ask for the preview of a plan once more before it learns that it has been applied.
  refusals.push(409);
  const ids = await government(boss);
  const [root, transport, homeOffice, agency] = ["", ...BODIES].map((key) => ids.get(key)!);
  const [tess, hugo] = [
    await boss.person("Tess", ["editor", transport]),
    await boss.person("Hugo", ["viewer", homeOffice]),
  ];
  const [pat, rita] = [await boss.person("Pat", ["viewer", root]), await boss.person("Rita", ["owner", root])];
  const register = await boss.resource(agency, "Vehicle register");
  const reads = () => Promise.all([tess, hugo].map((person) => person.status(`/resources/${register}`)));
  const tree = async () => (await boss.send("GET", `/orgs/${root}/export?format=csv`)).text();
  await server.age(3, unattended);
  const before = await tree();

  await test.step("a viewer drafts five changes, and a reload loses none", async () => {
    await signIn(pat);
    await ui.open(`/orgs/${agency}`);
    await ui.act("Plan changes");
    await ui.fill({ Name: "Machinery of government" });
    await ui.confirm("Start the draft");
    await expect(ui.region("Steps")).toContainText("No steps yet");
    await ui.dragFar(AGENCY, "Home Office");
    await expect(ui.org(`${AGENCY}, Moved`)).toBeVisible();
    await expect(ui.affected("Loses access")).toHaveText(["Tess"]);

    await select(ui, "Home Office");
    await act(ui, "New sub-org");
    await ui.fill({ Name: "Identity Services" });
    await ui.confirm("Add to the plan");
    await expect(ui.org("Identity Services, New")).toBeAttached();

    await select(ui, "HM Passport Office");
    await act(ui, "Merge…");
    await ui.pick("Merge into", "Identity Services");
    await expect(steps(ui)).toHaveCount(3);

    await select(ui, "Border Force");
    await act(ui, "Rename");
    await ui.fill({ Name: "Border Service" });
    await ui.confirm("Add to the plan");

    await select(ui, "Animals in Science Committee");
    await act(ui, "Delete…");
    await ui.confirm("Add to the plan");
    await expect(steps(ui)).toHaveCount(5);

    await ui.open(page.url());
    await expect(steps(ui)).toContainText([
      `Move ${AGENCY} (driver-and-vehicle-licensing-agency) to Home Office (home-office).`,
      "Create “Identity Services” in Home Office (home-office).",
      "Merge HM Passport Office (hm-passport-office) into Identity Services.",
      "Rename Border Force (border-force) to “Border Service”.",
      "Delete Animals in Science Committee (animals-in-science-committee), and move what is in it to Home Office",
    ]);
    for (const row of ["Animals in Science Committee, Goes", "Border Service, Renamed"]) {
      await expect(ui.org(row)).toBeAttached();
    }
    await expect(ui.region("Net effect on access")).toContainText("You cannot apply it as it is.");
    expect([await tree(), await reads()]).toEqual([before, [200, 404]]);

    await ui.button("Reviewers…").click();
    await ui.pick("Add a reviewer", "Rita");
    await ui.confirm("Save");
  });

  await test.step("a second person reviews and applies them", async () => {
    await signIn(rita);
    await ui.open(`/orgs/${root}/plans`);
    await ui.link("Machinery of government").click();
    await expect(steps(ui)).toHaveCount(5);
    await ui.button("Apply…").click();
    await expect(ui.dialog.getByRole("region", { name: "Loses access" }).locator(".name")).toHaveText(["Tess"]);
    await ui.confirm("Apply now");
    await expect(ui.heading).toContainText("Applied");
    await expect(ui.affected("Gained access")).toHaveText(["Hugo"]);
    expect(await reads()).toEqual([404, 200]);
  });

  await test.step("the day before is looked up", async () => {
    await ui.open(`/orgs/${agency}?resource=${register}`);
    await expect(ui.region("Who has access").locator(".name")).toHaveText(["boss", "Hugo", "Pat", "Rita"]);
    await expect(ui.region("History")).toContainText(`Rita moved ${AGENCY}`);
    await ui.button("As of a date…").click();
    await ui.fill({ "Date and time": fieldTime(Date.now() - 86_400_000) });
    await ui.confirm("Show");
    await expect(ui.region("Who has access")).toContainText("This is the past.");
    await expect(ui.region("Who has access").locator(".name")).toHaveText(["boss", "Pat", "Rita", "Tess"]);
  });

  await test.step("it is undone from the log", async () => {
    await ui.open(`/orgs/${root}/audit?q=machinery+licensing`);
    await ui.event(`Rita moved ${AGENCY}`).getByRole("button", { name: "Details" }).click();
    await expect(ui.affected("Lost access")).toHaveText(["Tess"]);
    await ui.button("Undo…").click();
    // The others come to see the two orgs that return from the trash.
    await expect(ui.affected("Gains access")).toHaveText(["boss", "Hugo", "Pat", "Rita", "Tess"]);
    await expect(ui.region("Gains access").getByRole("listitem").filter({ hasText: "Tess" })).toContainText(AGENCY);
    await ui.confirm("Undo");
    expect([await tree(), await reads()]).toEqual([before, [200, 404]]);
  });
});

test("a draft's tree follows its steps, and a step can be removed", async ({ boss, page, signIn, tree, ui }) => {
  await boss.person("Ann", ["viewer", tree.b]);
  await signIn(boss);
  await ui.open(await drafts(boss, tree.b, []));
  const rows = ui.tree.getByRole("treeitem");
  await ui.drag(ui.org("Bravo"), ui.org("Charlie"));
  await expect(rows).toHaveText(["Alpha", "Charlie", "BravoMoved", "Delta", "Echo"]);
  await ui.carry(ui.org("Charlie"), ui.org("Delta"));
  await expect(page.locator(".ghost")).toContainText("That would put Charlie inside itself.");
  await page.mouse.up();

  await act(ui, "New sub-org");
  await ui.fill({ Name: "Zulu" });
  await ui.confirm("Add to the plan");
  await ui.drag(ui.org("Echo"), ui.org("Zulu, New"));
  await expect(rows).toHaveText(["Alpha", "Charlie", "BravoMoved", "Delta", "ZuluNew", "EchoMoved"]);

  await page.getByRole("searchbox", { name: "Find an org" }).fill("zul");
  await expect(page.getByRole("list", { name: "Matching orgs" })).toContainText(/Zulu.*New/);
  await page.getByRole("searchbox", { name: "Find an org" }).fill("");

  await ui.button("Remove step 1").click();
  await expect(steps(ui)).toHaveCount(2);
  await ui.button("Remove step 1").dispatchEvent("click", { detail: 2 });
  await ui.button("Put back").click();
  await expect(steps(ui)).toContainText(["Move Bravo", "Create", "Move Echo"]);

  await ui.button("Remove step 2").click();
  await expect(steps(ui).last()).toContainText("an org that no earlier step creates");
  await expect(rows).toHaveText(["Alpha", "Charlie", "BravoMoved", "Delta", "Echo"]);
  await ui.link("Leave the draft").click();
  await expect(ui.row("Spring")).toContainText("2 steps");
  await expect(rows).toHaveText(["Alpha", "Bravo", "Delta", "Echo", "Charlie"]);
});

test("a reviewer sees the draft's tree, and a drag there changes nothing", async ({ boss, signIn, tree, ui }) => {
  const rita = await boss.person("Rita", ["owner", tree.a]);
  await signIn(rita);
  await ui.open(await drafts(boss, tree.a, [moving(tree.d, tree.c)], [rita]));
  await ui.drag(ui.org("Delta, Moved"), ui.org("Bravo"));
  await expect(ui.toast).toContainText("Only its author can change a plan.");
  await expect(ui.dialog).toBeHidden();
});

test("a plan's page follows what others do to it, for someone with no feed too", async ({
  boss,
  page,
  signIn,
  tree,
  ui,
}) => {
  const pat = await boss.person("Pat", ["viewer", tree.a]);
  await boss.person("Ann", ["viewer", tree.b]);
  const plan = await drafts(boss, tree.a, [], [pat]);
  await signIn(pat);
  await page.clock.install();
  await ui.open(`${plan}?org=${tree.d}`);
  await expect(ui.main).toContainText("Nobody gains or loses access.");
  await boss.call("PATCH", plan, { operations: [moving(tree.d, tree.c)] });
  await page.clock.fastForward(10_000);
  await expect(ui.toast).toContainText("This plan has just changed.");
  await expect(ui.affected("Loses access")).toHaveText(["Ann"]);
  await expect(ui.org("Delta, Moved")).toBeVisible();
});

test("no offer to change the real tree outlives the start of a draft", async ({ boss, signIn, tree, ui }) => {
  await signIn(boss);
  await ui.open(`/orgs/${tree.e}`);
  await ui.drag(ui.org("Echo"), ui.org("Charlie"));
  await ui.confirm("Move");
  await expect(ui.button("Undo")).toBeVisible();
  await ui.act("Plan changes");
  await ui.fill({ Name: "Spring" });
  await ui.confirm("Start the draft");
  await expect(ui.button("Undo")).toBeHidden();
});

test("a schedule is set in the reader's time zone", async ({ boss, signIn, tree, ui }) => {
  const plan = await drafts(boss, tree.a, [moving(tree.d, tree.c)]);
  await signIn(boss);
  await ui.open(plan);
  await ui.button("Schedule…").click();
  await ui.fill({ "Apply it at": "2099-07-01T09:00" });
  await expect(ui.dialog).toContainText("In your time zone, Europe/Athens. That is 2099-07-01 06:00 UTC.");
  await ui.confirm("Schedule");
  await expect(ui.main).toContainText("It runs at 1 Jul 2099, 09:00 (Europe/Athens), by the rights of boss.");
  expect(await boss.get(plan)).toMatchObject({ state: "scheduled", at: "2099-07-01T06:00:00Z" });

  await ui.drag(ui.org("Bravo"), ui.org("Charlie"));
  await expect(ui.toast).toContainText("Make the plan a draft again before you change it.");
  await ui.button("Make it a draft again").click();
  await ui.confirm("Make it a draft");
  expect((await boss.get(plan)).state).toBe("draft");
});

test("an import becomes a draft", async ({ boss, page, signIn, tree, ui }) => {
  await signIn(boss);
  await ui.open(`/orgs/${tree.c}/import`);
  const buffer = Buffer.from("key,name,parent\n1,Sales,\n2,Europe,1\n");
  await page.getByLabel("File to import").setInputFiles({ name: "next.csv", mimeType: "text/csv", buffer });
  await ui.button("Save as a draft").click();
  await expect(ui.heading).toContainText("Import of next.csv");
  await expect(ui.org("Europe, New")).toBeVisible();
  expect(await boss.names(`/orgs?parentOrgId=${tree.c}`)).toEqual([]);
  await ui.button("Apply…").click();
  await ui.confirm("Apply now");
  await ui.org("Sales").click();
  await expect(ui.heading).toHaveText("Sales");
});

for (const [look, options] of Object.entries(looks)) {
  test.describe(look, () => {
    test.use(options);

    test("a held plan shows on every page, and says what differs", async ({ boss, server, signIn, tree, ui }) => {
      await boss.person("Ann", ["viewer", tree.b]);
      const plan = await drafts(boss, tree.a, [moving(tree.d, tree.c)]);
      const at = new Date(Date.now() + 86_400_000).toISOString();
      await boss.post(`${plan}:schedule`, { at, previewToken: (await boss.post(`${plan}:preview`, {})).token });
      await boss.person("Cat", ["viewer", tree.c]);
      await server.age(2, unattended);
      await expect.poll(async () => (await boss.get(plan)).state).toBe("held");

      await signIn(boss);
      await ui.open(`/orgs/${tree.e}`);
      await expect(ui.main.getByRole("alert")).toContainText("The plan Spring was not applied at its time");
      await ui.expectAccessible();
      await ui.link("Spring").click();
      await expect(ui.main.getByRole("alert")).toContainText("Its impact had changed since it was scheduled.");
      await expect(ui.row("Cat")).toContainText("Not affectedGains access");
      await ui.expectAccessible();
      await ui.button("Apply…").click();
      await ui.expectAccessible();
      await ui.confirm("Apply now");
      await expect(ui.affected("Gained access")).toHaveText(["Cat"]);
      await ui.expectAccessible();
      expect(await boss.parentOf(tree.d)).toBe(tree.c);
    });
  });
}
