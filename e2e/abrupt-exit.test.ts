// What happens when the gateway cannot stop in order: it is killed, or runs out of memory.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { client, request, toolCall } from "./support/BusClient";
import { jarCommand, programCommand, rawServer, scratch, writeConfig } from "./support/gateway";
import { session } from "./support/HttpClient";
import { fixture } from "./support/paths";
import { isRunning, until } from "./support/until";

const OUT_OF_MEMORY = 4;

/** Starts Java as the leader of a process group. `jvm` overrides the flags that the command has. */
async function start(t, { command, args }, jvm = []) {
  const at = args.findIndex((word) => word === "-jar" || word === "-cp");
  const child = spawn(command, args.toSpliced(at, 0, ...jvm), {
    detached: true,
    env: { ...process.env, TRANSOM_HOME: scratch() },
  });
  t.after(() => child.kill("SIGKILL"));
  let status;
  child.on("close", (...codeAndSignal) => (status = codeAndSignal));
  const java = {
    child,
    output: "",
    url: "",
    exited: () => until("its exit", () => status, 30_000),
  };
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text) => (java.output += text));
  }
  const url = () => /(http:\S+)\s/.exec(java.output)?.[1];
  java.url = await until("the gateway to listen", url, 60_000);
  return java;
}

const serve = (config, ...more) => [
  "serve",
  "--port",
  "0",
  "--config",
  writeConfig(config),
  ...more,
];
const endWithin3s = (pids) => until(`the end of ${pids}`, () => !pids.some(isRunning), 3000);

/** Returns the children of a process that have this word in their command. */
const children = (parent, word = "") =>
  String(execFileSync("ps", ["-A", "-ww", "-o", "ppid=,pid=,command="]))
    .split("\n")
    .map((line) => /(\d+) +(\d+) (.*)/.exec(line))
    .filter((found) => Number(found?.[1]) === parent && found[3].includes(word))
    .map((found) => Number(found[2]));

/** Returns servers that are started in each of the usual ways. */
function servers() {
  const { command, args } = rawServer();
  const project = scratch();
  mkdirSync(join(project, "node_modules/.bin"), { recursive: true });
  writeFileSync(join(project, "package.json"), "{}");
  writeFileSync(join(project, "node_modules/.bin/raw"), `#!/bin/sh\n"${command}" "${args[0]}"\n`, {
    mode: 0o755,
  });
  return {
    direct: rawServer({ shared: true }),
    shell: { command: "sh", args: ["-c", `trap '' TERM; "$@"; sleep 120`, "sh", command, ...args] },
    npx: { command: "npx", args: ["--offline", "--no-update-notifier", "raw"], cwd: project },
  };
}

/** Has each server start a child and an orphan. All three ignore SIGTERM and the end of input. */
async function families(t, gateway, ...names) {
  const bus = await client(t, gateway);
  const all = await Promise.all(names.map((name) => bus.call(name, "family")));
  const pids = all.flatMap((family) => family.pids);
  assert.ok(pids.every(isRunning));
  return pids;
}

for (const [what, cores, target] of [
  ["the gateway", 4, (pid) => pid],
  ["the process group of a gateway with eight event loops", 16, (pid) => -pid],
] as const) {
  test(`SIGKILL for ${what} ends its servers and their children within 3 s`, async (t) => {
    const mcpServers = servers();
    const gateway = await start(t, jarCommand(...serve({ mcpServers })), [
      "-Xmx256m",
      `-XX:ActiveProcessorCount=${cores}`,
    ]);
    const { pid } = gateway.child;
    assert.deepEqual(children(pid), [], "No watchdog runs before a server does.");
    const pids = await families(t, gateway, ...Object.keys(mcpServers));
    const started = children(pid);
    process.kill(target(pid), "SIGKILL");
    await endWithin3s([...pids, ...started]);
  });
}

