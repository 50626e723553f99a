// Three nodes behind the nginx config of the docs. bin/test-cluster runs this in its own network
// namespace.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { after, before, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { FOR_THREE, startNginx } from "../install/nginx";
import { client, toolCall } from "../support/BusClient";
import { SECRET } from "../support/cluster";
import { rawServer, startJar, writeConfig } from "../support/gateway";
import { session } from "../support/HttpClient";
import { fromRoot } from "../support/paths";
import { publishProcess } from "../support/publisher";
import { sessionless } from "../support/sessionless";
import { until } from "../support/until";
import { buildNetwork, cutOff, HOSTS, ROUTER } from "./network";

const BALANCER = "https://127.0.0.1";
const [FIRST, SECOND] = ["http://localhost:3000", "http://localhost:3001"];
const LOAD_SECONDS = 70;
const cleanUps = [];
let wrappers;
let nodes = [];

// The certificate for nginx is self-signed.
process.env.NODE_TLS_REJECT_UNAUTHORIZED = "0";

function start(at) {
  const config = writeConfig({
    mcpServers: {
      echo: { command: process.execPath, args: [fromRoot("bench/echo.js")], shared: true },
      raw: rawServer({ shared: true }),
    },
    gateway: {
      secret: SECRET,
      cluster: { host: HOSTS[at], members: HOSTS.map((host) => `${host}:5701`) },
      auth: "none",
      proxies: [ROUTER],
      origins: [FIRST, SECOND],
      publishers: [FIRST, SECOND],
      limits: { requestsPerSecond: 10_000, burst: 10_000 },
    },
  });
  const args = ["serve", "--host", HOSTS[at], "--config", config];
  return startJar(args, {}, { wrapper: wrappers[at] });
}

before(async () => {
  const file = { after: (cleanUp) => cleanUps.push(cleanUp) };
  wrappers = await buildNetwork(file);
  await startNginx(file, 443, FOR_THREE);
  nodes = [await start(0)];
  nodes.push(...(await Promise.all([1, 2].map(start))));
  await count(nodes, 3);
});
after(async () => {
  cleanUps.forEach((cleanUp) => cleanUp());
  await Promise.all(nodes.map((node) => node.stop()));
});

/**
 * Like `until`, but polls less often to leave the cores to the nodes, and shows their logs on a
 * timeout.
 */
const eventually = (what, check) =>
  until(what, async () => (await check()) || sleep(100), 60_000).catch((error) =>
    assert.fail([error.message, ...nodes.map((node) => node.output())].join("\n\n")),
  );

const size = async (node) =>
  Number(/^transom_cluster_nodes (.*)/m.exec(await (await fetch(`${node.url}/metrics`)).text())[1]);

const count = (some, wanted) =>
  eventually(`${wanted} nodes`, async () =>
    (await Promise.all(some.map(size))).every((counted) => counted === wanted),
  );

/** Returns a function that gives the seconds since this call. */
function stopwatch() {
  const began = performance.now();
  return () => Math.round((performance.now() - began) / 100) / 10;
}

const callAt = (t, node, name) => sessionless(t, node.url, name).tool("about");
const reaches = (t, node, name) =>
  eventually(`${name} at ${node.url}`, async () => (await callAt(t, node, name)).result);

/** Waits until a server has received this many calls of a tool. */
const waitForCalls = (t, node, name, tool, calls) =>
  eventually(`${calls} calls at ${name}`, async () => {
    const { seen } = await sessionless(t, node.url, name).call("seen");
    return seen.filter((line) => line.includes(`"name":"${tool}"`)).length === calls;
  });

