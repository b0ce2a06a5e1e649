// Every form that writes acts once, and the toast's Undo takes its change back.
import type { Locator } from "@playwright/test";

import { accounts } from "../forms/accounts";
import { type Cast, type Form, type Stage, arrange } from "../forms/cast";
import { people } from "../forms/people";
import { plans } from "../forms/plans";
import { tree } from "../forms/tree";
import { Api, TOKEN } from "../support/api";
import { test as base, expect, unattended } from "../support/fixtures";
import { nextFrames } from "../support/late-answers";
import { IdentityProvider } from "../support/provider";
import { Writes, writeSites } from "../support/writes";

const FORMS: Record<string, Form> = { ...tree, ...people, ...plans, ...accounts };

base("no form is unknown", () => {
  expect(
    Object.values(FORMS)
      .flatMap((form) => form.sites)
      .sort(),
  ).toEqual(writeSites().sort());
});

/** A double click, and then the second click of one whose first was answered in between. */
async function doubleClick({ page }: Cast, button: Locator, writes: Writes, count: number): Promise<void> {
  await button.hover();
  await expect(button).toBeEnabled();
  writes.startCounting();
  await button.dblclick();
  await expect.poll(() => writes.answered.length).toBeGreaterThanOrEqual(count);
  await settled(page);
  await page.mouse.down({ clickCount: 2 });
  await page.mouse.up({ clickCount: 2 });
  await settled(page);
}

async function settled(page: Cast["page"]): Promise<void> {
  await expect(page.locator(".busy, progress")).toHaveCount(0);
  // Some forms lead to another page.
  await nextFrames(page).catch(() => page.waitForLoadState());
}

async function expectUndo({ ui, everything }: Cast, { undo }: Form, before: unknown): Promise<void> {
  const offer = ui.toast.getByRole("button", { name: "Undo" });
  if (!undo) return expect(offer).toBeHidden();
  expect(await everything()).not.toEqual(before);
  await offer.click();
  await expect(ui.dialog.getByRole("button", { name: "Undo", exact: true })).toBeEnabled();
  const left = ui.region("Cannot come back");
  await (undo === "whole" ? expect(left).toBeHidden() : expect(left).toContainText(undo));
  await ui.confirm("Undo");
  await expect(ui.toast).toContainText("Undid the change");
  expect(await everything()).toEqual(before);
}

async function loseAnswerAndRetry(
  cast: Cast,
  form: Form,
  button: Locator,
  writes: Writes,
  skipped: number,
): Promise<void> {
  const { page, ui } = cast;
  await expect(button).toBeEnabled();
  writes.startCounting();
  await writes.loseAnswer(skipped);
  await button.click();
  await expect.poll(() => writes.answered.length).toBe(skipped + 1);
  if (form.afterLoss === "movesOn") return expect(button).toBeHidden();
  await expect(page.getByText("It is not known whether this was done")).toBeVisible();
  const offered = page.getByRole("button", { name: "Try again" });
  await ((await offered.isVisible()) ? offered : button).dblclick();
  await expect.poll(() => writes.answered.length).toBe((form.writes ?? 1) + 1);
  await settled(page);
  await expect(page.getByText("It is not known whether this was done")).toBeHidden();
  if (form.undo) await expect(ui.toast.getByRole("button", { name: "Undo" })).toBeVisible();
}

/** How many writes took effect in each round: a double click, or the loss of the answer to the write of that number. */
async function actsIn(rounds: (number | string)[], stage: Stage, form: Form): Promise<number[]> {
  const [writes, acts] = [await Writes.watch(stage.page), [] as number[]];
  if (form.needs !== "noAccount") await stage.signIn(stage.boss);
  for (const [index, round] of rounds.entries()) {
    const cast = form.needs === "noAccount" ? (stage as Cast) : await arrange(stage, index);
    const button = await form.open(cast);
    if (typeof round === "number") {
      await loseAnswerAndRetry(cast, form, button, writes, round);
      acts.push(writes.acted.length);
    } else {
      const before = form.undo && (await cast.everything());
      await doubleClick(cast, button, writes, form.writes ?? 1);
      expect(writes.answered).toEqual(writes.acted);
      acts.push(writes.acted.length);
      await expectUndo(cast, form, before);
    }
  }
  return acts;
}

for (const [name, form] of Object.entries(FORMS)) {
  const test = base.extend<{ provider: IdentityProvider | undefined }>({
    provider: async ({}, use) => {
      const provider = form.needs === "provider" ? await IdentityProvider.start() : undefined;
      await use(provider);
      provider?.stop();
    },
    variables: async ({ provider }, use) =>
      use(form.needs === "noAccount" ? {} : { ...unattended, ...provider?.variables }),
    boss: async ({ server }, use) => {
      const boss = new Api(server.url, TOKEN);
      await use(form.needs === "noAccount" ? boss : new Api(server.url, TOKEN, (await boss.get("/me")).id));
    },
  });
  const count = form.writes ?? 1;
  const losses = Array.from({ length: count }, (_, skipped) => skipped);
  // An installation is set up only once, so there each way has its own.
  const ways = form.needs === "noAccount" ? [["double"], [0]] : [["double", ...losses]];

  for (const rounds of ways) {
    const expected = rounds.map((round) => (round !== "double" && form.afterLoss === "replaces" ? 2 : count));

    test(`${name} acts once (${rounds.map((round) => (round === "double" ? "double click" : "lost answer")).join(", ")})`, async ({
      boss,
      page,
      provider,
      refusals,
      server,
      signIn,
      ui,
    }) => {
      // What a form has changed can be gone from the page behind it, and a password or a link works only once.
      refusals.push(401, 403, 404, 409, 422);
      provider?.serve(server.url);
      const stage = { boss, page, provider, server, signIn, ui } as Stage;
      expect(await actsIn(rounds, stage, form)).toEqual(expected);
    });
  }
}
