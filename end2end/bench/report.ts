// The tables that a run fills. A cell holds one figure, and there is one for each database.

import { appendFileSync } from "node:fs";
import { join } from "node:path";

import { folder } from "./site";

function print(text: string): void {
  appendFileSync(join(folder, "report.md"), text);
  process.stdout.write(text);
}

export function table(title: string, columns: string[] = ["Work", "Target", "SQLite", "PostgreSQL"]): void {
  print(`\n### ${title}\n\n| ${columns.join(" | ")} |\n|${"---|".repeat(columns.length)}\n`);
}

export const cells = (texts: string[]): void => print(`| ${texts.join(" | ")} |\n`);

export const figure = (value: number): string => Number(value.toPrecision(value < 1 ? 2 : 3)).toLocaleString("en-GB");

export const duration = (ms: number): string => (ms < 1000 ? `${figure(ms)} ms` : `${figure(ms / 1000)} s`);

/** A result, which is marked if it misses its target. */
export const judged = (text: string, isMet: boolean): string => (isMet ? text : `${text}, **short**`);

/** One result stands for both databases. */
export function row(work: string, target: string, results: string[]): void {
  cells([work, target, results[0], results[1] ?? results[0]]);
}

/** Milliseconds. */
export interface Compared {
  own: number;
  baseline: number;
}

/** A row with a time, and one with how many times its baseline's that is. */
export function beside(work: string, baseline: string, most: number, results: Compared[]): void {
  const times = results.map(({ own }) => duration(own));
  const ratios = results.map((it) => judged(`${figure(it.own / it.baseline)}×`, it.own <= most * it.baseline));
  row(work, "", times);
  row(`… as a multiple of ${baseline}`, `At most ${most}×`, ratios);
}

export function memory(work: string, most: number, megabytes: number[]): void {
  const results = megabytes.map((size) => judged(`${figure(size)} MB`, size <= most));
  row(work, `At most ${most} MB`, results);
}
