// Each test takes the steps of one task in docs/administering.md, and checks what the guide says to expect.

import { readFileSync } from "node:fs";
import { resolve } from "node:path";

import { unattended } from "../support/fixtures";
import { project } from "../support/server";
import { fieldTime, type Ui } from "../support/ui";
import { expect, test } from "./sample";

const sample = (...names: string[]): string[] => names.map((name) => `${name} (sample)`);

async function visit(ui: Ui, org: string): Promise<void> {
  await ui.org(org).click();
  await expect(ui.heading).toHaveText(org);
}

test("the guide: import an org chart", async ({ page, picture, ui }) => {
  const guide = readFileSync(resolve(project, "docs/administering.md"), "utf8");
  const chart = /```csv\n([^`]+)```/.exec(guide)![1];
  const choose = async (text: string) => {
    const chooser = page.waitForEvent("filechooser");
    await page.getByText("Drop a file here, or choose one").click();
    await (await chooser).setFiles({ name: "support.csv", mimeType: "text/csv", buffer: Buffer.from(text) });
  };

  await page.setViewportSize({ width: 1280, height: 1270 });
  await visit(ui, "Support");
  await ui.link("Settings").click();
  await ui.link("Import and export").click();
  await expect(page.getByRole("radio", { name: "Orgs" })).toBeChecked();
  await choose(chart);
  await expect(page.getByLabel("Part of Reports to")).toHaveValue("parent");
  await expect(ui.region("Result")).toContainText("4 new");
  await expect(ui.button("Import")).toBeEnabled();
  await picture("import");
  await ui.button("Import").click();
  await expect(ui.toast).toContainText("Imported support.csv: 4 new.");
  await expect(ui.org("Help Desk")).toBeVisible();

  await choose(chart.replace("Help Desk", "Service Desk").replace(/.*Training.*\n/, ""));
  await expect(ui.region("Result")).toContainText("1 renamed");
  await expect(ui.region("Not in the file")).toContainText(/Training.*Stays/);
});

test("the guide: give someone access", async ({ page, picture, ui }) => {
  await visit(ui, "Finance");
  await ui.link("Members").click();
  await ui.button("Add member").click();
  await ui.pick("Who", "Hiro Tanaka");
  await ui.dialog.getByRole("radio", { name: "Editor" }).check();
  await ui.fill({ Expires: `${new Date().getFullYear() + 1}-06-30T18:00` });
  await ui.dialog.getByLabel("Expires").blur();
  await expect(ui.button("Add")).toBeEnabled();
  await picture("add-member");
  await ui.confirm("Add");
  await expect(ui.toast).toContainText("Hiro Tanaka (sample) is now Editor in Finance, until 30 Jun");
  await expect(ui.region("Direct roles")).toContainText("Hiro Tanaka");
  await visit(ui, "Payroll");
  await expect(ui.region("Inherited roles")).toContainText("Hiro Tanaka");

  await visit(ui, "Finance");
  await ui.button("Invite by link").click();
  await ui.fill({ "E-mail": "newcomer@sample.invalid" });
  await ui.dialog.getByRole("radio", { name: "Viewer" }).check();
  await ui.button("Create link").click();
  await expect(page.getByText(/It works once, up to .+, and is not shown again\./)).toBeVisible();
  await ui.confirm("Done");
  await expect(ui.region("Open invitations")).toContainText("newcomer@sample.invalid");
});

test("the guide: move an org", async ({ picture, ui }) => {
  await visit(ui, "Engineering");
  await visit(ui, "Mobile");
  await ui.act("Move…");
  await ui.pick("New parent", "Sales");
  await expect(ui.affected("Loses access")).toHaveText(sample("Amara Okafor", "Bruno Silva", "Dana Levi"));
  await expect(ui.affected("Gains access")).toHaveText(sample("Greta Lindqvist"));
  await picture("move");
  await ui.confirm("Move");
  await expect(ui.toast).toContainText("Moved Mobile to Sales.");
  await expect(ui.main).toContainText("Mobile app");
  await ui.button("Undo").click();
  await expect(ui.affected("Loses access")).toHaveText(sample("Greta Lindqvist"));
});

test("the guide: offboard someone", async ({ boss, page, picture, ui }) => {
  const [bruno] = sample("Bruno Silva");
  await visit(ui, "Sample Company");
  await ui.link("People").click();
  await ui.link(bruno).click();
  await expect(ui.region("Roles held").locator("tbody tr")).toHaveCount(2);
  await ui.button("Offboard…").click();
  await expect(ui.affected("Loses access")).toHaveText([bruno]);
  await ui.fill({ Reason: "Left the company" });
  await picture("offboard");
  await ui.confirm("Remove all");
  await expect(ui.toast).toContainText(`Removed what ${bruno} was given in Sample Company.`);
  await expect(ui.region("People")).toContainText("Chen Wei");
  await expect(ui.region("People")).not.toContainText(bruno);

  const account = async () => (await boss.get("/users?q=bruno")).items[0];
  expect(await account()).toMatchObject({ active: true });
  await ui.button("Account menu").click();
  await page.getByRole("link", { name: "Users", exact: true }).click();
  await ui.button(`Deactivate: ${bruno}`).click();
  await ui.confirm("Deactivate");
  expect(await account()).toMatchObject({ active: false });
});

test("the guide: answer an auditor", async ({ boss, company, page, picture, server, ui }) => {
  // The company is a week old, and Mobile went to Sales today.
  const idOf = async (name: string) => (await boss.get(`/orgs?q=${name}`)).items[0].id;
  await page.goto("about:blank");
  await server.age(7, unattended);
  await boss.post(`/orgs/${await idOf("mobile")}:move`, { newParentOrgId: await idOf("sales") });
  const yesterday = `${fieldTime(Date.now() - 86_400_000).slice(0, 10)}T09:00`;
  await page.setViewportSize({ width: 1280, height: 800 });
  await ui.open(`/orgs/${company}`);

  await test.step("who could see this?", async () => {
    await page.keyboard.press("Control+k");
    await ui.dialog.getByRole("combobox").fill("Mobile app");
    await ui.options.filter({ hasText: "Mobile app" }).click();
    await expect(ui.region("Who has access")).toContainText("Greta Lindqvist");
    await ui.button("As of a date…").click();
    await ui.fill({ "Date and time": yesterday });
    await ui.confirm("Show");
    await expect(ui.region("Who has access")).toContainText("This is the past.");
    await expect(ui.affected("Who has access")).toHaveText([
      "Administrator",
      ...sample("Amara Okafor", "Bruno Silva", "Dana Levi", "Imani Brooks"),
    ]);
    await picture("past-access");
    await ui.link("Back to today").click();
    await expect(ui.region("Who has access")).toContainText("Greta Lindqvist");
  });

  await test.step("what changed, and who did it?", async () => {
    await visit(ui, "Sample Company");
    await ui.link("Audit").click();
    await ui.link("Who gained and lost").click();
    await ui.fill({ From: yesterday });
    await ui.button("Show").click();
    await expect(ui.affected("Gained access")).toHaveText(sample("Greta Lindqvist"));
    expect((await ui.save(ui.link("Export as CSV"))).join()).toContain("Greta Lindqvist");

    await ui.link("Log").click();
    await page.getByRole("searchbox", { name: "Search the log" }).fill("Mobile");
    await ui.event("Administrator moved Mobile").getByRole("button", { name: "Details" }).click();
    await expect(ui.affected("Lost access")).toHaveText(sample("Amara Okafor", "Bruno Silva", "Dana Levi"));
    await ui.confirm("Done");
  });

  await test.step("who holds which role?", async () => {
    await ui.link("Settings").click();
    await ui.link("Import and export").click();
    await ui.button("As of a date…").click();
    await ui.fill({ "Date and time": yesterday });
    await ui.confirm("Show");
    await expect(ui.main).toContainText("This is the past.");
    const review = await ui.save(ui.link("Access review as CSV"));
    expect(review.join()).toContain("Amara Okafor");
  });
});
