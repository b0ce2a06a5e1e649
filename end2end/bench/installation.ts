// An installation that starts empty, for work that makes its own data.

import { execFileSync } from "node:child_process";
import { join } from "node:path";

import { expect } from "@playwright/test";

import { Api, type Json, TOKEN } from "../support/api";
import { Server } from "../support/server";
import { cluster, type Engine, ENGINES, folder } from "./site";

let count = 0;

export class Installation {
  readonly boss: Api;

  private constructor(
    readonly engine: Engine,
    readonly server: Server,
    private readonly database: string,
  ) {
    this.boss = new Api(server.url, TOKEN);
  }

  static async start(engine: Engine): Promise<Installation> {
    const name = `own_${process.pid}_${count++}`;
    if (engine === "PostgreSQL") execFileSync("psql", [cluster, "-qc", `CREATE DATABASE ${name}`]);
    const database = engine === "SQLite" ? `sqlite://${join(folder, name)}` : cluster.replace(/postgres$/, name);
    const operator = { ORGTREE_ADMIN_EMAIL: "boss@example.com", ORGTREE_ADMIN_TOKEN: TOKEN };
    return new Installation(engine, await Server.start({ ...operator, ORGTREE_DATABASE: database }), database);
  }

  /** Applies operations in plans of at most `size`, and returns the id behind each ref. */
  async apply(operations: Json[], size: number = 1000): Promise<Record<string, string>> {
    const created: Record<string, string> = {};
    for (let start = 0; start < operations.length; start += size) {
      const plan = { operations: operations.slice(start, start + size) };
      Object.assign(created, (await this.boss.post("/plans:apply", plan)).created);
    }
    return created;
  }

  /** `verb` is such as "import?kind=members". */
  async upload(org: string, verb: string, body: string): Promise<Json> {
    const headers = { authorization: `Bearer ${TOKEN}` };
    const response = await fetch(`${this.server.url}/api/v1/orgs/${org}:${verb}`, { method: "POST", headers, body });
    const answer = await response.json();
    expect(response.ok, answer.detail).toBe(true);
    return answer;
  }

  /** Drafts the undo of an event, by default the last, and applies it. */
  async undo(event?: string): Promise<void> {
    const { id } = await this.boss.post(`/audit/${event ?? (await this.boss.get("/audit?limit=1")).items[0].id}:undo`);
    await this.boss.post(`/plans/${id}:apply`, {});
  }

  /** What PostgreSQL would soon do by itself, and then in the middle of something that is timed. */
  settle(): void {
    if (this.engine === "PostgreSQL") execFileSync("psql", [this.database, "-qc", "VACUUM ANALYZE"]);
  }
}

/** On each database in turn. */
export async function onEach<T>(measure: (installation: Installation) => Promise<T>): Promise<T[]> {
  const results: T[] = [];
  for (const engine of ENGINES) {
    const installation = await Installation.start(engine);
    results.push(await measure(installation).finally(() => installation.server.stop()));
  }
  return results;
}

export const upTo = (count: number): number[] => Array.from({ length: count }, (_, index) => index);

export const csv = (header: string, count: number, row: (index: number) => string): string =>
  `${header}\n${upTo(count).map(row).join("\n")}\n`;
