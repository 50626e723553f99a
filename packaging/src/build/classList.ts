import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { BuildError } from "./programs";

const TIMEOUT_MS = 120_000;

const MESSAGES = [
  {
    id: 1,
    method: "initialize",
    params: {
      protocolVersion: "2025-11-25",
      capabilities: {},
      clientInfo: { name: "bin/package", version: "1" },
    },
  },
  { method: "notifications/initialized" },
  { id: 2, method: "tools/list" },
];

/**
 * Lists the tools of an empty gateway through `transom stdio`, and returns the classes that the two
 * JVMs have loaded. It also shows that the runtime can run the jar.
 */
export async function recordClassList(java: string, jar: string): Promise<string> {
  const home = mkdtempSync(join(tmpdir(), "transom-package-"));
  const started: { child: ChildProcessWithoutNullStreams; closed: Promise<unknown> }[] = [];
  const listOf = (command: string) => join(home, `${command}.txt`);
  const start = (command: string, ...args: string[]) => {
    const child = spawn(
      java,
      [`-XX:DumpLoadedClassList=${listOf(command)}`, "-jar", jar, command, ...args],
      { env: { ...process.env, TRANSOM_HOME: home }, timeout: TIMEOUT_MS },
    );
    started.push({ child, closed: once(child, "close") });
    return child;
  };
  const stopAll = () => Promise.all(started.map(({ child, closed }) => (child.kill(), closed)));

  try {
    const url = await printed(start("serve", "--port", "0"), /listening on (\S+)\s/);
    const client = start("stdio", `${url}/mcp`);
    for (const message of MESSAGES) {
      client.stdin.write(`${JSON.stringify({ jsonrpc: "2.0", ...message })}\n`);
    }
    await printed(client, /("tools":\[)/);
    await stopAll();
    return merge(["serve", "stdio"].map((command) => readFileSync(listOf(command), "utf8")));
  } finally {
    await stopAll();
    rmSync(home, { recursive: true, force: true });
  }
}

/** Waits for a pattern in a program's output, and returns its first group. */
function printed(child: ChildProcessWithoutNullStreams, pattern: RegExp): Promise<string> {
  return new Promise((resolve, reject) => {
    let output = "";
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding("utf8").on("data", (text: string) => {
        output += text;
        const found = pattern.exec(output)?.[1];
        if (found) {
          resolve(found);
        }
      });
    }
    child.on("close", () => reject(new BuildError(`The runtime cannot run the jar:\n${output}`)));
  });
}

/** Keeps what every JDK since 17 reads: classes without their ids, and lambdas. */
function merge(lists: string[]): string {
  const lines = lists
    // The last line is empty, or was cut off by the end of the JVM.
    .flatMap((list) => list.split(/\r?\n/).slice(0, -1))
    .map((line) => line.replace(/ id: \d+$/, ""))
    .filter((line) => /^([^#@\s]+$|@lambda-)/.test(line));
  return `${[...new Set(lines)].join("\n")}\n`;
}
