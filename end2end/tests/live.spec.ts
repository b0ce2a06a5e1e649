import { expect, test } from "../support/fixtures";

test("another administrator's move shows up without a reload", async ({ boss, signIn, tree, ui }) => {
  const other = await boss.person("Other", ["admin", tree.a]);
  await boss.resource(tree.d, "Plan");
  await signIn(boss);
  await ui.open(`/orgs/${tree.c}`);
  await expect(ui.row("Plan")).toBeHidden();
  await other.post(`/orgs/${tree.d}:move`, { newParentOrgId: tree.c });
  await expect(ui.row("Plan")).toContainText("Delta");
  await other.call("PATCH", `/orgs/${tree.c}`, { name: "Renamed" });
  await expect(ui.org("Renamed")).toBeVisible();
});
