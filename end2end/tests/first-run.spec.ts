import { PASSWORD } from "../support/api";
import { expect, test } from "../support/fixtures";

test.use({ variables: {} });

test.beforeEach(async ({ server, ui }) => {
  await ui.open("/");
  await expect(ui.main).toContainText("has not been set up yet");
  await ui.open(/http\S+setup\S+/.exec(server.printed)?.[0] ?? "");
  await ui.expectAccessible();
  await ui.fill({ "Your name": "Ann", "E-mail": "ann@example.com", Password: PASSWORD });
  await ui.button("Create account").click();
  await expect(ui.heading).toHaveText("Welcome to Orgtree");
});

test("the first run leads to a move in the sample company", async ({ ui }) => {
  await ui.expectAccessible();
  await ui.button("Create sample company").click();
  await expect(ui.heading).toHaveText("Sample Company");
  await ui.org("Engineering").click();

  await ui.drag(ui.org("Data"), ui.org("Finance"));
  await expect(ui.affected("Loses access")).toHaveText(["Amara Okafor (sample)", "Dana Levi (sample)"]);
  await expect(ui.affected("Gains access")).toHaveText(["Elif Demir (sample)", "Farid Haddad (sample)"]);
  await expect(ui.region("Role changes")).toContainText(
    "Can no longer create resources, edit resources and delete resources.",
  );
  await expect(ui.dialog).toContainText("Dana Levi (sample) at Analytics");
  await ui.confirm("Move");
  await expect(ui.toast).toContainText("Moved Data to Finance.");
});

test("the first run can start with an empty organisation", async ({ page, ui }) => {
  await ui.fill({ "Organisation name": "Acme" });
  await ui.button("Create organisation").click();
  await expect(ui.heading).toHaveText("Acme");
  await expect(ui.main).toContainText("No resources here yet");
  await expect(page).not.toHaveURL(/token/);
});
