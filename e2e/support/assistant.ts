import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer, type AddressInfo } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { notification, request } from "./BusClient";
import { jarCommand, scratch } from "./gateway";
import { isRunning, until } from "./until";

/** For a JVM or two to start on a busy machine. */
export const START_MS = 90_000;

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return String(port);
}

/** A port and a home for the gateways that `transom stdio` starts, which end with the test. */
export async function gatewayPlace(t) {
  const [port, home] = [await freePort(), scratch()];
  const logFile = join(home, `gateway-${port}.log`);
  const log = () => (existsSync(logFile) ? readFileSync(logFile, "utf8") : "");
  const pids = () => (log().match(/(?<=, as process )\d+/g) ?? []).map(Number);
  const assistants = [];
  t.after(async () => {
    await Promise.all(assistants.map((assistant) => assistant.kill()));
    pids()
      .filter(isRunning)
      .forEach((pid) => process.kill(pid));
    await until("the gateways to end", () => !pids().some(isRunning));
  });
  return {
    port,
    home,
    url: `http://127.0.0.1:${port}`,
    logFile,
    log,
    pids,
    /** Waits for the first gateway that has been started here, or a later one. */
    pid: (index = 0) => until(`gateway ${index} to start`, () => pids()[index], START_MS),
    stdio(args, { cwd = undefined, env = {} } = {}) {
      assistants.push(startStdio(["--port", port, ...args], { TRANSOM_HOME: home, ...env }, cwd));
      return assistants.at(-1);
    },
  };
}

/** Runs `transom stdio` as an assistant does, in a process group of its own. */
function startStdio(options, env, cwd) {
  const { command, args } = jarCommand("stdio", ...options);
  const child = spawn(command, args, { env: { ...process.env, ...env }, cwd, detached: true });
  const messages = [];
  let stderr = "";
  let count = 0;
  let hasClosed = false;
  child.stdin.on("error", () => {});
  child.stderr.setEncoding("utf8").on("data", (text) => (stderr += text));
  createInterface(child.stdout).on("line", (line) => messages.push(JSON.parse(line)));
  /** Resolves only once no process holds its streams any more. */
  const closed = once(child, "close").then(([code]) => ((hasClosed = true), { code, stderr }));
  const send = (message) => child.stdin.write(`${JSON.stringify(message)}\n`);
  async function take(matches) {
    await until(`a message that ${matches}`, () => hasClosed || messages.some(matches), START_MS);
    if (!messages.some(matches)) {
      throw new Error(`transom stdio has exited:\n${stderr}`);
    }
    return messages.splice(messages.findIndex(matches), 1)[0];
  }
  function ask(method, params?) {
    const id = ++count;
    send(request(id, method, params));
    return take((message) => message.id === id && !message.method);
  }
  return {
    pid: child.pid,
    closed,
    send,
    take,
    ask,
    stderr: () => stderr,
    forgetMessages: () => messages.splice(0),
    async initialize() {
      const clientInfo = { name: "assistant", version: "1" };
      const params = { protocolVersion: "2025-11-25", capabilities: {}, clientInfo };
      const response = await ask("initialize", params);
      send(notification("notifications/initialized"));
      return response;
    },
    /** The servers that have tools in the catalog. */
    async servers() {
      const { tools } = (await ask("tools/list")).result;
      return [...new Set(tools.map((tool) => tool.name.split("__")[0]))];
    },
    leave: () => (child.stdin.end(), closed),
    /** Kills its whole process group. */
    kill() {
      if (child.exitCode === null && child.signalCode === null) {
        process.kill(-child.pid, "SIGKILL");
      }
      return closed;
    },
  };
}
