// Measures the time from the spawn of `transom stdio` to its answer to `initialize`: when it has to
// start the gateway, when it shares a running one, and when it is given only a URL.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { performance } from "node:perf_hooks";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";

const ROUNDS = 5;
const root = join(import.meta.dirname, "..");
const flags = String(execFileSync(join(root, "bin/heap-flags"))).match(/\S+/g) ?? [];
const home = mkdtempSync(join(tmpdir(), "transom-bench-"));
const params = { protocolVersion: "2025-11-25", capabilities: {} };
const initialize = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "initialize", params });

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

async function measure(...options) {
  const began = performance.now();
  const jar = join(root, "gateway/target/transom.jar");
  const child = spawn("java", [...flags, "-jar", jar, "stdio", "--log-level=warn", ...options], {
    env: { ...process.env, TRANSOM_HOME: home },
    stdio: ["pipe", "pipe", "inherit"],
  });
  child.stdin.write(`${initialize}\n`);
  const [answer] = await Promise.race([once(child.stdout, "data"), once(child, "exit")]);
  const ms = performance.now() - began;
  if (!String(answer).includes('"result"')) {
    throw new Error(`transom stdio has failed: ${answer}`);
  }
  child.stdin.end();
  await once(child, "exit");
  return ms;
}

const times = { cold: [], shared: [], "only a URL": [] };
for (let round = 0; round < ROUNDS; round++) {
  const port = await freePort();
  const options = [`--port=${port}`, "--publisher=http://localhost:3000"];
  times.cold.push(await measure(...options));
  times.shared.push(await measure(...options));
  times["only a URL"].push(await measure(`http://127.0.0.1:${port}/mcp`));
}
for (const [kind, all] of Object.entries(times)) {
  const sorted = all.map(Math.round).sort((a, b) => a - b);
  process.stdout.write(`${kind}: median ${sorted[ROUNDS >> 1]} ms, of ${sorted.join(", ")}\n`);
}
process.stdout.write(`load average: ${loadavg()[0].toFixed(1)}\n`);
// The last gateway ends by itself, and writes to its log until then.
await sleep(12_000);
rmSync(home, { recursive: true, force: true });
