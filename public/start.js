import load, { start } from "./client.js";

await load({ module_or_path: new URL("client.wasm", import.meta.url) });
start();
