// Counting what a page writes, and making it lose an answer.
import { readFileSync, readdirSync } from "node:fs";
import { resolve } from "node:path";

import type { Page, Request } from "@playwright/test";

const SOURCE = resolve(import.meta.dirname, "../../app/src");

/** Each place in the UI's code that writes, as its file and function. The types let nothing else send a write. */
export function writeSites(): string[] {
  const files = readdirSync(SOURCE, { recursive: true, encoding: "utf8" }).filter((file) => file.endsWith(".rs"));
  return files.flatMap((file) => {
    let within = "";
    return readFileSync(resolve(SOURCE, file), "utf8")
      .split("\n")
      .flatMap((line) => {
        within = /^ {0,4}(?:pub(?:\(\w+\))? )?fn (\w+)/.exec(line)?.[1] ?? within;
        const writes = /\.save(_then)?\(|Change::(new|following)\(|Confirm \{|draft\.change\(/.test(line);
        return writes ? [`${file.replace(/^features\/|\.rs$/g, "")} ${within}`] : [];
      });
  });
}

const isWrite = (request: Request): boolean => request.method() !== "GET" && !request.url().includes(":preview");

export class Writes {
  /** Those that were answered, and those of them that the server acted on. */
  answered: string[] = [];
  acted: string[] = [];

  private constructor(private readonly page: Page) {}

  /** The loss happens in the page, since a route would send an upload on without its file. */
  static async watch(page: Page): Promise<Writes> {
    const writes = new Writes(page);
    page.on("response", (response) => {
      if (!isWrite(response.request())) return;
      const said = `${response.request().method()} ${response.url()}`;
      writes.answered.push(said);
      if (response.ok() && !response.headers()["idempotent-replayed"]) writes.acted.push(said);
    });
    await page.addInitScript(() => {
      const loses = (method: string, url: string): boolean => {
        const left = Number(sessionStorage.getItem("writesBeforeLoss") ?? -1);
        if (method === "GET" || url.includes(":preview")) return false;
        sessionStorage.setItem("writesBeforeLoss", String(left - 1));
        return left === 0;
      };
      const fetchNow = window.fetch;
      window.fetch = async (request, ...rest) => {
        const isLost = request instanceof window.Request && loses(request.method, request.url);
        const response = await fetchNow(request, ...rest);
        if (isLost) throw new TypeError("The answer is lost");
        return response;
      };
      window.XMLHttpRequest = class extends XMLHttpRequest {
        override open(method: string, url: string): void {
          if (loses(method, url)) Object.defineProperty(this, "status", { value: 0 });
          super.open(method, url);
        }
      };
    });
    return writes;
  }

  startCounting(): void {
    [this.answered, this.acted] = [[], []];
  }

  /** The server acts on the write after the next `skipped`, and the page hears nothing of it. */
  async loseAnswer(skipped = 0): Promise<void> {
    await this.page.evaluate((count) => sessionStorage.setItem("writesBeforeLoss", String(count)), skipped);
  }
}
