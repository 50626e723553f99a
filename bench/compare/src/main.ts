import { availableParallelism, cpus } from "node:os";
import { parseArgs } from "node:util";
import { catalog } from "./catalog";
import { costs } from "./costs";
import { sizes, sockets } from "./growth";
import { hop } from "./hop";
import { latency } from "./latency";
import type { Times } from "./loads";
import { paths, type Selection } from "./paths";
import { startup } from "./startup";
import { versus } from "./versus";

/** One table, or a few, with the times that docs/performance.md describes. */
interface Part extends Times {
  measure: (times: Times, selection: Selection) => Promise<void>;
}

const parts: Record<string, Part> = {
  costs: { measure: costs, warmUpSeconds: 30, seconds: 4 },
  sockets: { measure: sockets, warmUpSeconds: 15, seconds: 5 },
  sizes: { measure: sizes, warmUpSeconds: 30, seconds: 5 },
  catalog: { measure: catalog, warmUpSeconds: 12, seconds: 3 },
  latency: { measure: latency, warmUpSeconds: 5, seconds: 3 },
  startup: { measure: startup, warmUpSeconds: 3, seconds: 3 },
  hop: { measure: hop, warmUpSeconds: 10, seconds: 10 },
  versus: { measure: versus, warmUpSeconds: 30, seconds: 4 },
};
const choice = Object.keys(parts).join("|");
const usage = `Usage: bin/bench [${choice}]… [--warm-up SECONDS] [--seconds N]
                 [--only PATH]… [--all] [--alone] [--loops N] [--runs N]`;

function refuse(): never {
  console.error(usage);
  process.exit(2);
}

function count(given: string): number {
  return /^[1-9]\d*$/.test(given) ? Number(given) : refuse();
}

function readArguments() {
  try {
    return parseArgs({
      options: {
        "warm-up": { type: "string" },
        seconds: { type: "string" },
        only: { type: "string", multiple: true, default: [] },
        all: { type: "boolean", default: false },
        loops: { type: "string" },
        runs: { type: "string", default: "1" },
        alone: { type: "boolean", default: false },
        help: { type: "boolean", short: "h", default: false },
      },
      allowPositionals: true,
    });
  } catch {
    refuse();
  }
}

const { values, positionals } = readArguments();
if (values.help) {
  console.log(usage);
  process.exit();
}
const chosen = (positionals.length > 0 ? positionals : ["costs"]).map((name) => {
  const part = (Object.hasOwn(parts, name) ? parts[name] : undefined) ?? refuse();
  const warmUpSeconds = Number(values["warm-up"] ?? part.warmUpSeconds);
  const seconds = Number(values.seconds ?? part.seconds);
  return warmUpSeconds >= 0 && seconds > 0 ? { ...part, warmUpSeconds, seconds } : refuse();
});
const selection: Selection = {
  ...values,
  loops: values.loops === undefined ? undefined : count(values.loops),
  runs: count(values.runs),
};

// A call that is never answered must not block the run for ever.
const rounds = Math.max(30, 3 * paths(selection).length * selection.runs);
const timeoutSeconds = chosen.reduce(
  (sum, { warmUpSeconds, seconds }) => sum + 300 + rounds * (warmUpSeconds + seconds),
  0,
);
setTimeout(() => {
  throw new Error(`The run has not ended within ${timeoutSeconds} s.`);
}, timeoutSeconds * 1000);

console.log(
  `${availableParallelism()} cores of ${cpus()[0]?.model ?? "?"}, Node ${process.version}`,
);
for (const { measure, ...times } of chosen) {
  await measure(times, selection);
}
process.exit();
