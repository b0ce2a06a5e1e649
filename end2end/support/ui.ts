// What a person does in the admin UI.

import { readFileSync } from "node:fs";

import AxeBuilder from "@axe-core/playwright";
import { expect, type Locator, type Page } from "@playwright/test";

/** What a field for a date and time shows for this instant, in the tests' time zone. */
export function fieldTime(millis: number): string {
  return new Date(millis).toLocaleString("sv", { timeZone: "Europe/Athens" }).replace(" ", "T").slice(0, 16);
}

export class Ui {
  constructor(
    readonly page: Page,
    private readonly url: string,
  ) {}

  get dialog(): Locator {
    return this.page.getByRole("dialog");
  }

  get tree(): Locator {
    return this.page.getByRole("tree");
  }

  get main(): Locator {
    return this.page.getByRole("main");
  }

  get heading(): Locator {
    return this.page.getByRole("heading", { level: 1 });
  }

  get toast(): Locator {
    return this.page.getByRole("status", { name: "Notices" });
  }

  /** The toast's words, without its buttons. */
  get said(): Locator {
    return this.toast.locator("p");
  }

  get details(): Locator {
    return this.region("Resource details");
  }

  /** How many lose access, gain it, and have other rights. */
  get totals(): Locator {
    return this.page.getByRole("list", { name: "Totals" }).locator("strong");
  }

  get options(): Locator {
    return this.dialog.getByRole("option");
  }

  region = (name: string): Locator => this.page.getByRole("region", { name, exact: true });
  org = (name: string): Locator => this.tree.getByRole("treeitem", { name, exact: true });
  row = (text: string): Locator => this.main.getByRole("row").filter({ hasText: text });
  /** An entry of a log. */
  event = (text: string): Locator => this.main.locator(".log li").filter({ hasText: text });
  button = (name: string): Locator => this.page.getByRole("button", { name, exact: true });
  link = (name: string): Locator => this.main.getByRole("link", { name, exact: true });

  /** Loads a page, and waits until it is live, because a click before that is lost. */
  async open(path: string): Promise<void> {
    await this.page.goto(new URL(path, this.url).href);
    await expect(this.page.locator("html[data-hydrated]")).toBeAttached();
  }

  /** Chooses from the menu in an org's header. */
  async act(name: string): Promise<void> {
    await this.button("Actions").click();
    await this.page.getByRole("menuitem", { name }).click();
  }

  /** Takes the toast's way back. */
  async undo(): Promise<void> {
    await this.toast.getByRole("button", { name: "Undo" }).click();
    await this.confirm("Undo");
  }

  /** Types into the switcher. */
  async find(text: string): Promise<void> {
    await this.page.getByRole("button", { name: "Switch org" }).click();
    await this.dialog.getByRole("combobox").fill(text);
  }

  /** On a phone the tree is in a drawer. */
  async showTree(): Promise<void> {
    if (await this.button("Org tree").isVisible()) await this.button("Org tree").click();
  }

  /** Fills fields by their labels, in the dialog if one is open. */
  async fill(fields: Record<string, string>): Promise<void> {
    for (const [label, value] of Object.entries(fields)) {
      const field = this.page
        .getByLabel(new RegExp(`^${label}( \\(.*\\))?$`))
        .and(this.page.locator("input, textarea"));
      await field.last().fill(value);
    }
  }

  /** Presses a dialog's button, and waits for the dialog to go. */
  async confirm(verb: string): Promise<void> {
    await this.dialog.getByRole("button", { name: verb, exact: true }).click();
    await expect(this.dialog).toBeHidden();
  }

  /** Goes on from a form to the impact of what it would do. */
  async review(): Promise<void> {
    await this.button("Review…").click();
    await expect(this.button("Back")).toBeVisible();
  }

  /** Searches in a picker, and chooses the match. */
  async pick(label: string, name: string): Promise<void> {
    const search = this.page.getByRole("combobox", { name: label, exact: true });
    await search.fill(name);
    await expect(
      this.page.locator(`#${await search.getAttribute("aria-controls")} [aria-selected=true] .name`),
    ).toContainText(name);
    await search.press("Enter");
    // The choice is made only once the search has answered. Then the search goes, or the choice joins a list.
    const listed = this.dialog.getByRole("button", { name: `Remove ${name}` });
    await expect.poll(async () => (await search.count()) === 0 || (await listed.count()) > 0).toBe(true);
  }

  /** Presses the mouse on one thing and carries it over another, without letting go. */
  async carry(from: Locator, over: Locator): Promise<void> {
    await from.hover();
    await this.page.mouse.down();
    await this.over(over);
  }

  async over(target: Locator): Promise<void> {
    const box = await target.boundingBox();
    if (!box) throw new Error("The target is not on screen");
    await this.page.mouse.move(box.x + box.width / 2, box.y + box.height / 2, { steps: 4 });
  }

  async drag(from: Locator, to: Locator): Promise<void> {
    await this.carry(from, to);
    await this.page.mouse.up();
  }

  /** Drags onto an org whose row is not drawn yet, by scrolling the tree while the other is held. */
  async dragFar(from: string, to: string): Promise<void> {
    await this.org(from).hover();
    await this.page.mouse.down();
    const area = (await this.tree.boundingBox())!;
    await this.page.mouse.move(area.x + area.width + 50, area.y + 200, { steps: 3 });
    await expect(this.page.locator(".ghost")).toBeVisible();
    await this.tree.evaluate(async (tree, row) => {
      while (!tree.querySelector(row)) {
        tree.scrollTop += 400;
        await new Promise(requestAnimationFrame);
      }
      tree.querySelector(row)?.scrollIntoView({ block: "center" });
    }, `[aria-label='${to}']`);
    await this.over(this.org(to));
    await this.page.mouse.up();
  }

  async tabTo(target: Locator): Promise<void> {
    const isThere = (): Promise<boolean> => target.evaluate((element) => element === document.activeElement);
    for (let presses = 0; presses < 12 && !(await isThere()); presses++) await this.page.keyboard.press("Tab");
    await expect(target).toBeFocused();
  }

  /** The names under one heading of a preview. */
  affected = (heading: string): Locator => this.region(heading).locator(".name");

  /** The lines of the file that one section of a preview gives. */
  download = (heading: string): Promise<string[]> => this.save(this.button(`Download: ${heading}`));

  /** The lines of the file that a button or a link gives. */
  async save(control: Locator): Promise<string[]> {
    const download = this.page.waitForEvent("download");
    await control.click();
    return readFileSync(await (await download).path(), "utf8")
      .trim()
      .split("\r\n");
  }

  /** The org that the tree's keyboard is on. */
  async expectCursorOn(name: string): Promise<void> {
    await expect(this.tree).toBeFocused();
    await expect(this.tree).toHaveAttribute("aria-activedescendant", (await this.org(name).getAttribute("id")) ?? "");
  }

  /** No axe violation, and nothing wider than the window. */
  async expectAccessible(): Promise<void> {
    await expect(this.page.getByText("Loading…")).toHaveCount(0);
    const { violations } = await new AxeBuilder({ page: this.page }).analyze();
    expect(
      violations.map(
        ({ id, nodes }) => `${id}: ${nodes.map((node) => `${node.html} ${node.failureSummary}`).join("\n")}`,
      ),
    ).toEqual([]);
    const overflowing = await this.page
      .locator("html, main, dialog")
      .evaluateAll((areas) => areas.filter((area) => area.scrollWidth > area.clientWidth).map((area) => area.tagName));
    expect(overflowing).toEqual([]);
  }
}
