import { execFile } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { suiteCommand, suiteHome } from "../conformance/suite.js";
import { scratch } from "./gateway";

function requirements(revision) {
  const yaml = createRequire(join(suiteHome, "package.json"))("yaml");
  return yaml.parse(readFileSync(join(suiteHome, `requirements/${revision}.yaml`), "utf8"));
}

/** The suite saves each scenario's checks in `server-{scenario}-{time}`, unless the scenario threw. */
function checksOf(name, results, stderr) {
  const folder = readdirSync(results).find(
    (one) => /^server-(.+)-\d{4}-\d\d-\d\dT/.exec(one)?.[1] === name,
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

/**
 * Runs `conformance server --url URL --requirements REVISION`, and returns each scenario's outcome.
 */
export async function runSuite(url, revision, signal?) {
  const results = scratch();
  const command = suiteCommand("server", "--url", url, "--requirements", revision, "-o", results);
  const { exit, stderr } = await new Promise((resolve) =>
    execFile(...command, { signal, maxBuffer: 1 << 26 }, (error, _, stderr) =>
      resolve({ exit: error ? (error.code ?? error.signal) : 0, stderr }),
    ),
  );
  const outcome = (name) => summary(name, checksOf(name, results, stderr));
  const { server, not_scored } = requirements(revision);
  return {
    exit,
    scored: server.map(outcome),
    unscored: not_scored
      .filter(({ leg }) => leg === "server")
      .map(({ scenario }) => outcome(scenario)),
  };
}
