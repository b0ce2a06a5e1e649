// Every read route of the OpenAPI document, with each of its filters, at both sizes.

import { expect } from "@playwright/test";

import type { Json } from "../support/api";
import { each, test } from "./fixtures";
import { median } from "./load";
import { cells, duration, figure, judged, row, table } from "./report";
import type { Site } from "./site";
import { NOT_FILTERS, type Way, ways } from "./walk/routes";
import { furnish, type Viewpoint } from "./walk/viewpoint";

const MOST_GROWTH = 2;
/** These say how to read the file, and filter nothing. */
const HAS_OTHER_PARAMETERS = "POST /orgs/{id}:previewImport";
/** For someone who is not an operator. */
const REFUSED = ["GET /audit", "GET /users"];

interface Route {
  name: string;
  parameters: string[];
  isPaged: boolean;
}

interface Result {
  route: Route;
  /** Who asks, and with which filter. */
  label: string;
  small: number;
  large: number;
}

async function readRoutes(site: Site): Promise<Route[]> {
  const { paths } = await site.as(1).get("/openapi.json");
  return Object.entries<Json>(paths).flatMap(([path, methods]) =>
    Object.entries<Json>(methods).flatMap(([method, operation]) => {
      if (method !== "get" && !operation["x-scopes"]?.includes("read")) return [];
      const inQuery = (operation.parameters ?? []).filter((parameter: Json) => parameter.in === "query");
      const parameters: string[] = inQuery.map((parameter: Json) => parameter.name);
      const isPaged = parameters.includes("cursor") || parameters.includes("startIndex");
      return [{ name: `${method.toUpperCase()} ${path.replace("/api/v1", "")}`, parameters, isPaged }];
    }),
  );
}

/** The query of each request, by its label. Sorting by relevance is tried with each search. */
function queries(way: Way): [string, Record<string, string>][] {
  const filtered = Object.entries(way.filters ?? {}).flatMap(([name, values]) =>
    Object.entries(values).flatMap(([kind, value]): [string, Record<string, string>][] =>
      value === "relevance"
        ? Object.entries(way.filters?.q ?? {}).map(([kind, q]) => [`q: ${kind}, by relevance`, { q, [name]: value }])
        : [[`${name}: ${kind}`, { [name]: value }]],
    ),
  );
  return [["no filter", {}], ...filtered];
}

/** Returns what sends the request, and gives its milliseconds. */
function sender(viewpoint: Viewpoint, route: Route, way: Way, query: Record<string, string>): () => Promise<number> {
  const [method, template] = route.name.split(" ");
  const path = template.replace(/{(\w+)}/g, (_, part) => way.path?.[part] ?? viewpoint.ids[part]);
  const { url, token, id } = template.includes("/scim/") ? viewpoint.directory : viewpoint.reader;
  const isFile = typeof way.body === "string";
  const headers = { authorization: `Bearer ${token}`, "content-type": isFile ? "text/csv" : "application/json" };
  const body = isFile ? String(way.body) : JSON.stringify(way.body);
  const status = REFUSED.includes(route.name) && id !== viewpoint.site.as(1).id ? 403 : 200;
  const target = `${url}/api/v1${path}?${new URLSearchParams({ ...way.always, ...query })}`;
  return async () => {
    const started = performance.now();
    const answer = await fetch(target, { method, headers, body });
    const text = await answer.text();
    const time = performance.now() - started;
    if (answer.status !== status) expect.soft(answer.status, `${target}: ${text}`).toBe(status);
    return time;
  };
}

/** The sizes take turns. A slow request is sent fewer times, and a very slow one once. */
async function medians([small, large]: (() => Promise<number>)[]): Promise<{ small: number; large: number }> {
  const first = [await small(), await large()];
  const runs: number[][] = first[1] > 200 ? [first] : [];
  while (runs.length < (first[1] > 20 ? 1 : 5)) runs.push([await small(), await large()]);
  return { small: median(runs.map((run) => run[0])), large: median(runs.map((run) => run[1])) };
}

async function walk(sizes: Site[], routes: Route[]): Promise<Result[]> {
  const readers = {
    "The owner": await each(sizes, (site) => furnish(site, 1, site.data.company)),
    "An admin of ten orgs": await each(sizes, (site) => furnish(site, 3, site.data.subtrees[1])),
  };
  const results: Result[] = [];
  for (const [who, viewpoints] of Object.entries(readers)) {
    const known = viewpoints.map(ways);
    expect(Object.keys(known[0]).sort(), "the routes that the walk knows").toEqual(routes.map((it) => it.name).sort());
    for (const route of routes.filter(({ name }) => !known[0][name].elsewhere)) {
      const asked = known.map((all) => all[route.name]);
      const unknown = route.parameters.filter((name) => !NOT_FILTERS.includes(name) && !asked[0].filters?.[name]);
      expect(route.name === HAS_OTHER_PARAMETERS ? [] : unknown, `the filters of ${route.name}`).toEqual([]);
      for (const [index, [filter]] of queries(asked[0]).entries()) {
        const senders = asked.map((way, size) => sender(viewpoints[size], route, way, queries(way)[index][1]));
        results.push({ route, label: `${who}, ${filter}`, ...(await medians(senders)) });
      }
    }
  }
  return results;
}

const growth = ({ small, large }: Result): number => large / small;
const isShort = (result: Result): boolean => result.route.isPaged && growth(result) > MOST_GROWTH;

function listTheShort(routes: Route[], walks: Result[][]): void {
  table("The slowest request that is short, for each route", ["Route", "Request", "SQLite", "PostgreSQL"]);
  for (const route of routes) {
    const [worst] = walks
      .flat()
      .filter((it) => it.route === route && isShort(it))
      .sort((a, b) => b.large - a.large);
    if (!worst) continue;
    const twins = walks.flatMap((all) => all.filter((it) => it.route === route && it.label === worst.label));
    cells([`\`${route.name}\``, worst.label, ...twins.map(({ large }) => duration(large))]);
  }
}

test("every read route", async ({ sites, tenth }) => {
  test.setTimeout(1_200_000);
  const routes = await readRoutes(sites[0]);
  const walks = await each(sites, (site, index) => walk([tenth[index], site], routes));
  for (const [index, results] of walks.entries()) {
    for (const it of results) {
      console.log([sites[index].engine, it.route.name, it.label, figure(it.small), figure(it.large)].join("\t"));
    }
  }

  table("Every read route");
  const counted = (isCounted: (result: Result) => boolean): number[] =>
    walks.map((all) => all.filter(isCounted).length);
  const typical = walks.map((all) => duration(median(all.map(({ large }) => large))));
  const short = counted(isShort).map((count) => judged(`${count}`, count === 0));
  row("Requests that are tried", "", counted(() => true).map(String));
  row("Their median time", "", typical);
  row("Those to a paged route", "", counted(({ route }) => route.isPaged).map(String));
  row(`… that cost more than ${MOST_GROWTH}× at ten times the data`, "None", short);
  for (const [work, name] of [
    ["orgs", "GET /orgs"],
    ["the trash", "GET /orgs/{id}/trash"],
  ]) {
    const first = walks.map((all) => duration(all.find(({ route }) => route.name === name)?.large ?? NaN));
    row(`The owner's first page of ${work}`, "", first);
  }

  listTheShort(routes, walks);
});
