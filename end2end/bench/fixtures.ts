// The sites, loaded once for the whole run.

import { existsSync } from "node:fs";
import { join } from "node:path";

import { test as base } from "@playwright/test";

import { writeBackup } from "./backup";
import { Data } from "./data";
import { ENGINES, folder, Site } from "./site";

/** One for each database. */
async function withSites(size: number, use: (sites: Site[]) => Promise<void>): Promise<void> {
  const [data, backup] = [new Data(size), join(folder, `${size}.backup`)];
  const sites = ENGINES.map((engine) => new Site(engine, data));
  if (!existsSync(backup)) {
    await writeBackup(data, backup);
    await Promise.all(sites.map((site) => site.restore(backup)));
  }
  for (const site of sites) await site.start();
  await use(sites);
  for (const site of sites) await site.server.stop();
}

export const test = base.extend<object, { sites: Site[]; tenth: Site[] }>({
  sites: [({}, use) => withSites(100_000, use), { scope: "worker", timeout: 900_000 }],
  tenth: [({}, use) => withSites(10_000, use), { scope: "worker", timeout: 900_000 }],
});

/** One site at a time, so that they do not compete. */
export async function each<T>(sites: Site[], measure: (site: Site, index: number) => Promise<T>): Promise<T[]> {
  const results: T[] = [];
  for (const [index, site] of sites.entries()) results.push(await measure(site, index));
  return results;
}
