// The bodies of the UK government.

import { readFileSync } from "node:fs";

import type { Api } from "./api";
import { publicData } from "./fixtures";

export const BODIES = ["department-for-transport", "home-office", "driver-and-vehicle-licensing-agency"];
export const AGENCY = "Driver and Vehicle Licensing Agency";

/** Creates each body through the API. Returns their ids by key, with the root's under the empty key. */
export async function government(boss: Api): Promise<Map<string, string>> {
  const [header, ...lines] = readFileSync(publicData("uk-govuk-organisations.tsv"), "utf8")
    .split("\n")
    .filter(Boolean)
    .map((line) => line.split("\t"));
  const bodies = new Map(
    lines.map((cells) => [
      cells[header.indexOf("govuk")],
      { name: cells[header.indexOf("name")], parent: cells[header.indexOf("parent-govuks")].split(";")[0].trim() },
    ]),
  );
  const ids = new Map([["", await boss.org(null, "UK government")]]);
  const load = async (key: string): Promise<string> => {
    const body = bodies.get(key);
    if (body && !ids.has(key)) ids.set(key, await boss.org(await load(body.parent), body.name, key));
    return ids.get(key)!;
  };
  for (const key of bodies.keys()) await load(key);
  return ids;
}
