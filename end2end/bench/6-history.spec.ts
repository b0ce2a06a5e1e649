import { type Data, type Question, uuid } from "./data";
import { each, test } from "./fixtures";
import { latency, median } from "./load";
import { beside, figure, judged, row, table } from "./report";
import type { Site } from "./site";

/** Numbered above the changes that the other benchmarks made, which are moved back in time to come before them. */
const FIRST = 1_000_000;
const YEAR = 365 * 86_400_000;
const EDITS_A_CHANGE = 10;
const QUESTIONS = 500;

type Edit = [fact: string, key: string | number, before: object | null, after: object | null];

/** What one change does and the next takes back: roles where people hold one already, and renames. */
function edits(data: Data, change: number): Edit[] {
  const all: Edit[] = [];
  const add = (edit: Edit): unknown => all.some(([fact, key]) => fact === edit[0] && key === edit[1]) || all.push(edit);
  while (all.length < 6) {
    const user = 21 + data.below(data.users - 20);
    const held = data.grants[user][data.below(data.grants[user].length || 1)];
    const grant = { org: held?.org, holder: uuid("principal", user), role: "admin", expiresAt: null };
    if (held) add(["grant", uuid("other", EDITS_A_CHANGE * change + all.length), null, grant]);
  }
  while (all.length < 8) {
    const no = 1 + data.below(10 * data.size);
    const [name, within] = [data.resourceNames[no], { org: data.owners[no] }];
    const fact = { id: uuid("resource", no), within, kind: data.typeOf(no), name, key: `r${no}` };
    add(["resource", no, fact, { ...fact, name: "Renamed" }]);
  }
  while (all.length < EDITS_A_CHANGE) {
    const { no, parent, name } = data.orgs[1 + data.below(data.size)];
    const fact = { id: uuid("org", no), parent: parent?.no ?? null, name, key: `o${no}` };
    add(["org", no, fact, { ...fact, name: "Renamed" }]);
  }
  return all;
}

/** A sample history of as many changes as there are orgs, over the year up to now. It leaves the data as it is. */
class History {
  private readonly start = Date.now() - YEAR;
  private written = 0;

  constructor(private readonly site: Site) {
    site.sql(
      "",
      ["journal_start", "journal_changes"].map((table) => `UPDATE ${table} SET at = at - ${2 * YEAR}`),
    );
  }

  time(change: number): number {
    return this.start + Math.floor((YEAR * change) / this.site.data.size);
  }

  /** Writes the changes up to this one straight into the journal. */
  growTo(end: number): void {
    const { data, engine } = this.site;
    const id = (no: number): string =>
      engine === "SQLite" ? `x'${uuid("other", no).replaceAll("-", "")}'` : `'${uuid("other", no)}'`;
    const json = (value: object | null): string => (value ? `'${JSON.stringify(value)}'` : "NULL");
    while (this.written < end) {
      const changes: string[] = [];
      const rows: string[] = [];
      for (const last = Math.min(end, this.written + 2000); this.written < last; this.written += 2) {
        const no = FIRST + this.written;
        changes.push(...[1, 2].map((step) => `(${no + step}, ${id(no + step)}, ${this.time(this.written + step)})`));
        for (const [fact, key, before, after] of edits(data, no)) {
          rows.push(`(${no + 1}, '${fact}', '${key}', ${json(before)}, ${json(after)})`);
          rows.push(`(${no + 2}, '${fact}', '${key}', ${json(after)}, ${json(before)})`);
        }
      }
      this.site.sql("", [
        `INSERT INTO journal_changes (no, id, at) VALUES ${changes.join(",")}`,
        `INSERT INTO journal_edits (change_no, fact, key, old_value, new_value) VALUES ${rows.join(",")}`,
      ]);
    }
    if (engine === "PostgreSQL") this.site.sql("", ["VACUUM ANALYZE journal_changes, journal_edits", "CHECKPOINT"]);
  }
}

/** The milliseconds of a check, asked by the company's delegated administrator. */
async function checks(site: Site, questions: Question[], time: number): Promise<Record<string, number>> {
  const kinds = {
    present: questions.map((question) => site.check(question)),
    stored: questions.map((question) => site.explain(question)),
    past: questions.map((question) => site.check(question, new Date(time).toISOString())),
  };
  const runs: Record<string, number[]> = { present: [], stored: [], past: [] };
  for (let round = 0; round < 3; round++) {
    for (const [kind, requests] of Object.entries(kinds)) {
      runs[kind].push(await latency(site.url, requests, questions.length));
    }
  }
  return Object.fromEntries(Object.entries(runs).map(([kind, times]) => [kind, median(times)]));
}

test("the past", async ({ sites }) => {
  const results = await each(sites, async (site) => {
    const { size } = site.data;
    const history = new History(site);
    const questions = site.data.questions(QUESTIONS);
    // Near its start, so that nearly all of the history has happened since.
    const time = history.time(size / 50);
    history.growTo(size / 10);
    const tenth = await checks(site, questions, time);
    history.growTo(size);
    const { present, stored, past } = await checks(site, questions, time);
    return { present, stored, past, tenth: tenth.past };
  });
  table("History");
  const times = results.map(({ past, present }) => ({ own: past, baseline: present }));
  const growth = results.map(({ past, tenth }) => judged(`${figure(past / tenth)}×`, past <= 2 * tenth));
  beside("A check as of a year ago, with a million journal entries since", "a present one", 5, times);
  const unaided = results.map(({ past, stored }) => judged(`${figure(past / stored)}×`, past <= 5 * stored));
  row("… as a multiple of `/explain`, which reads the present from the database", "At most 5×", unaided);
  row("… as a multiple of that with a tenth of the history", "At most 2×", growth);
});
