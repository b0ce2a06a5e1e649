// The real binary, on a database of its own and a free loopback port.

import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";

export const project = resolve(import.meta.dirname, "../..");
export const binary =
  process.env.ORGTREE_BINARY ?? resolve(project, process.env.CARGO_TARGET_DIR ?? "target", "debug/orgtree");

export class Server {
  private constructor(
    private child: ChildProcess,
    private readonly folder: string,
    /** What it printed as it started. */
    readonly printed: string,
    readonly url: string,
  ) {}

  static async start(
    variables: Record<string, string>,
    folder: string = mkdtempSync(join(tmpdir(), "orgtree-")),
    program: string = binary,
  ): Promise<Server> {
    const env = { ORGTREE_LISTEN: "127.0.0.1:0", ORGTREE_LOG_LEVEL: "error", ...variables };
    const child = spawn(program, ["serve"], { cwd: folder, env, stdio: ["ignore", "pipe", "inherit"] });
    return new Promise((started, failed) => {
      let printed = "";
      child.on("error", failed).on("exit", () => failed(new Error(`The server ended after printing: ${printed}`)));
      child.stdout.on("data", (chunk) => {
        printed += chunk;
        const url = /listening on (\S+)\n/.exec(printed)?.[1];
        if (url) started(new Server(child, folder, printed, url));
      });
    });
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  /** In MB, since its start or the last `peakDuring`. */
  get peakMemory(): number {
    return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${this.pid}/status`, "utf8"))?.[1]) * 0.001024;
  }

  async peakDuring(work: () => Promise<unknown>): Promise<number> {
    // Makes Linux count the peak from now.
    writeFileSync(`/proc/${this.pid}/clear_refs`, "5");
    await work();
    return this.peakMemory;
  }

  /** Another subcommand, on the same database. */
  run(...words: string[]): void {
    execFileSync(binary, words, { cwd: this.folder, env: {} });
  }

  /** The same database and address, with other settings. */
  async restart(variables: Record<string, string>): Promise<void> {
    await this.kill();
    this.child = (await Server.start({ ...variables, ORGTREE_LISTEN: new URL(this.url).host }, this.folder)).child;
  }

  /** Lets some days pass for the log, the journal and the schedule, by dating them back in a backup. */
  async age(days: number, variables: Record<string, string>): Promise<void> {
    const file = join(this.folder, "aged.backup");
    await this.kill();
    this.run("backup", file);
    let time = -1;
    const earlier = (line: string): string => {
      const value = JSON.parse(line);
      if (!Array.isArray(value))
        time = value.columns?.findIndex((name: string) => ["at", "due_at"].includes(name)) ?? -1;
      else if (value[time]) value[time] -= days * 86_400_000;
      return `${JSON.stringify(value)}\n`;
    };
    const lines = gunzipSync(readFileSync(file)).toString().trimEnd().split("\n");
    rmSync(this.folder, { recursive: true });
    mkdirSync(this.folder);
    writeFileSync(file, gzipSync(lines.map(earlier).join("")));
    this.run("restore", file);
    await this.restart(variables);
  }

  private async kill(): Promise<void> {
    if (this.child.kill("SIGKILL")) await once(this.child, "exit");
  }

  async stop(): Promise<void> {
    await this.kill();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
