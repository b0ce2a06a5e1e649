// A person is under each heading that applies, with the places where it does, and the files agree with the screen.

import { expect, test, unattended } from "../support/fixtures";
import { fieldTime } from "../support/ui";

test.beforeEach(({ boss, signIn }) => signIn(boss));

test("a merge shows someone where they gain, and where their role changes", async ({ boss, tree, ui }) => {
  await boss.resource(tree.d, "Plan");
  await boss.person("Jonas", ["editor", tree.b], ["viewer", tree.d]);
  await ui.open(`/orgs/${tree.d}`);
  await ui.act("Merge…");
  await ui.options.filter({ hasText: "Charlie" }).click();
  await expect(ui.region("Gains access")).toContainText(/Jonas.*No access.*Viewer.*Applies to Charlie\./);
  await expect(ui.region("Role changes")).toContainText(/Jonas.*Editor.*Viewer.*the resources of Delta/);
  await expect(ui.totals).toHaveText(["0", "1", "1"]);
  await ui.expectAccessible();
});

test("an import shows someone under both headings", async ({ boss, page, tree, ui }) => {
  await boss.imports(tree.a, "key,name,parent\ns,Sales,\nam,Americas,s\nmo,Mobile,\n");
  const sales = (await boss.get("/orgs?q=Sales")).items[0].id;
  await boss.person("Greta", ["admin", sales]);
  await ui.open(`/orgs/${tree.a}/import`);
  const buffer = Buffer.from("key,name,parent\ns,Sales,\nam,Americas,\nmo,Mobile,s\n");
  await page.getByLabel("File to import").setInputFiles({ name: "chart.csv", mimeType: "text/csv", buffer });
  await expect(ui.region("Gains access")).toContainText(/Greta.*Applies to Mobile\./);
  await expect(ui.region("Loses access")).toContainText(/Greta.*Applies to Americas\./);
});

test("an import's 290th person is found, and all are in its file", async ({ boss, page, tree, ui }) => {
  await boss.imports(tree.a, "key,name,parent\ns,Sales,\nmo,Mobile,\n");
  await boss.grant((await boss.get("/orgs?q=Sales")).items[0].id, await boss.crowd(tree.a, "All", 300), "viewer");
  await ui.open(`/orgs/${tree.a}/import`);
  const buffer = Buffer.from("key,name,parent\ns,Sales,\nmo,Mobile,s\n");
  await page.getByLabel("File to import").setInputFiles({ name: "chart.csv", mimeType: "text/csv", buffer });
  await ui.fill({ "Find a person": "0290" });
  await expect(ui.affected("Gains access")).toHaveText(["Person 0290"]);
  expect(await ui.download("Gains access")).toHaveLength(301);
});

test("a period's report has a gain and a loss of one person, also after a reload", async ({ boss, page, tree, ui }) => {
  const hiro = await boss.person("Hiro", ["editor", tree.d]);
  const since = new Date().toISOString();
  await boss.grant(tree.c, hiro.id, "admin");
  await boss.call("DELETE", `/orgs/${tree.d}`);
  const until = new Date().toISOString();
  await ui.open(`/orgs/${tree.a}/access-changes?since=${since}&until=${until}`);
  await ui.button("Show").click();
  await expect(ui.region("Gained access")).toContainText(/Hiro.*Admin.*Applies to Charlie\./);
  await expect(ui.region("Lost access")).toContainText(/Applies to Delta\..*Hiro.*Editor/);
  // The fields show minutes, and must not cut the period to those.
  expect(Date.parse(new URL(page.url()).searchParams.get("until")!)).toBe(Date.parse(until));
});

test("a deleted resource's past is found from the log, and its file has the people on the screen", async ({
  boss,
  page,
  refusals,
  server,
  tree,
  ui,
}) => {
  refusals.push(404);
  const plan = await boss.resource(tree.d, "Plan");
  await boss.grant(tree.b, await boss.group(tree.a, "Crew", [await boss.person("Ann")]), "viewer");
  await server.age(2, unattended);
  await boss.call("DELETE", `/resources/${plan}`);
  await ui.open(`/orgs/${tree.a}/audit?q=Plan`);
  await ui.event("deleted").getByRole("button", { name: "Details" }).click();
  await page.getByRole("link", { name: "Who had access just before this" }).click();
  await expect(ui.details).toContainText("It is no longer here.");
  await expect(ui.region("Who had access")).toContainText("Ann");
  await ui.open(`/orgs/${tree.d}?resource=${plan}`);
  await ui.button("As of a date…").click();
  await ui.fill({ "Date and time": fieldTime(Date.now() - 86_400_000) });
  await ui.confirm("Show");
  const shown = ui.region("Who had access").locator(".name");
  await expect(shown).toHaveCount(2);
  const download = page.waitForEvent("download");
  const lines = await ui.save(ui.details.getByText("Export as CSV"));
  expect(lines.slice(1).map((line) => line.split('"')[1])).toEqual(await shown.allTextContents());
  expect((await download).suggestedFilename()).toMatch(/^plan-access-as-of-\d{4}-\d\d-\d\d\.csv$/);
  await ui.expectAccessible();
});

test("a plan names the resource that will hold it, and held plans are all counted", async ({
  boss,
  server,
  tree,
  ui,
}) => {
  const at = new Date(Date.now() + 86_400_000).toISOString();
  const operations = [{ op: "org.delete", orgId: tree.d, cascade: true }];
  for (let number = 1; number <= 5; number++) {
    const plan = `/plans/${(await boss.post(`/orgs/${tree.a}/plans`, { name: `Tidy ${number}`, operations })).id}`;
    await boss.post(`${plan}:schedule`, { at, previewToken: (await boss.post(`${plan}:preview`, {})).token });
  }
  await boss.resource(tree.d, "Latecomer");
  await ui.open(`/orgs/${tree.a}/plans`);
  await ui.link("Tidy 1").click();
  await expect(ui.region("What differs from when it was scheduled")).toContainText("Latecomer");
  await ui.page.goto("about:blank");
  await server.age(2, unattended);
  await expect.poll(() => boss.names("/plans?state=held")).toHaveLength(5);
  await ui.open(`/orgs/${tree.a}`);
  await expect(ui.main).toContainText("2 more plans are held.");
});

test("an applied plan still lists its steps", async ({ boss, tree, ui }) => {
  const operations = [{ op: "org.delete", orgId: tree.d }];
  const { id } = await boss.post(`/orgs/${tree.a}/plans`, { name: "Tidy", operations });
  await boss.post(`/plans/${id}:apply`, {});
  await ui.open(`/plans/${id}`);
  await expect(ui.main.locator("ol li").filter({ hasText: "Delete Delta" })).toBeVisible();
});
