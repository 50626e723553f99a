import { spawnSync } from "node:child_process";
import { join } from "node:path";

/** A failure whose message is all that the user of bin/package needs. */
export class BuildError extends Error {}

export const fromRoot = (...path: string[]) => join(import.meta.dirname, "../../..", ...path);

/** Runs a program to its end, and returns all that it printed. */
export function run(command: string, args: string[], cwd = fromRoot()): string {
  // On Windows these two are batch files, which only a shell runs. No argument of theirs is a path.
  const shell = process.platform === "win32" && ["mvn", "npm"].includes(command);
  const { error, status, stdout, stderr } = spawnSync(command, args, {
    cwd,
    shell,
    encoding: "utf8",
    maxBuffer: Infinity,
    stdio: ["ignore", "pipe", "pipe"],
  });
  if (error) {
    throw new BuildError(`${command} could not be started: ${error.message}`);
  }
  if (status !== 0) {
    throw new BuildError(`${[command, ...args].join(" ")} failed:\n${stdout}${stderr}`);
  }
  return stdout + stderr;
}