test("SIGKILL for a program that embeds the gateway ends the servers, and not its own child", async (t) => {
  // This server exits with its input, and leaves a child that has no variable of the gateway.
  const answer = `read -r line; printf '{"jsonrpc":"2.0","id":1,"result":{"pid":%s}}\\n' $!`;
  const careless = { command: "sh", args: ["-c", `env -i sleep 120 & ${answer}; cat >/dev/null`] };
  const config = writeConfig({ mcpServers: { raw: rawServer(), careless } });
  const program = await start(t, programCommand(fixture("Embedded.java"), config), ["-Xmx256m"]);
  const { pid } = program.child;
  const own = Number(await until("its child", () => /http:\S+ (\d+)\n/.exec(program.output)?.[1]));
  t.after(() => process.kill(own));
  const { result } = await (await client(t, program)).ask("careless", request(1, "ping"));
  const pids = await families(t, program, "raw");

  // A watchdog that has died is replaced after the next look for descendants.
  const [first] = children(pid, "mcp-server-watchdog");
  process.kill(first, "SIGKILL");
  const second = await until("another watchdog", () =>
    children(pid, "mcp-server-watchdog").find((found) => found !== first),
  );
  await families(t, program, "raw");
  program.child.kill("SIGKILL");
  await endWithin3s([...pids, result.pid, second]);
  assert.ok(isRunning(own));
});

test("the watchdog ends with the last server", async (t) => {
  const gateway = await start(t, jarCommand(...serve({ mcpServers: { raw: rawServer() } })));
  const bus = await client(t, gateway);
  await bus.call("raw", "echo");
  assert.equal(children(gateway.child.pid, "mcp-server-watchdog").length, 1);
  bus.close();
  await until("no child to be left", () => children(gateway.child.pid).length === 0);
});

/** Its limits admit far more than the tests' heaps hold. */
const OVERSIZED = {
  mcpServers: { raw: rawServer() },
  gateway: { limits: { messageBytes: 1 << 28, bufferBytes: 2 ** 31 - 1, queueBytes: 1 << 28 } },
};
const large = () => toolCall(1, "hang", { text: "x".repeat(50 << 20) });
const post = async (t, { url }) =>
  void (await session(t, url, "raw")).send("POST", large()).catch(() => undefined);

for (const [cause, provoke] of [
  ["an HTTP request", post],
  ["a WebSocket message", async (t, gateway) => (await client(t, gateway)).send("raw", large())],
  [
    "a server's answer",
    async (t, gateway) =>
      (await client(t, gateway)).send("raw", toolCall(1, "big", { bytes: 50 << 20 })),
  ],
] as const) {
  test(`the command exits when ${cause} exhausts the heap`, async (t) => {
    const gateway = await start(t, jarCommand(...serve(OVERSIZED)), ["-Xmx48m"]);
    await provoke(t, gateway);
    assert.deepEqual(await gateway.exited(), [OUT_OF_MEMORY, null]);
    assert.match(gateway.output, /ERROR Transom has run out of memory/);
  });
}

test("the command exits and its servers end when a write exhausts direct memory", async (t) => {
  const gateway = await start(t, jarCommand(...serve(OVERSIZED)), ["-XX:MaxDirectMemorySize=1m"]);
  const bus = await client(t, gateway);
  const { pids } = await bus.call("raw", "family");
  bus.send("raw", toolCall(1, "big", { bytes: 8 << 20 }), "reply");
  assert.deepEqual(await gateway.exited(), [OUT_OF_MEMORY, null]);
  assert.match(gateway.output, /ERROR Transom has run out of memory.*direct/);
  await endWithin3s(pids);
});

test("the command exits and says why when not even a log line fits in the heap", async (t) => {
  const program = programCommand(fixture("FullHeap.java"), ...serve({}, "--log-format", "json"));
  const gateway = await start(t, program, ["-Xmx48m"]);
  gateway.child.stdin.write("\n");
  assert.deepEqual(await gateway.exited(), [OUT_OF_MEMORY, null]);
  assert.match(JSON.parse(gateway.output.trim().split("\n").at(-1)).message, /out of memory/);
});

test("a program that embeds the gateway runs on when the heap is exhausted", async (t) => {
  const command = programCommand(fixture("Embedded.java"), writeConfig(OVERSIZED));
  const program = await start(t, command, ["-Xmx48m"]);
  const own = Number(await until("its child", () => /http:\S+ (\d+)\n/.exec(program.output)?.[1]));
  t.after(() => process.kill(own));
  await post(t, program);
  await until("the error", () => program.output.includes("OutOfMemoryError"));
  // The program echoes byte by byte, so in its whole output the log can come between the letters.
  let echo = "";
  program.child.stdout.on("data", (text) => (echo += text));
  program.child.stdin.write("still here\n");
  await until("its answer", () => echo.includes("still here"));
});
