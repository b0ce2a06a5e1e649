// Whether a change costs what it touches.

import { expect, test } from "@playwright/test";

import type { Json } from "../support/api";
import { csv, type Installation, onEach, upTo } from "./installation";
import { timed } from "./load";
import { beside, cells, duration, figure, judged, table } from "./report";
import { KINDS, units } from "./walk/operations";

/** The milliseconds of each kind's preview, commit and undo. */
type Times = Record<string, number[]>;

async function walk(installation: Installation, size: number): Promise<Times> {
  const { boss } = installation;
  const all = await units(installation, size);
  const times: Times = {};
  installation.settle();
  for (const [op, { fields, after }] of Object.entries(KINDS)) {
    const plan = (op: string): Json => ({ operations: all.map((unit) => ({ op, ...fields(unit) })) });
    if (after) await boss.post("/plans:apply", plan(after));
    let [previewToken, eventId] = ["", ""];
    const preview = async (): Promise<number> =>
      timed(async () => (previewToken = (await boss.post("/plans:preview", plan(op))).token));
    const previewed = Math.min(await preview(), await preview());
    const committed = await timed(
      async () => ({ eventId } = await boss.post("/plans:apply", { ...plan(op), previewToken })),
    );
    expect(eventId, op).toBeTruthy();
    times[op] = [previewed, committed, await timed(() => installation.undo(eventId))];
    // The undo has left things as the earlier plan did.
    if (after) await boss.post("/plans:apply", plan(op));
  }
  return times;
}

/** The highest ratio among preview, commit and undo. */
function worst(own: number[], baseline: number[], most: number): string {
  const ratio = Math.max(...own.map((time, phase) => time / baseline[phase]));
  return judged(`${figure(ratio)}×`, ratio <= most);
}

test("every kind of operation", async () => {
  test.setTimeout(1_800_000);
  const results = await onEach(async (installation) => {
    const { oneOf } = (await installation.boss.get("/openapi.json")).components.schemas.Operation;
    expect(Object.keys(KINDS).sort()).toEqual(oneOf.map((it: Json) => it.properties.op.enum[0]).sort());
    const [few, many] = [await walk(installation, 100), await walk(installation, 1000)];
    const orgs = csv("key,name,parent", 10_000, (no) => `k${no},Other ${no},${no < 10 ? "" : `k${no >> 3}`}`);
    for (const no of upTo(10))
      await installation.upload(await installation.boss.org(null, `Other ${no}`), "import", orgs);
    return { few, many, crowded: await walk(installation, 1000) };
  });
  for (const [index, { few, many, crowded }] of results.entries()) {
    table(`Plans of 1,000 operations on ${["SQLite", "PostgreSQL"][index]}`, [
      "Operation",
      "Preview",
      "Commit",
      "Undo",
      "Against 100: at most 15×",
      "Beside 100,000 orgs: at most 2×",
    ]);
    for (const [op, times] of Object.entries(many)) {
      cells([`\`${op}\``, ...times.map(duration), worst(times, few[op], 15), worst(crowded[op], times, 2)]);
    }
  }
});

test("second imports", async () => {
  const results = await onEach(async (installation) => {
    const root = await installation.boss.org(null, "Imported");
    const imported = (name: string, shift: number, counts: Record<string, number>): Promise<number> => {
      const row = (no: number): string => `k${no},${name} ${no},${no < 10 ? "" : `k${(no + shift) % 10}`}`;
      const file = csv("key,name,parent", 10_010, row);
      return timed(async () => expect(await installation.upload(root, "import", file)).toMatchObject(counts));
    };
    const created = await imported("Unit", 0, { created: 10_010 });
    installation.settle();
    const renamed = await imported("Team", 0, { renamed: 10_010 });
    const moved = await imported("Team", 1, { moved: 10_000 });
    const undone: number[] = [];
    for (const count of [2000, 20_000]) {
      const file = csv("key,name,type,org", count, (no) => `${count}-${no},File ${no},file,k${no % 10}`);
      await installation.upload(root, "import?kind=resources", file);
      undone.push(await timed(() => installation.undo()));
    }
    return { created, renamed, moved, undone };
  });
  table("Second imports");
  const against = (work: "renamed" | "moved"): Parameters<typeof beside>[3] =>
    results.map((it) => ({ own: it[work], baseline: it.created }));
  beside("Renaming 10,000 orgs", "creating them", 3, against("renamed"));
  beside("Moving 10,000 orgs", "creating them", 3, against("moved"));
  const undone = results.map(({ undone: [baseline, own] }) => ({ own, baseline }));
  beside("Undoing an import of 20,000 resources", "that of 2,000", 15, undone);
});
