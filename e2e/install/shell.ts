// Runs command lines as a user types them, on a machine that has no Java.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { scratch } from "../support/scratch";

/** A folder with links to all the programs on the PATH but `java`, to use as the PATH. */
export const pathWithoutJava = scratch();

const linked = new Set(["java"]);
for (const folder of process.env.PATH.split(delimiter).filter(existsSync)) {
  for (const name of readdirSync(folder).filter((name) => !linked.has(name))) {
    linked.add(name);
    symlinkSync(join(folder, name), join(pathWithoutJava, name));
  }
}

/** The variables of this process, which lead npm to its registry, less those that lead to Java. */
export const withoutJava = () => ({
  ...process.env,
  PATH: pathWithoutJava,
  JAVA_HOME: undefined,
  TRANSOM_HOME: scratch(),
  NO_COLOR: "1",
});

/** Starts a script in a process group of its own, which is ended with the test. */
export function startScript(t, script, { cwd, env }) {
  const child = spawn("sh", ["-ec", script], {
    cwd,
    env,
    detached: true,
    stdio: ["ignore", "pipe", "pipe"],
  });
  const started = {
    pid: child.pid,
    output: "",
    hasEnded: false,
    closed: once(child, "close"),
    stop,
  };
  child.on("close", () => (started.hasEnded = true));
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text) => (started.output += text));
  }
  async function stop() {
    if (child.exitCode === null && child.signalCode === null) {
      process.kill(-child.pid);
      await started.closed;
    }
  }
  t.after(stop);
  return started;
}

/** Runs a script to its end, fails unless it succeeds, and returns what it printed. */
export async function runScript(t, script, place) {
  const started = startScript(t, script, place);
  assert.deepEqual(await started.closed, [0, null], `${script}\n${started.output}`);
  return started.output;
}
