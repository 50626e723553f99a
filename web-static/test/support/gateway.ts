import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { until } from "./until";

const java = process.env.JAVA_HOME ? join(process.env.JAVA_HOME, "bin", "java") : "java";
const jar = resolve("../gateway/target/transom.jar");
const root = mkdtempSync(join(tmpdir(), "transom-test-"));
const running = new Set<ReturnType<typeof spawn>>();

process.on("exit", () => {
  running.forEach((child) => child.kill());
  rmSync(root, { recursive: true, force: true });
});

process.on("SIGTERM", () => process.exit(1));

export const scratch = () => mkdtempSync(join(root, "dir-"));

export const rawServer = (more = {}, ...args) => ({
  command: process.execPath,
  args: [resolve("test/fixtures/raw-server.js"), ...args],
  ...more,
});

/** The raw server with the settings that its file describes. */
export const rawWith = (settings, more = {}) =>
  rawServer({ env: { RAW: JSON.stringify(settings) }, ...more });

export const officialServer = (name, ...args) => ({
  command: process.execPath,
  args: [resolve(`node_modules/@modelcontextprotocol/server-${name}/dist/index.js`), ...args],
});

export function writeConfig(config) {
  const file = join(scratch(), "config.json");
  writeFileSync(file, JSON.stringify(config, null, 2));
  return file;
}

export const jarCommand = (...args) => ({ command: java, args: ["-jar", jar, ...args] });

/** Runs a command of the jar to its end. */
export function runJar(args, env = {}) {
  const options = { env: { ...process.env, ...env }, encoding: "utf8", timeout: 60_000 } as const;
  return spawnSync(java, ["-jar", jar, ...args], options);
}

/** Starts the jar with default JVM options, and waits until it listens. */
export async function startJar(args, env = {}) {
  const child = spawn(java, ["-jar", jar, ...args], {
    env: { ...process.env, TRANSOM_HOME: scratch(), ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const exited = once(child, "close");
  let output = "";
  running.add(child);
  child.stdout.setEncoding("utf8").on("data", (text) => (output += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (output += text));
  const listening = () => {
    if (child.exitCode !== null) {
      throw new Error(`The gateway did not start:\n${output}`);
    }
    return /listening on (\S+)\n/.exec(output)?.[1];
  };
  const url: string = await until("the gateway to listen", listening, 60_000);
  return {
    url,
    port: new URL(url).port,
    output: () => output,
    residentMiB: () => Number(execFileSync("ps", ["-o", "rss=", "-p", String(child.pid)])) / 1024,
    /** Also fails the test if the gateway met an exception or blocked an event loop. */
    async stop() {
      child.kill();
      await exited;
      running.delete(child);
      if (/^\S+ ERROR |^\s+at (io|dev|java)\.|has been blocked|^Exception/m.test(output)) {
        throw new Error(`The gateway logged a fault:\n${output}`);
      }
    },
  };
}

export function startGateway(config, { env = {}, port = "0" } = {}) {
  return startJar(["serve", "--port", port, "--config", writeConfig(config)], env);
}
