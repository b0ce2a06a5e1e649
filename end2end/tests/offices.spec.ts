import { expect, looks, test } from "../support/fixtures";
import { FOREST_SERVICE, Offices, samplePerson } from "../support/offices";

for (const [look, options] of Object.entries(looks)) {
  test.describe(look, () => {
    test.use(options);

    // The three share one test, because loading the offices takes longer than any of them.
    test("an administrator works on the US contracting offices", async ({ boss, page, signIn, ui }) => {
      test.setTimeout(300_000);
      const offices = await Offices.load(boss);
      const forest = await offices.id(FOREST_SERVICE);
      await signIn(boss);
      await ui.open(`/orgs/${offices.root}`);

      await test.step("finds an office by its code, and moves it to the right one of its namesakes", async () => {
        await ui.find("127LDK");
        await expect(ui.options).toHaveText([/USDA\s+OFFICE OF CHIEF FINANCIAL.*AGRICULTURE.*1200\/1205\/127LDK/]);
        await ui.expectAccessible();
        await page.keyboard.press("Enter");
        await expect(ui.heading).toHaveText("USDA OFFICE OF CHIEF FINANCIAL");

        await ui.act("Move…");
        await page.keyboard.type("usda forest service");
        const namesake = ui.options.filter({ hasText: `${FOREST_SERVICE}/1202L3` });
        await expect(ui.options.first()).toContainText(`${FOREST_SERVICE}/12001G`);
        await expect(ui.options).toHaveCount(31);
        await ui.expectAccessible();
        await ui.options.filter({ hasText: "Show more orgs" }).click();
        await expect(ui.options).toHaveCount(131);
        await namesake.click();
        await expect(ui.region("After the move")).toContainText(`${FOREST_SERVICE}/1202L3`);
        await expect(ui.totals).toHaveText(["0", "300", "0"]);
        await ui.expectAccessible();
        await ui.confirm("Move");
        expect(await boss.parentOf(await offices.id("1200/1205/127LDK"))).toBe(
          await offices.id(`${FOREST_SERVICE}/1202L3`),
        );
      });

      await test.step("finds a person, sees why they can read something, and offboards them", async () => {
        const [who, name] = [await offices.person(2024), samplePerson(2024)];
        const office = await offices.id(`${FOREST_SERVICE}/120109`);
        const resourceId = await boss.resource(office, "Fire season contract");
        await boss.grant(office, await boss.group(forest, "Auditors", [{ id: who }]), "viewer");
        const reads = async () =>
          (await boss.post("/check", { principalId: who, permission: "resource:read", resourceId })).allowed;
        expect(await reads()).toBe(true);

        await ui.find("sample2024@example.com");
        await expect(ui.options).toHaveText([new RegExp(name)]);
        await page.keyboard.press("Enter");
        await expect(ui.region("Roles held").locator("tbody tr")).toHaveCount(2);
        await expect(ui.row("Through Auditors")).toContainText(`${FOREST_SERVICE}/120109`);
        await ui.expectAccessible();
        await ui.button("Explain access").click();
        await ui.dialog.getByRole("radio", { name: "A resource" }).check();
        await ui.pick("Resource", "Fire season contract");
        await expect(ui.region("Explanation")).toContainText(
          "Viewer at USDA FOREST SERVICE, through the group Auditors.",
        );
        await ui.expectAccessible();
        await ui.confirm("Close");

        await ui.button("Offboard…").click();
        await expect(ui.affected("Loses access")).toHaveText([name]);
        await ui.expectAccessible();
        await ui.confirm("Remove all");
        expect(await reads()).toBe(false);
        await page.getByRole("searchbox", { name: "Search people" }).fill("person 202");
        await expect(ui.region("People").locator("tbody tr")).toHaveCount(9);
        await expect(ui.link(name)).toBeHidden();
        await ui.expectAccessible();
      });

      await test.step("moves several offices away from 300 people, after looking for one of them", async () => {
        const codes = ["120112", "120114"];
        await ui.showTree();
        await ui.button("Select several orgs").click();
        for (const code of codes) {
          await page.getByRole("searchbox", { name: "Find an org" }).fill(code);
          await page.getByRole("checkbox", { name: code }).check();
        }
        await ui.expectAccessible();
        await ui.button("Move selected…").click();
        await ui.pick("New parent", "PEACE CORPS OACM");
        await expect(ui.totals.first()).toHaveText("300");
        await ui.region("Loses access").getByRole("searchbox").fill("person 0277");
        await expect(ui.affected("Loses access")).toHaveText([samplePerson(277)]);
        await ui.expectAccessible();
        await ui.confirm("Move");
        await expect(ui.toast).toContainText("Moved 2 orgs to PEACE CORPS OACM.");
        for (const code of codes) {
          const orgId = await offices.id(`${FOREST_SERVICE}/${code}`);
          const asked = { principalId: await offices.person(277), permission: "org:read", orgId };
          expect((await boss.post("/check", asked)).allowed).toBe(false);
        }
      });
    });
  });
}
