// What the browser talks to while the server behind it is replaced. It also serves the styles from their folder, and tells
// open pages when to reload, so the product itself needs no development mode.

import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer, type IncomingMessage, request, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";

const NEWS = "/dev/news";

/** Added to the page's first script. New styles are swapped in, so that an open dialog stays open. */
const LISTENER = `
const news = new EventSource("${NEWS}");
news.addEventListener("build", () => location.reload());
news.addEventListener("style", () => {
  const link = document.querySelector("link[rel=stylesheet]");
  link.href = link.href.split("?")[0] + "?" + Date.now();
});
`;

export class Front {
  private readonly http: Server = createServer((asked, answer) => this.serve(asked, answer));
  private readonly pages = new Set<ServerResponse>();

  constructor(
    private readonly checkout: string,
    private readonly behind: string,
  ) {}

  /** Returns its URL. */
  async listen(port: number): Promise<string> {
    await once(this.http.listen(port, "127.0.0.1"), "listening");
    return `http://127.0.0.1:${(this.http.address() as AddressInfo).port}`;
  }

  announce(event: "build" | "style"): void {
    for (const page of this.pages) page.write(`event: ${event}\ndata:\n\n`);
  }

  close(): void {
    this.http.close();
    this.http.closeAllConnections();
  }

  private serve(asked: IncomingMessage, answer: ServerResponse): void {
    const path = (asked.url ?? "").split("?")[0];
    const send = (type: string, text: string): void =>
      void answer.writeHead(200, { "content-type": type, "cache-control": "no-store" }).end(text);
    if (path === NEWS) {
      answer.writeHead(200, { "content-type": "text/event-stream" }).flushHeaders();
      this.pages.add(answer.on("close", () => this.pages.delete(answer)));
    } else if (/^\/assets\/\w+\/style\.css$/.test(path)) {
      send("text/css; charset=utf-8", this.styles());
    } else if (/^\/assets\/\w+\/start\.js$/.test(path)) {
      send("text/javascript", LISTENER + readFileSync(join(this.checkout, "public/start.js"), "utf8"));
    } else {
      this.forward(asked, answer);
    }
  }

  /** Joined as the build script of ui-host joins them. An editor's own files come and go, and are left out. */
  private styles(): string {
    const folder = join(this.checkout, "style");
    const names = readdirSync(folder).filter((name) => /^[^.].*\.css$/.test(name));
    return names
      .sort()
      .map((name) => readFileSync(join(folder, name), "utf8"))
      .join("");
  }

  private forward(asked: IncomingMessage, answer: ServerResponse): void {
    const { hostname, port } = new URL(this.behind);
    const onward = request({ hostname, port, path: asked.url, method: asked.method, headers: asked.headers });
    onward.on("response", (reply) => {
      reply.on("error", () => answer.destroy());
      reply.pipe(answer.writeHead(reply.statusCode ?? 502, reply.headers));
    });
    onward.on("error", () => (answer.headersSent ? answer.destroy() : answer.writeHead(503).end("Restarting.")));
    answer.on("close", () => onward.destroy());
    asked.pipe(onward);
  }
}