async function partition(t, at, seconds) {
  const lone = nodes[at];
  const rest = nodes.filter((node) => node !== lone);
  const [ours, theirs, contested] = ["ours", "theirs", "contested"].map((name) => name + seconds);
  await publishProcess(t, lone, ours, rawServer());
  await publishProcess(t, rest[0], theirs, rawServer());
  const crossings = [[lone, theirs], ...rest.map((node) => [node, ours])];
  const cross = () => Promise.all(crossings.map(([node, name]) => reaches(t, node, name)));
  await cross();
  const bus = await client(t, lone);
  const own = await session(t, lone.url, "echo");
  const callOwn = (node) =>
    fetch(`${node.url}/mcp/echo`, {
      method: "POST",
      headers: own.headers,
      body: JSON.stringify(toolCall(1, "echo", { text: "here" })),
    });
  const inFlight = [
    bus.ask(theirs, toolCall(1, "hang")),
    sessionless(t, rest[1].url, ours).tool("hang"),
  ];
  await Promise.all([
    waitForCalls(t, rest[0], theirs, "hang", 1),
    waitForCalls(t, lone, ours, "hang", 1),
  ]);

  const heal = cutOff(HOSTS[at]);
  const sinceCut = stopwatch();
  try {
    const failures = await Promise.all([
      ...inFlight,
      ...crossings.map(([node, name]) => callAt(t, node, name)),
      callOwn(rest[0]).then((response) => response.json()),
    ]);
    t.diagnostic(`The calls that crossed had failed ${sinceCut()} s after the cut.`);
    assert.ok(sinceCut() < 15);
    failures.forEach((answer) => assert.equal(answer.error?.code, 502, JSON.stringify(answer)));

    await Promise.all([count([lone], 1), count(rest, 2)]);
    for (const [node, name] of crossings) {
      assert.equal((await callAt(t, node, name)).error?.code, 404);
      assert.ok((await callAt(t, node, "raw")).result);
    }
    assert.ok((await callAt(t, lone, ours)).result);
    assert.ok((await callAt(t, rest[1], theirs)).result);
    assert.deepEqual([(await callOwn(lone)).status, (await callOwn(rest[0])).status], [200, 404]);
    await publishProcess(t, lone, contested, rawServer({ env: { BY: FIRST } }), FIRST);
    await publishProcess(t, rest[0], contested, rawServer({ env: { BY: SECOND } }), SECOND);
    await sleep(Math.max(0, seconds - sinceCut()) * 1000);
    assert.deepEqual(await Promise.all([lone, ...rest].map(size)), [1, 2, 2]);
  } finally {
    heal();
  }

  const lasted = sinceCut();
  const sinceHealing = stopwatch();
  await count(nodes, 3);
  await cross();
  t.diagnostic(`After a cut of ${lasted} s, calls crossed again within ${sinceHealing()} s.`);
  assert.ok((await bus.call(theirs, "about")).pid);
  assert.equal((await callOwn(rest[0])).status, 200);
  for (const node of nodes) {
    assert.equal((await reaches(t, node, contested)).env.BY, FIRST);
  }
}

test("a long partition isolates the oldest node, and the cluster recovers", (t) =>
  partition(t, 0, 25));

test("the cluster recovers from a partition that ends just after it was detected", (t) =>
  partition(t, 2, 7));

test("through nginx, an xhr socket stays with its node", async (t) => {
  for (const transport of ["xhr-streaming", "xhr-polling"]) {
    const bus = await client(t, { url: BALANCER }, { transport });
    for (let n = 0; n < 6; n++) {
      assert.deepEqual((await bus.call("raw", "echo", { n })).args, { n });
    }
    bus.close();
  }
});

test("in a rolling restart, every new session, socket and sessionless call succeeds", async (t) => {
  const settings = { url: BALANCER, origin: FIRST, rate: 21, calls: 3, seconds: LOAD_SECONDS };
  const load = spawn(
    fromRoot("bin/load"),
    ["newcomers", ...Object.entries(settings).map(([key, value]) => `-D${key}=${value}`)],
    { detached: true, stdio: ["ignore", "pipe", "inherit"] },
  );
  const closed = once(load, "close");
  t.after(() => load.exitCode ?? process.kill(-load.pid));
  let report = "";
  load.stdout.setEncoding("utf8").on("data", (text) => (report += text));
  await eventually("the load", () => /Simulation \S+ started/.test(report));
  const sinceLoad = stopwatch();
  await sleep(5000);

  for (const at of nodes.keys()) {
    const sinceSignal = stopwatch();
    await nodes[at].stop();
    const stopped = sinceSignal();
    nodes[at] = await start(at);
    await count(nodes, 3);
    t.diagnostic(`Node ${at + 1} ended after ${stopped} s, and was back after ${sinceSignal()} s.`);
  }
  assert.ok(sinceLoad() < LOAD_SECONDS, "The load ended before the restart did.");
  assert.deepEqual(await closed, [0, null], report);
  report
    .match(/^> (request count|max response time|response time 99th).*|^.*finished.*/gm)
    .forEach((line) => t.diagnostic(line.replace(/ +/g, " ")));
});

test("nginx does not retry a call whose node dies, and sends the next call to another node", async (t) => {
  // With no stream, no part of the response has been sent when the node dies.
  const caller = sessionless(t, BALANCER, "raw", { headers: { Accept: "application/json" } });
  const status = async (name, args = {}) =>
    (await caller.post("tools/call", { name, arguments: args })).status;
  const oneEach = nodes.map(() => status("wait", { ms: 3000 }));
  await Promise.all(nodes.map((node) => waitForCalls(t, node, "raw", "wait", 1)));
  process.kill(nodes[0].pid, "SIGKILL");
  assert.deepEqual((await Promise.all(oneEach)).sort(), [200, 200, 502]);
  assert.deepEqual(await Promise.all(nodes.map(() => status("about"))), [200, 200, 200]);
});
