import { readFileSync } from "node:fs";

import type { Page } from "@playwright/test";

import { expect, test } from "../support/fixtures";

const picture = (page: Page) => page.getByRole("group", { name: "Org chart picture" });

test.beforeEach(async ({ boss, signIn }) => {
  await signIn(boss);
});

test("the org chart expands, collapses, pans and zooms", async ({ page, tree, ui }) => {
  await ui.open(`/orgs/${tree.a}/chart`);
  const [boxes, canvas] = [picture(page).getByRole("link").locator("text"), picture(page).locator(".canvas")];
  await ui.button("Expand Bravo").press("Enter");
  await expect(boxes).toHaveText(["Alpha", "Bravo", "Delta", "Echo", "Charlie"]);
  await page.keyboard.press("Enter");
  await expect(boxes).toHaveText(["Alpha", "Bravo", "Charlie"]);

  await ui.button("Zoom in").click();
  await expect(canvas).toHaveAttribute("transform", /scale\(1.25\)/);
  const bravo = picture(page).getByRole("link", { name: "Bravo" });
  const top = async () => (await bravo.boundingBox())!.y;
  const before = await top();
  await bravo.hover();
  await page.mouse.wheel(0, 40);
  await expect.poll(top).toBeCloseTo(before - 40);
  // A drag that starts on a box pans, and does not open it.
  await ui.drag(bravo, picture(page).getByRole("link", { name: "Charlie" }));
  await expect.poll(top).toBeGreaterThan(before);
  await expect(ui.heading).toHaveText("Alpha");
  await bravo.click();
  await expect(boxes).toHaveText(["Bravo", "Delta", "Echo"]);
});

for (const width of [1280, 390]) {
  test(`hundreds of long names open fitted at ${width} px, stay in their boxes, and are saved`, async ({
    boss,
    page,
    tree,
    ui,
  }) => {
    const names = [
      "R&D <b>LABS</b>",
      "W".repeat(200),
      "総務部".repeat(20),
      "WAREHOUSE MANAGEMENT COMMAND, NORTHWEST DIVISION (WMC)",
    ];
    const rows = Array.from({ length: 400 }, (_, index) => `k${index},"${100 + index} ${names[index % 4]}",`);
    await boss.imports(tree.c, ["key,name,parent", ...rows].join("\n"));
    await page.setViewportSize({ width, height: 800 });
    await ui.open(`/orgs/${tree.c}/chart`);
    const more = picture(page).getByRole("button", { name: /\d+ more…/ });
    await expect(more).toBeVisible();
    const faults = await picture(page).evaluate((chart) => {
      const holds = (outer: Element, inner: Element) => {
        const [a, b] = [outer.getBoundingClientRect(), inner.getBoundingClientRect()];
        return a.left <= b.left && b.right <= a.right && a.top <= b.top && b.bottom <= a.bottom;
      };
      const isWhole = (node: Element) => {
        const [box, lines] = [node.querySelector("rect")!, [...node.querySelectorAll("text")]];
        return (
          holds(chart, box) && lines.every((line) => holds(box, line) && line.getBoundingClientRect().height >= 11)
        );
      };
      return [...chart.querySelectorAll(".node")].filter((node) => !isWhole(node)).map((node) => node.ariaLabel);
    });
    expect(faults).toEqual([]);
    await ui.expectAccessible();

    await more.click();
    await picture(page).hover();
    await page.mouse.wheel(0, 2000);
    await expect(picture(page).getByRole("link", { name: "100 R&D" })).toBeHidden();
    await expect(picture(page).getByRole("link").first()).toBeVisible();
    expect(await picture(page).getByRole("link").count()).toBeLessThan(60);

    const download = page.waitForEvent("download");
    await ui.button("Save as SVG").click();
    const titles = await page.evaluate(
      (text) =>
        [...new DOMParser().parseFromString(text, "image/svg+xml").querySelectorAll("title")].map(
          (title) => title.textContent,
        ),
      readFileSync(await (await download).path(), "utf8"),
    );
    expect(titles).toEqual(["Charlie", ...rows.map((_, index) => `${100 + index} ${names[index % 4]}`)]);
  });
}
