// What `scripts/dev` runs.

import { spawn } from "node:child_process";
import { once } from "node:events";

import { project } from "../support/server";
import { Loop, SAMPLE_OPERATOR } from "./loop";

async function build(): Promise<boolean> {
  const cargo = spawn("cargo", ["build", "--locked"], { cwd: project, stdio: "inherit" });
  const [status] = await once(cargo, "exit");
  return status === 0;
}

if (!(await build())) process.exit(1);
const loop = await Loop.start({ checkout: project, port: Number(process.argv[2] ?? 3000), build, say: console.log });
console.log(`Open ${loop.url} and sign in as ${SAMPLE_OPERATOR.email}, with "${SAMPLE_OPERATOR.password}".`);
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => void loop.stop());
