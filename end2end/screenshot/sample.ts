// Every picture starts on the sample company's first page, signed in as its owner.

import { resolve } from "node:path";

import { test as base, expect } from "../support/fixtures";
import { project } from "../support/server";

export { expect };

interface Fixtures {
  /** The id of the sample company. */
  company: string;
  /** Saves the window in docs/pictures, once nothing in it is loading. */
  picture: (name: string) => Promise<void>;
}

export const test = base.extend<Fixtures>({
  viewport: { width: 1280, height: 880 },

  company: [
    async ({ boss, signIn, ui }, use) => {
      await boss.call("PATCH", `/users/${boss.id}`, { name: "Administrator" });
      const { id } = await boss.post("/orgs:createSample");
      await signIn(boss);
      await ui.open(`/orgs/${id}`);
      await use(id);
    },
    { auto: true },
  ],

  picture: async ({ page }, use) => {
    await use(async (name) => {
      await page.mouse.move(0, 0);
      await expect(page.getByText("Loading…")).toHaveCount(0);
      await page.screenshot({ path: resolve(project, `docs/pictures/${name}.png`), animations: "disabled" });
    });
  },
});
