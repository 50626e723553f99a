import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { freePorts } from "./cluster";

const SCRIPT = fileURLToPath(new URL("../../bin/run-postgres", import.meta.url));

/**
 * Starts a real PostgreSQL on loopback, which takes about two seconds. `url` is for
 * `gateway.database`. It ends with `stop`, or else with this process.
 */
export async function startPostgres() {
  const [port] = await freePorts(1);
  const script = spawn(SCRIPT, [String(port)], { stdio: ["pipe", "pipe", "inherit"] });
  const exited = once(script, "exit");
  const lines = createInterface(script.stdout)[Symbol.asyncIterator]();
  const { value: url, done } = await lines.next();
  if (done) {
    throw new Error("PostgreSQL did not start.");
  }
  return {
    url: String(url),
    stop: async () => {
      script.stdin.end();
      await exited;
    },
  };
}
