// The contributor's loop: a server with sample data, which is rebuilt and restarted when its sources change.

import { randomUUID } from "node:crypto";
import { type FSWatcher, readdirSync, watch } from "node:fs";
import { join } from "node:path";

import { Api } from "../support/api";
import { Server } from "../support/server";
import { Front } from "./front";

export const SAMPLE_OPERATOR = { email: "sample@example.com", password: "a sample password" };

/** The folders whose changes need a build. */
export const SOURCES = ["src", "app/src", "server/src", "server/crates", "public"];
/** So do those to these files, in each crate's own folder. */
const CRATES = [".", "app", "server"];
const RECIPES = ["Cargo.toml", "build.rs"];

/** An editor saves in several steps, and a checkout changes many files. */
const SETTLE_MS = 100;

interface Options {
  checkout: string;
  port: number;
  /** Returns whether it succeeded. */
  build: () => Promise<boolean>;
  say: (line: string) => void;
}

export class Loop {
  private watchers: FSWatcher[] = [];
  private settling?: NodeJS.Timeout;
  /** Builds run one after another, and at most one waits. */
  private building: Promise<void> = Promise.resolve();
  private isWaiting = false;

  private constructor(
    private readonly options: Options,
    private readonly server: Server,
    private readonly front: Front,
    readonly url: string,
  ) {
    this.watch();
  }

  /** The data is new each time, and lasts through rebuilds. */
  static async start(options: Options): Promise<Loop> {
    const token = randomUUID();
    const server = await Server.start({
      ORGTREE_ADMIN_EMAIL: SAMPLE_OPERATOR.email,
      ORGTREE_ADMIN_PASSWORD: SAMPLE_OPERATOR.password,
      ORGTREE_ADMIN_TOKEN: token,
    });
    try {
      await new Api(server.url, token).post("/orgs:createSample");
      const front = new Front(options.checkout, server.url);
      return new Loop(options, server, front, await front.listen(options.port));
    } catch (error) {
      await server.stop();
      throw error;
    }
  }

  async stop(): Promise<void> {
    this.watchers.forEach((watcher) => watcher.close());
    clearTimeout(this.settling);
    this.front.close();
    await this.building;
    await this.server.stop();
  }

  /** Folder by folder, since Node's own recursive watch loses a file on Linux once an editor has replaced it. */
  private watch(): void {
    const within = (top: string): string[] => {
      const below = readdirSync(top, { withFileTypes: true }).filter((entry) => entry.isDirectory());
      return [top, ...below.flatMap((entry) => within(join(top, entry.name)))];
    };
    const { checkout } = this.options;
    const folders = SOURCES.flatMap((source) => within(join(checkout, source)));
    const old = this.watchers;
    this.watchers = [
      watch(join(checkout, "style"), () => this.front.announce("style")),
      ...folders.map((folder) => watch(folder, (_, name) => /^\.|~$/.test(name ?? "") || this.changed())),
      ...CRATES.map((crate) =>
        watch(join(checkout, crate), (_, name) => RECIPES.includes(name ?? "") && this.changed()),
      ),
    ];
    old.forEach((watcher) => watcher.close());
  }

  private changed(): void {
    clearTimeout(this.settling);
    this.settling = setTimeout(() => {
      if (this.isWaiting) return;
      this.isWaiting = true;
      // There may be new folders.
      this.watch();
      this.building = this.building.then(() => this.rebuild());
    }, SETTLE_MS);
  }

  private async rebuild(): Promise<void> {
    const { build, say } = this.options;
    this.isWaiting = false;
    if (!(await build())) return say("The build failed, so the last good one is still being served.");
    try {
      await this.server.restart({});
    } catch {
      return say("The new build did not start. If you edited a migration, run scripts/dev again, for a new database.");
    }
    this.front.announce("build");
    say("Rebuilt and reloaded.");
  }
}
