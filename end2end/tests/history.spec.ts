import { expect, test, unattended } from "../support/fixtures";
import { fieldTime } from "../support/ui";

const daysAgo = (days: number): string => fieldTime(Date.now() - days * 86_400_000);

// Ann was an editor of Bravo three days ago. Today Ben took her place, and Delta left for Cat's Charlie.
test.beforeEach(async ({ boss, server, signIn, tree }) => {
  const [ann, ben] = [await boss.person("Ann", ["editor", tree.b]), await boss.person("Ben")];
  await boss.person("Cat", ["viewer", tree.c]);
  await server.age(3, unattended);
  await boss.post("/plans:apply", { operations: [{ op: "person.remove", orgId: tree.b, principalId: ann.id }] });
  await boss.grant(tree.b, ben.id, "viewer");
  await boss.post(`/orgs/${tree.d}:move`, { newParentOrgId: tree.c });
  await signIn(boss);
});

test("members and exports are shown as of a date, marked as the past and with nothing to change", async ({
  tree,
  ui,
}) => {
  await ui.open(`/orgs/${tree.b}/members`);
  await ui.button("As of a date…").click();
  for (const [days, refusal] of [
    [9, "Nothing is known from before"],
    [-1, "Choose a time that has passed."],
  ] as const) {
    await ui.fill({ "Date and time": daysAgo(days) });
    await ui.button("Show").click();
    await expect(ui.dialog.getByRole("alert")).toContainText(refusal);
  }
  await ui.fill({ "Date and time": daysAgo(1) });
  await ui.confirm("Show");
  await expect(ui.affected("Direct roles")).toHaveText(["Ann"]);
  await expect(ui.main).toContainText("(Europe/Athens). This is the past.");
  await expect(ui.main.getByRole("button", { name: /Add member|Remove|Change the role/ })).toHaveCount(0);
  await ui.expectAccessible();
  await ui.org("Echo").click();
  await expect(ui.affected("Inherited roles")).toHaveText(["Ann", "boss"]);
  await ui.org("Bravo").click();
  await ui.link("Back to today").click();
  await expect(ui.affected("Direct roles")).toHaveText(["Ben"]);

  await ui.open(`/orgs/${tree.b}/import?asOf=${new Date(Date.now() - 86_400_000).toISOString()}`);
  const review = (await ui.save(ui.link("Access review as CSV"))).join("\n");
  expect([review.includes("Ann"), review.includes("Ben")]).toEqual([true, false]);
});

test("a report says who gained and lost what between two dates", async ({ tree, ui }) => {
  await ui.open(`/orgs/${tree.a}/access-changes`);
  await ui.fill({ From: daysAgo(1) });
  await ui.button("Show").click();
  await expect(ui.affected("Lost access")).toHaveText(["Ann"]);
  await expect(ui.affected("Gained access")).toHaveText(["Ben", "Cat"]);
  await ui.expectAccessible();
  expect((await ui.save(ui.link("Export as CSV"))).filter((line) => line.includes("Cat"))).toEqual([
    expect.stringContaining("Delta"),
  ]);
});

test("the log is grouped by day, searched, filtered and exported", async ({ page, tree, ui }) => {
  const entries = ui.main.locator(".sentence");
  await ui.open(`/orgs/${tree.a}/audit`);
  await expect(ui.main.locator(".log h3")).toHaveCount(2);
  await ui.button("Person…").click();
  await ui.pick("Person", "Ben");
  await expect(entries).toHaveText(["boss gave Ben the role Viewer in Bravo"]);
  await ui.button("Lift the filter: Concerning Ben").click();

  await page.getByRole("searchbox", { name: "Search the log" }).fill("ann");
  await expect(entries).toHaveText([/took the role Editor from Ann/, /gave Ann the role Editor/]);
  await ui.button("Dates…").click();
  await ui.fill({ Before: daysAgo(1) });
  await ui.confirm("Show");
  await expect(entries).toHaveText([/gave Ann the role Editor/]);
  await ui.expectAccessible();
  expect((await ui.save(ui.link("Export as CSV"))).slice(1)).toEqual([expect.stringContaining("member.add")]);

  await ui.event("gave Ann").getByRole("button", { name: "Details" }).click();
  await expect(ui.affected("Gained access")).toHaveText(["Ann"]);
  await ui.expectAccessible();
});

test("someone who has left is found, with their history", async ({ boss, signIn, tree, ui }) => {
  await signIn(await boss.person("Ola", ["owner", tree.a]));
  await ui.open(`/orgs/${tree.a}/audit`);
  await ui.button("Person…").click();
  await ui.pick("Person", "Ann");
  await expect(ui.main.locator(".sentence")).toHaveCount(2);
  await ui.link("Ann").first().click();
  await ui.link("Their history in Alpha").click();
  await expect(ui.region("History")).toContainText("boss took the role Editor from Ann in Bravo");
});
