// Orgtree on one database that holds the sample data.

import { execFile, execFileSync } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";

import { Api } from "../support/api";
import { binary, Server } from "../support/server";
import { token } from "./backup";
import { decides } from "./cerbos";
import { type Data, type Question, uuid } from "./data";
import { type Request, request } from "./load";

export const ENGINES = ["SQLite", "PostgreSQL"] as const;
export type Engine = (typeof ENGINES)[number];

/** `scripts/bench` provides both. */
export const folder = process.env.BENCH_FOLDER ?? "";
export const cluster = process.env.BENCH_POSTGRES ?? "";

const evaluation = ({ user, resource, action }: Question): object => ({
  subject: { type: "user", id: `u${user}` },
  action: { name: action },
  resource: { type: "document", id: `r${resource}` },
});

const PLAIN_TABLES = `DROP SCHEMA IF EXISTS plain CASCADE; CREATE SCHEMA plain;
  CREATE TABLE plain.orgs AS SELECT no, parent_no, text2ltree(rtrim(path, '.')) AS path FROM orgs;
  CREATE TABLE plain.resources AS SELECT no, id, org_no, name_key AS name FROM resources;
  ALTER TABLE plain.orgs ADD PRIMARY KEY (no); CREATE INDEX ON plain.orgs USING gist (path); CREATE INDEX ON plain.orgs (parent_no);
  CREATE INDEX ON plain.resources (org_no); CREATE INDEX ON plain.resources (name, no);
  VACUUM ANALYZE plain.orgs, plain.resources`;

export class Site {
  server!: Server;
  readonly database: string;
  private earlierPeak = 0;
  private hasPlainTables = false;

  constructor(
    readonly engine: Engine,
    readonly data: Data,
  ) {
    const name = `bench_${data.size}`;
    this.database = engine === "SQLite" ? `sqlite://${join(folder, name)}` : cluster.replace(/postgres$/, name);
  }

  async restore(backup: string): Promise<void> {
    if (this.engine === "PostgreSQL") execFileSync("psql", [cluster, "-qc", `CREATE DATABASE bench_${this.data.size}`]);
    await promisify(execFile)(binary, ["restore", backup, "--database", this.database]);
    if (this.engine === "PostgreSQL") this.sql("", ["VACUUM ANALYZE", "CHECKPOINT"]);
  }

  async start(): Promise<void> {
    this.server = await Server.start({ ORGTREE_DATABASE: this.database });
  }

  get url(): string {
    return this.server.url;
  }

  as(user: number): Api {
    return new Api(this.url, token(user), uuid("principal", user));
  }

  /** The most memory that the server has held since its start, in MB. */
  get peakMemory(): number {
    return Math.max(this.earlierPeak, this.server.peakMemory);
  }

  /** The most that it holds during some work. */
  async peakDuring(work: () => Promise<unknown>): Promise<number> {
    this.earlierPeak = this.peakMemory;
    return this.server.peakDuring(work);
  }

  /** For the baselines in plain SQL, on PostgreSQL. */
  copyToPlainTables(): void {
    if (!this.hasPlainTables) this.sql(PLAIN_TABLES, []);
    this.hasPlainTables = true;
  }

  /** Asked by the company's delegated administrator, as are batches. */
  ask(question: Question): Request {
    return request(`${this.point}/evaluation`, token(2), evaluation(question), decides(question.allowed));
  }

  check({ user, resource, action, allowed }: Question, asOf?: string): Request {
    const [principalId, resourceId] = [uuid("principal", user), uuid("resource", resource)];
    const body = { principalId, resourceId, permission: `resource:${action}`, asOf };
    return request("/api/v1/check", token(2), body, (answer) => answer.includes(`"allowed":${allowed},"reasons":[{`));
  }

  explain({ user, resource, action, allowed }: Question): Request {
    const path = `/api/v1/explain?principalId=${uuid("principal", user)}&resourceId=${uuid("resource", resource)}`;
    return request(path, token(2), undefined, (answer) => answer.includes(`"resource:${action}","allowed":${allowed}`));
  }

  askAll(questions: Question[]): Request {
    const answer = JSON.stringify({ evaluations: questions.map(({ allowed }) => ({ decision: allowed })) });
    return request(
      `${this.point}/evaluations`,
      token(2),
      { evaluations: questions.map(evaluation) },
      (body) => body === answer,
    );
  }

  private get point(): string {
    return `/api/v1/orgs/${uuid("org", this.data.company.no)}/access/v1`;
  }

  /** Runs statements in the database's own shell, and returns the milliseconds of each that follows `setUp`. */
  sql(setUp: string, statements: string[]): number[] {
    const [shell, words, timer, pattern, unit] =
      this.engine === "SQLite"
        ? ([
            "sqlite3",
            [
              "-bail",
              "-cmd",
              ".timeout 30000",
              "-cmd",
              "PRAGMA cache_size = -16000",
              this.database.slice("sqlite://".length),
            ],
            ".timer on",
            /real ([\d.]+)/g,
            1000,
          ] as const)
        : (["psql", ["-qAt", "-v", "ON_ERROR_STOP=1", this.database], "\\timing on", /Time: ([\d.]+)/g, 1] as const);
    const input = `${setUp};\n${timer}\n${statements.map((statement) => `${statement};\n`).join("")}`;
    const printed = execFileSync(shell, words, { input, encoding: "utf8", maxBuffer: 1 << 28 });
    return [...printed.matchAll(pattern)].map((match) => Number(match[1]) * unit);
  }
}
