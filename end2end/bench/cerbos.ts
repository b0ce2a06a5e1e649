// Cerbos, on loopback and without telemetry. It stores no tree, so each request carries all that bears on it.

import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";

import { expect } from "@playwright/test";

import type { Data, Question } from "./data";
import { type Request, request } from "./load";

async function freePort(): Promise<number> {
  const listener = createServer().listen(0, "127.0.0.1");
  await once(listener, "listening");
  const { port } = listener.address() as AddressInfo;
  await once(listener.close(), "close");
  return port;
}

const rule = (action: string, expr: string): object => ({
  actions: [action],
  effect: "EFFECT_ALLOW",
  roles: ["user"],
  condition: { match: { expr } },
});

export async function startCerbos(folder: string): Promise<{ url: string; child: ChildProcess }> {
  const [directory, address] = [join(folder, "policies"), `127.0.0.1:${await freePort()}`];
  const rules = [
    rule("read", "hasIntersection(P.attr.reads, R.attr.ancestors) || R.attr.sharedWith == P.id"),
    rule("update", "hasIntersection(P.attr.edits, R.attr.ancestors) && !R.attr.frozen"),
  ];
  mkdirSync(directory, { recursive: true });
  const policy = {
    apiVersion: "api.cerbos.dev/v1",
    resourcePolicy: { resource: "document", version: "default", rules },
  };
  writeFileSync(join(directory, "document.json"), JSON.stringify(policy));
  const configuration = {
    server: { httpListenAddr: address, grpcListenAddr: `127.0.0.1:${await freePort()}` },
    storage: { driver: "disk", disk: { directory } },
    telemetry: { disabled: true },
  };
  writeFileSync(join(folder, "cerbos.yaml"), JSON.stringify(configuration));
  const words = ["server", "--config", join(folder, "cerbos.yaml"), "--log-level", "error"];
  const child = spawn(process.env.CERBOS_BINARY ?? "cerbos", words, {
    env: { CERBOS_NO_TELEMETRY: "1" },
    stdio: "inherit",
  });
  const url = `http://${address}`;
  await expect.poll(() => fetch(`${url}/_cerbos/health`).then((response) => response.status, String)).toBe(200);
  return { url, child };
}

export const decides =
  (allowed: boolean) =>
  (body: string): boolean =>
    JSON.parse(body).decision === allowed;

export function askCerbos(data: Data, { user, resource, action, allowed }: Question): Request {
  const [held, { line }] = [data.held(user), data.orgs[data.owners[resource]]];
  const [reads, edits] = [held, held.filter((grant) => grant.role === "editor")].map((grants) =>
    grants.map((grant) => `o${grant.org}`),
  );
  const facts = {
    ancestors: line.map((org) => `o${org}`),
    sharedWith: `u${data.shares.get(resource) ?? ""}`,
    frozen: line.some((org) => data.denies.has(org)),
  };
  const body = {
    subject: { type: "user", id: `u${user}`, properties: { "cerbos.roles": ["user"], reads, edits } },
    action: { name: action },
    resource: { type: "document", id: `r${resource}`, properties: facts },
  };
  return request("/access/v1/evaluation", "none", body, decides(allowed));
}
