// Each test gets a server of its own, and fails on any error in the browser's console.

import { existsSync } from "node:fs";
import { resolve } from "node:path";

import { test as base, expect } from "@playwright/test";

import { Api, PASSWORD, TOKEN } from "./api";
import { delayAnswers } from "./late-answers";
import { Server } from "./server";
import { Ui } from "./ui";

export { expect };

/** Alpha → {Bravo, Charlie}, Bravo → {Delta, Echo}, owned by the boss. */
export type Tree = Record<"a" | "b" | "c" | "d" | "e", string>;

interface Fixtures {
  variables: Record<string, string>;
  server: Server;
  /** The first operator. */
  boss: Api;
  tree: Tree;
  ui: Ui;
  /** Signs the browser in, by the cookie that a password link gives. */
  signIn: (person: Api) => Promise<void>;
  /** A browser logs every refused request. A test adds the statuses that it provokes. */
  refusals: number[];
}

export const unattended = { ORGTREE_ADMIN_EMAIL: "boss@example.com", ORGTREE_ADMIN_TOKEN: TOKEN };

export const test = base.extend<Fixtures>({
  variables: [unattended, { option: true }],

  // With ORGTREE_TEST_DELAYS set to any seed, the API's answers reach the browser late and out of order.
  context: async ({ context }, use, { title }) => {
    const seed = process.env.ORGTREE_TEST_DELAYS;
    if (seed) await delayAnswers(context, `${seed} ${title}`);
    await use(context);
  },

  server: async ({ variables }, use) => {
    const server = await Server.start(variables);
    await use(server);
    await server.stop();
  },

  boss: async ({ server }, use) => {
    await use(new Api(server.url, TOKEN, (await new Api(server.url, TOKEN).get("/me")).id));
  },

  tree: async ({ boss }, use) => {
    const a = await boss.org(null, "Alpha");
    const [b, c] = [await boss.org(a, "Bravo"), await boss.org(a, "Charlie")];
    await use({ a, b, c, d: await boss.org(b, "Delta"), e: await boss.org(b, "Echo") });
  },

  ui: async ({ page, server }, use) => {
    await use(new Ui(page, server.url));
  },

  signIn: async ({ boss, context, page }, use) => {
    await use(async (person) => {
      // A page left open would refresh itself as the new person, and be refused.
      await page.goto("about:blank");
      const token = new URL((await boss.post(`/users/${person.id}:passwordLink`)).url).searchParams.get("token");
      await context.request.post(`${boss.url}/api/v1/recovery`, {
        data: { token, password: PASSWORD },
        failOnStatusCode: true,
      });
    });
  },

  refusals: [
    // It names the server so that it is checked, and the pages are closed, before the server goes.
    async ({ context, server }, use) => {
      const [expected, logged]: [number[], string[]] = [[], []];
      context.on("console", (message) => ["error", "warning"].includes(message.type()) && logged.push(message.text()));
      context.on("weberror", (error) => logged.push(String(error.error())));
      context.on(
        "request",
        (request) =>
          request.url().startsWith("http://127.0.0.1:") || logged.push(`${request.url()} is not on ${server.url}`),
      );
      await use(expected);
      const unexpected = logged.filter(
        (text) => !expected.some((status) => text.includes(`responded with a status of ${status}`)),
      );
      await Promise.all(context.pages().map((page) => page.close()));
      expect(unexpected).toEqual([]);
    },
    { auto: true },
  ],
});

/** A file of public data, which is not part of the project. Its tests are skipped without it, except in CI. */
export function publicData(name: string): string {
  const file = resolve(process.env.ORGTREE_TEST_DATA ?? resolve(import.meta.dirname, "../../../shared/data"), name);
  test.skip(!existsSync(file) && process.env.CI !== "true", `${file} is absent`);
  return file;
}

export const looks = {
  "in light": { colorScheme: "light" },
  "in dark": { colorScheme: "dark" },
  "on a phone": { viewport: { width: 390, height: 844 }, hasTouch: true },
} as const;
