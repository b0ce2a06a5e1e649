import { expect, test } from "../support/fixtures";
import { AGENCY, BODIES, government } from "../support/government";
import type { Ui } from "../support/ui";

async function dragAgencyToHomeOffice(ui: Ui): Promise<void> {
  await expect(ui.org(AGENCY)).toBeInViewport();
  await ui.dragFar(AGENCY, "Home Office");
}

test("an agency moves between two departments of the UK government", async ({ boss, signIn, ui }) => {
  const ids = await government(boss);
  expect((await boss.get(`/orgs/${ids.get("")}/usage`)).orgs).toBe(1 + 1016);
  expect((await boss.get(`/orgs/${ids.get("")}`)).childCount).toBe(459);

  const [transport, homeOffice, agency] = BODIES.map((key) => ids.get(key)!);
  const [tess, hugo] = [
    await boss.person("Tess", ["editor", transport]),
    await boss.person("Hugo", ["viewer", homeOffice]),
  ];
  const register = `/resources/${await boss.resource(agency, "Vehicle register")}`;
  expect([await tess.status(register), await hugo.status(register)]).toEqual([200, 404]);

  await signIn(boss);
  await ui.open(`/orgs/${agency}`);
  await dragAgencyToHomeOffice(ui);

  await expect(ui.region("After the move")).toContainText("Home Office");
  await expect(ui.affected("Loses access")).toHaveText(["Tess"]);
  await expect(ui.affected("Gains access")).toHaveText(["Hugo"]);
  await ui.confirm("Move");
  await ui.expectCursorOn("Driver and Vehicle Licensing Agency");
  expect([await tess.status(register), await hugo.status(register)]).toEqual([404, 200]);

  await signIn(hugo);
  await ui.open("/");
  await expect(ui.row("Vehicle register")).toContainText("Driver and Vehicle Licensing Agency");
});

test("an agency dragged under a deny on reading names its own member and a group's people", async ({
  boss,
  signIn,
  ui,
}) => {
  const ids = await government(boss);
  const [transport, homeOffice, agency] = BODIES.map((key) => ids.get(key)!);
  const [ada, gil, gus] = [
    await boss.person("Ada", ["editor", agency]),
    await boss.person("Gil"),
    await boss.person("Gus"),
  ];
  const [register, timetable] = [
    await boss.resource(agency, "Vehicle register"),
    await boss.resource(transport, "Timetable"),
  ];
  const auditors = await boss.group(ids.get("")!, "Auditors", [gil, gus]);
  for (const resource of [register, timetable]) {
    await boss.post(`/resources/${resource}/shares`, { principalId: auditors, role: "viewer" });
  }
  await boss.post(`/orgs/${homeOffice}/policies`, { kind: "deny", permissions: ["resource:read"], except: [boss.id] });
  const reads = () => Promise.all([ada, gil, gus, boss].map((person) => person.status(`/resources/${register}`)));
  expect(await reads()).toEqual([200, 200, 200, 200]);

  await signIn(boss);
  await ui.open(`/orgs/${agency}`);
  await dragAgencyToHomeOffice(ui);
  const people = ui.dialog.locator(".impact .person .name");
  await expect(people).toHaveCount(3);
  expect((await people.allInnerTexts()).sort()).toEqual(["Ada", "Gil", "Gus"]);
  await expect(ui.region("Loses access")).toContainText("Vehicle register");
  await expect(ui.region("Policies")).toContainText("Nobody may see resources, except boss.Starts to apply");
  await ui.expectAccessible();
  expect(await reads()).toEqual([200, 200, 200, 200]);

  await ui.confirm("Move");
  expect(await reads()).toEqual([404, 404, 404, 200]);
  expect([await ada.names("/resources"), await gil.names("/resources"), await gus.names("/resources")]).toEqual([
    [],
    ["Timetable"],
    ["Timetable"],
  ]);
  expect(await ada.status(`/orgs/${agency}`)).toBe(200);
  expect(await boss.parentOf(agency)).toBe(homeOffice);
});
