// What is easy to get wrong on any screen: focus, history, errors, hidden things and direction.

import type { Locator } from "@playwright/test";

import { expect, test } from "../support/fixtures";

test.beforeEach(async ({ boss, signIn }) => {
  await signIn(boss);
});

test("on a phone, a long form's refusal is in view, in plain words", async ({ boss, page, refusals, tree, ui }) => {
  await page.setViewportSize({ width: 390, height: 640 });
  await ui.open(`/orgs/${tree.b}/roles`);
  await ui.button("New role").click();
  await ui.fill({ "Custom actions": "two words", Name: "Clerk" });
  await ui.button("Save").click();
  await expect(ui.dialog.getByRole("alert")).toBeInViewport({ ratio: 1 });

  refusals.push(422);
  await boss.person("Ann", ["viewer", tree.b]);
  await ui.open(`/orgs/${tree.b}/members`);
  await ui.button("Change the role of Ann").click();
  await ui.fill({ Expires: "2001-01-01T12:00" });
  await ui.button("Save").click();
  await expect(ui.dialog.getByRole("alert")).toHaveText("The expiry must be in the future.");
  await expect(ui.dialog.getByRole("alert")).toBeInViewport({ ratio: 1 });
});

test("a refusal names no permission string", async ({ boss, signIn, tree, ui }) => {
  await boss.person("Olga", ["owner", tree.b]);
  await signIn(await boss.person("Ann", ["admin", tree.b]));
  await ui.open(`/orgs/${tree.b}/members`);
  await expect(ui.button("Remove Olga as Owner")).toHaveAttribute(
    "title",
    /lets people manage roles and manage policies\./,
  );
  await ui.link("Policies").click();
  await expect(ui.button("Deny actions")).toHaveAttribute("title", "You cannot manage policies in Bravo.");
});

test("the keyboard stays with its row as a list changes, and leaves with it", async ({ boss, tree, ui }) => {
  for (const name of ["Ben", "Cat", "Dan"]) await boss.person(name, ["viewer", tree.b]);
  await ui.open(`/orgs/${tree.b}/members`);
  await ui.button("Remove Cat as Viewer").focus();
  await boss.person("Ann", ["viewer", tree.b]);
  await expect(ui.row("Ann")).toBeVisible();
  await expect(ui.button("Remove Cat as Viewer")).toBeFocused();

  await ui.button("Remove Cat as Viewer").press("Enter");
  await ui.confirm("Remove");
  await expect(ui.row("Cat")).toBeHidden();
  await expect(ui.region("Direct roles")).toBeFocused();

  // Rows that read alike cannot be told apart, so none of them keeps the keyboard.
  for (let twin = 0; twin < 3; twin++) await boss.call("DELETE", `/orgs/${await boss.org(tree.b, "Twin")}`);
  await ui.open(`/orgs/${tree.b}/trash`);
  await ui.button("Restore: Twin").first().click();
  await ui.confirm("Restore");
  await expect(ui.button("Restore: Twin")).toHaveCount(2);
  await expect(ui.region("Trash")).toBeFocused();
});

test("a dialog closes when the page under it changes", async ({ page, tree, ui }) => {
  await ui.open(`/orgs/${tree.c}`);
  await ui.org("Bravo").click();
  await expect(ui.heading).toHaveText("Bravo");
  await ui.act("Rename");
  await expect(ui.dialog).toHaveAccessibleName("Rename Bravo");
  await page.goBack();
  await expect(ui.heading).toHaveText("Charlie");
  await expect(ui.dialog).toBeHidden();

  await ui.link("This org only").click();
  await ui.button("New resource").click();
  await page.goBack();
  await expect(ui.dialog).toBeHidden();
});

test("under a deny on reading, no list claims to be empty", async ({ boss, signIn, tree, ui }) => {
  await boss.resource(tree.d, "Plan");
  await boss.post(`/orgs/${tree.d}/policies`, { kind: "deny", permissions: ["resource:read"], except: [boss.id] });
  const ann = await boss.person("Ann", ["admin", tree.b]);
  await signIn(ann);
  for (const tab of ["", "?q=plan", "?scope=direct", "/trash", `/people/${ann.id}`, "/roles/viewer"]) {
    await ui.open(`/orgs/${tree.d}${tab}`);
    await expect(ui.main).toContainText("A policy hides any resources that may be here");
  }
  await ui.open(`/orgs/${tree.b}`);
  await expect(ui.main).toContainText("A policy further down hides");
  await ui.open(`/orgs/${tree.e}`);
  await expect(ui.main).toContainText("No resources here yet");
});

/** Those of these words that are in an element, as they stand on the screen: line by line, from the left. */
const asShown = (element: Locator, words: string[]): Promise<string[]> =>
  element.evaluate((area, words) => {
    const [texts, found] = [document.createTreeWalker(area, NodeFilter.SHOW_TEXT), [] as [string, DOMRect][]];
    for (let text = texts.nextNode(); text; text = texts.nextNode()) {
      for (const word of words.filter((word) => text.textContent!.includes(word))) {
        const [range, start] = [document.createRange(), text.textContent!.indexOf(word)];
        range.setStart(text, start);
        range.setEnd(text, start + word.length);
        found.push([word, range.getBoundingClientRect()]);
      }
    }
    return found.sort(([, a], [, b]) => (Math.abs(a.y - b.y) > 8 ? a.y - b.y : a.x - b.x)).map(([word]) => word);
  }, words);

test("right-to-left names leave paths and sentences in order", async ({ boss, page, tree, ui }) => {
  const [sales, north, office] = ["מכירות", "صحراء", "משרד"];
  const top = await boss.org(tree.a, sales);
  const org = await boss.org(await boss.org(top, north), office, "4711");
  await boss.org(org, "\u202eOdd");
  await ui.open(`/orgs/${org}/audit`);
  const path = [sales, north, office];
  expect(await asShown(page.getByRole("navigation", { name: "Breadcrumbs" }), path)).toEqual(path);
  await expect(ui.event("created the org משרד").locator(".tag")).toHaveText("4711");
  expect(await asShown(ui.event("created the org משרד"), [office, "4711", north])).toEqual([office, "4711", north]);

  await ui.find("4711");
  await expect(ui.options).toHaveCount(1);
  expect(await asShown(ui.options.locator(".hint"), [sales, north, "4711"])).toEqual([sales, north, "4711"]);
  await ui.confirm("Close");

  await ui.drag(ui.org("\u202eOdd"), ui.org("Charlie"));
  await ui.confirm("Move");
  expect(await asShown(ui.toast, ["Moved", " to ", "Charlie"])).toEqual(["Moved", " to ", "Charlie"]);
});
