import { execFile } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { suiteCommand, suiteHome } from "../conformance/suite.js";
import { scratch } from "./gateway";

export function requirements(revision) {
  const yaml = createRequire(join(suiteHome, "package.json"))("yaml");
  return yaml.parse(readFileSync(join(suiteHome, `requirements/${revision}.yaml`), "utf8"));
}

/** The suite saves each scenario's checks in `{prefix}{scenario}-{time}`, unless the scenario threw. */
function checksOf(name, prefix, results, stderr) {
  const folder = readdirSync(results, { recursive: true }).find(
    (one) => /^(.+)-\d{4}-\d\d-\d\dT[^/]*$/.exec(one)?.[1] === prefix + name,
  );
  const file = folder && join(results, folder, "checks.json");
  if (file && existsSync(file)) {
    return JSON.parse(readFileSync(file, "utf8"));
  }
  const thrown = stderr.split("\n").find((line) => line.includes(`scenario ${name}:`));
  return [{ id: "no-result", status: "FAILURE", errorMessage: thrown ?? stderr.slice(-500) }];
}

function summary(name, checks) {
  const lines = (...statuses) =>
    checks
      .filter(({ status }) => statuses.includes(status))
      .map(
        ({ status, id, errorMessage, details, description }) =>
          `${status} ${name} [${id}]: ${errorMessage ?? details?.note ?? details?.message ?? description}`,
      );
  const failures = lines("FAILURE");
  const passed = failures.length === 0 && lines("SUCCESS").length > 0;
  return { name, passed, failures, remarks: lines("WARNING", "SKIPPED") };
}

async function run([node, args], prefix, signal) {
  const results = scratch();
  const { exit, stderr } = await new Promise((resolve) =>
    execFile(node, [...args, "-o", results], { signal, maxBuffer: 1 << 26 }, (error, _, stderr) =>
      resolve({ exit: error ? (error.code ?? error.signal) : 0, stderr }),
    ),
  );
  return { exit, checks: (name) => checksOf(name, prefix, results, stderr) };
}

/**
 * Runs `conformance server --url URL --requirements REVISION`, and returns each scenario's outcome.
 */
export async function runSuite(url, revision, signal?) {
  const command = suiteCommand("server", "--url", url, "--requirements", revision);
  const { exit, checks } = await run(command, "server-", signal);
  const outcome = (name) => summary(name, checks(name));
  const { server, not_scored } = requirements(revision);
  return {
    exit,
    scored: server.map(outcome),
    unscored: not_scored
      .filter(({ leg }) => leg === "server")
      .map(({ scenario }) => outcome(scenario)),
  };
}

/**
 * Runs `conformance client ...selection`, which posts each authorization scenario to `testUrl` and
 * waits for the answer. Returns a function from a scenario's name to its outcome and its checks.
 */
export async function runClientSuite(testUrl, selection, signal?) {
  const client = `"${process.execPath}" "${join(import.meta.dirname, "../conformance/client.js")}"`;
  const options = ["--command", `${client} ${testUrl}`, "--timeout", "200000"];
  const [node, args] = suiteCommand("client", ...options, ...selection);
  const preload = join(import.meta.dirname, "../conformance/loopback.js");
  const { checks } = await run([node, ["--import", preload, ...args]], "", signal);
  return (name) => ({ ...summary(name, checks(name)), checks: checks(name) });
}
