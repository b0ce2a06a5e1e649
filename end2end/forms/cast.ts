// What every form is tried on: a small tree of its own, with one of each kind of thing.
import type { Locator, Page } from "@playwright/test";

import type { Api, Json } from "../support/api";
import type { IdentityProvider } from "../support/provider";
import type { Server } from "../support/server";
import type { Ui } from "../support/ui";

export interface Stage {
  boss: Api;
  ui: Ui;
  page: Page;
  server: Server;
  provider: IdentityProvider;
  signIn: (person: Api) => Promise<void>;
}

export interface Form {
  /** The places in the code that it goes through, which no other form names. */
  sites: string[];
  /** Opens it and fills it in. Returns the button that writes. */
  open: (cast: Cast) => Promise<Locator>;
  /** What the toast's Undo does: puts everything back, or first says this. Without it, the toast offers none. */
  undo?: "whole" | RegExp;
  /** How many requests make one act. */
  writes?: number;
  /** After a lost answer: the page finds out by itself, or trying again makes a new one in the first one's place. */
  afterLoss?: "movesOn" | "replaces";
  needs?: "noAccount" | "provider";
}

/** Top → {Left → Inner, Right}. Ann is a viewer of Left, and in Team, whose role is at Right. Inner owns Budget. */
export async function arrange(stage: Stage, round: number) {
  const { boss, ui } = stage;
  const named = (name: string): string => `${name}${round}`;
  const top = await boss.org(null, named("Top"));
  const [left, right] = [await boss.org(top, named("Left")), await boss.org(top, named("Right"))];
  const inner = await boss.org(left, named("Inner"));
  const [ann, ben] = [
    await boss.person(named("Ann"), ["viewer", left]),
    await boss.person(named("Ben"), ["viewer", inner]),
  ];
  const team = await boss.group(top, named("Team"), [ann]);
  await boss.grant(right, team, "editor");
  const budget = await boss.resource(inner, "Budget");
  const inDialog = (name: string): Locator => ui.dialog.getByRole("button", { name, exact: true });

  /** All that access follows from, without the ids that an undo gives anew. */
  async function everything(): Promise<unknown> {
    const file = async (path: string): Promise<string[]> =>
      (await (await boss.send("GET", path)).text()).split("\r\n").sort();
    const listed = async (path: string, ...fields: string[]): Promise<unknown> =>
      (await boss.get(path)).items.map((item: Json) => fields.map((field) => item[field]));
    return [
      await file(`/orgs/${top}/access-review`),
      await file(`/orgs/${top}/export`),
      await listed(`/orgs/${top}/resources`, "name", "ownerOrgId"),
      await listed(`/orgs/${top}/roles`, "name", "permissions"),
      await listed(`/orgs/${top}/policies`, "permissions", "types"),
      await listed(`/orgs?ids=${left}`, "billingOrgId"),
    ];
  }

  async function draft(operations: Json[] = []): Promise<string> {
    const { id } = await boss.post(`/orgs/${top}/plans`, { name: "Spring", operations });
    return `/plans/${id}`;
  }

  /** Opens a page, and presses buttons there one after another. */
  async function at(path: string, ...buttons: string[]): Promise<void> {
    await ui.open(path);
    for (const name of buttons) await ui.button(name).click();
  }

  const moving = { op: "org.move", orgId: inner, newParentOrgId: right };
  return { ...stage, named, top, left, right, inner, ann, ben, team, budget, moving, inDialog, everything, draft, at };
}

export type Cast = Awaited<ReturnType<typeof arrange>>;
