// Runs programs as a user's shell would, with none of the options that other tests give a JVM.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { scratch } from "../support/scratch";
import { until } from "../support/until";

/** Finds the URL in what a gateway prints. */
export const LISTENING = /listening on (\S+)\n/;

const home = scratch();

function launch(cwd, command, args) {
  const env = { ...process.env, TRANSOM_HOME: home, NO_COLOR: "1" };
  const child = spawn(command, args, { cwd, env, stdio: ["ignore", "pipe", "pipe"] });
  const started = { child, output: "", closed: once(child, "close") };
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text) => (started.output += text));
  }
  return started;
}

/** Runs a program to its end, and fails unless it succeeds. */
export async function run(cwd, command, ...args) {
  const started = launch(cwd, command, args);
  assert.deepEqual(await started.closed, [0, null], started.output);
}

/** Starts a program, which is stopped when the test ends. */
export function start(t, cwd, command, ...args) {
  const started = launch(cwd, command, args);
  async function stop() {
    started.child.kill();
    await started.closed;
    return started.output;
  }
  t.after(stop);
  const find = (pattern) => {
    assert.equal(started.child.exitCode, null, started.output);
    return pattern.exec(started.output)?.[1];
  };
  return {
    /** Waits for a pattern in the output, and returns its first group. */
    printed: (pattern) => until(`${command} to print ${pattern}`, () => find(pattern), 900_000),
    /** Stops the program, and returns all that it printed. */
    stop,
  };
}
