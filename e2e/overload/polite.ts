// The drill's polite client. It has a process of its own, so that no crowd keeps it from reading.
import { setTimeout as sleep } from "node:timers/promises";
import { CALLERS, MIB } from "../support/crowds";
import { picker } from "./random";

const [url, origin, seed] = process.argv.slice(2);
const PAUSE_MS = 100;
const CALLS = [
  ...Array(15).fill(["echo", { text: "FILLER" }, 100, 100]),
  ...Array(3).fill(["echo", { text: "FILLER" }, 200_000, 200_000]),
  ["echo", { text: "FILLER" }, MIB, MIB],
  ["big", { bytes: 8 * MIB }, 0, 8 * MIB],
];
const report = { calls: 0, lost: [], millis: { own: [], shared: [] } };
let running = true;

async function callInTurn(way) {
  const pick = picker(`${seed}/${way}`);
  const callers = {
    own: await CALLERS[way]({ url }, "own", origin),
    shared: await CALLERS[way]({ url }, "shared", origin),
  };
  while (running) {
    const server = pick(["own", "shared"]);
    const [tool, args, sent, expected] = pick(CALLS);
    const began = Date.now();
    const { status, bytes, error } = await callers[server].call(tool, args, sent);
    report.calls++;
    report.millis[server].push(Date.now() - began);
    if (status !== 200 || bytes < expected) {
      report.lost.push(`${way} to ${server}, ${expected} bytes: ${error ?? status}`);
      console.log(`The polite client lost a call: ${report.lost.at(-1)}`);
      callers[server].close();
      callers[server] = await CALLERS[way]({ url }, server, origin);
    }
    await sleep(PAUSE_MS);
  }
}

process.once("message", () => (running = false));
await Promise.all(Object.keys(CALLERS).map(callInTurn));
process.send(report, () => process.exit());
