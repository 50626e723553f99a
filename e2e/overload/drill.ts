// Mixes crowds at a gateway with -Xmx256m, while a client of another principal makes calls.
import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { tally } from "../support/crowds";
import { rawServer, rawWith, startGateway } from "../support/gateway";
import { CROWDS, PAGE } from "./crowds";
import { picker } from "./random";

const { values } = parseArgs({
  options: {
    seed: { type: "string", default: "1" },
    minutes: { type: "string", default: "10" },
    scale: { type: "string", default: "1" },
    loops: { type: "string", default: "2" },
    connections: { type: "string", default: "1024" },
    only: { type: "string", default: "" },
  },
});
const NUMBERS = ["minutes", "scale", "loops", "connections"];
const [minutes, scale, loops, connections] = NUMBERS.map((name) => {
  assert.ok(Number(values[name]) > 0, `--${name} needs a number above 0.`);
  return Number(values[name]);
});
const kinds = Object.keys(CROWDS).filter((kind) => kind.includes(values.only));
assert.ok(kinds.length > 0, `--only needs a part of one of: ${Object.keys(CROWDS).join("; ")}`);

/** Longer than `callSeconds`, by which every call has its answer. */
const ANSWER_TIMEOUT_MS = 360_000;
const POLITE = "http://127.0.0.1:1";
const ORIGINS = Array.from({ length: 8 }, (_, i) => `http://127.0.0.1:${i + 2}`);

const gateway = await startGateway(
  {
    mcpServers: {
      own: rawServer({ origins: [POLITE, ...ORIGINS] }),
      shared: rawWith({ backpressure: true }, { shared: true }),
    },
    // No rate limit, which would turn most of a crowd away before it takes any memory.
    gateway: {
      origins: [POLITE, PAGE, ...ORIGINS],
      publishers: [PAGE],
      limits: { requestsPerSecond: 1e6, burst: 1e6, connections },
    },
  },
  { plain: true, jvm: ["-Xmx256m", `-XX:ActiveProcessorCount=${2 * loops}`] },
);
let stopping = false;
gateway.exited.then(() => assert.ok(stopping, `The gateway has exited:\n${gateway.output()}`));

const politeFile = fileURLToPath(new URL("polite.ts", import.meta.url));
const polite = fork(politeFile, [gateway.url, POLITE, values.seed]);
process.once("exit", () => polite.kill());

const within = (ms, promise) =>
  Promise.race([
    promise,
    sleep(ms, undefined, { ref: false }).then(() => assert.fail("A call has had no answer.")),
  ]);

const failures = [];
const statuses = [];
let peakMiB = 0;

/** Runs one crowd. */
async function run(kind, number, origins) {
  const cleanups = [];
  const t = { after: (cleanup) => cleanups.push(cleanup) };
  const pick = picker(`${values.seed}/${number}/${kind}`);
  const began = Date.now();
  try {
    const round = { t, gateway, pick, number, scale, origins };
    const results = await within(ANSWER_TIMEOUT_MS, CROWDS[kind](round));
    statuses.push(...results);
    console.log(`${number}: ${kind}, ${Date.now() - began} ms:`, tally(results));
  } catch (error) {
    failures.push(`${number}: ${kind}: ${error.message}`);
    console.log(failures.at(-1), error.actual ?? error);
  }
  peakMiB = Math.max(peakMiB, gateway.residentMiB());
  await Promise.all(cleanups.map((cleanup) => cleanup()));
}

const pick = picker(values.seed);
const end = Date.now() + minutes * 60_000;
let waiting = [];
for (let number = 1; Date.now() < end; number++) {
  // Two crowds at a time, and each kind once before any comes again.
  waiting = waiting.length > 0 ? waiting : [...kinds];
  const next = () => waiting.splice(waiting.indexOf(pick(waiting)), 1);
  const origins = ORIGINS.slice(0, pick([1, 2, 4, 8]));
  await Promise.all([...next(), ...next()].map((kind) => run(kind, number, origins)));
}

polite.send("stop");
const [{ calls, lost, millis }] = await within(ANSWER_TIMEOUT_MS, once(polite, "message"));
console.log("\nThe crowds' calls:", tally(statuses));
console.log(`The polite client made ${calls} calls, and lost ${lost.length}.`);
for (const [server, times] of Object.entries(millis)) {
  const at = (share) => times.toSorted((a, b) => a - b)[Math.floor(share * (times.length - 1))];
  console.log(`  To the ${server} server: p50 ${at(0.5)} ms, p99 ${at(0.99)}, slowest ${at(1)}.`);
}
console.log(`The gateway had at most ${Math.round(peakMiB)} MiB resident at a crowd's end.`);
stopping = true;
await gateway.stop();
assert.deepEqual([...failures, ...lost], []);
assert.ok(calls > 0);
process.exit();
