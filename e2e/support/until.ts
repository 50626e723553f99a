import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

/**
 * Polls until `check` returns a truthy value, and returns it. For conditions that raise no event.
 */
export async function until(what, check, ms = 15_000) {
  const deadline = Date.now() + ms;
  for (;;) {
    const found = await check();
    if (found) {
      return found;
    }
    if (Date.now() > deadline) {
      throw new Error(`Waited ${ms} ms for ${what}.`);
    }
    await sleep(10);
  }
}

/** Waits until a number has stopped changing for a second, and returns it. */
export async function settled(what, read) {
  let last;
  let since;
  await until(
    what,
    () => {
      const now = read();
      since = now === last ? since : Date.now();
      last = now;
      return now > 0 && Date.now() - since > 1000;
    },
    60_000,
  );
  return last;
}

/**
 * Returns whether a process runs. A zombie counts as ended, as in a container nothing may reap it.
 */
export function isRunning(pid) {
  try {
    process.kill(pid, 0);
    return (
      process.platform !== "linux" || !/State:\tZ/.test(readFileSync(`/proc/${pid}/status`, "utf8"))
    );
  } catch {
    return false;
  }
}

/** Waits until the processes have ended, for the five seconds that the gateway promises. */
export const ended = (...pids) => until(`the end of ${pids}`, () => !pids.some(isRunning), 5000);
