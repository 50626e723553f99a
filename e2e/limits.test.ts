import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { client, notification, parley, request, toolCall } from "./support/BusClient";
import { rawServer, startGateway } from "./support/gateway";
import { session } from "./support/HttpClient";
import { ended, isRunning } from "./support/until";

async function limited(t, limits) {
  const mute = { command: "sleep", args: ["60"] };
  const gateway = await startGateway({
    mcpServers: { raw: rawServer(), shared: rawServer({ shared: true }), mute },
    gateway: { origins: ["http://localhost:1", "http://localhost:2"], limits },
  });
  t.after(gateway.stop);
  return gateway;
}

test("the rate limit counts all sockets of an origin together, and says when to retry", async (t) => {
  const gateway = await limited(t, { requestsPerSecond: 1, burst: 4 });
  const open = (port) => client(t, gateway, { origin: `http://localhost:${port}` });
  const [one, same, other] = [await open(1), await open(1), await open(2)];
  const ping = (bus) => bus.ask("shared", request(1, "ping"));
  const replies = await Promise.all([one, same, one, same, one, same].map(ping));
  const refused = replies.filter(({ error }) => error).map(({ error }) => error);
  assert.deepEqual(
    refused.map(({ code }) => code),
    [429, 429],
  );
  assert.deepEqual((await ping(other)).result, {});

  const errors = await Promise.all([1, 2, 3, 4, 5].map(() => one.ask("shared", parley("ping"))));
  const { code, details } = errors.at(-1).error;
  assert.equal(code, "ERR_RATE_LIMITED");
  assert.ok(details.retryAfterMs > 0 && details.retryAfterMs <= 1001);
  await sleep(details.retryAfterMs);
  assert.deepEqual((await ping(one)).result, {});
});

test("over HTTP the rate limit answers 429 with Retry-After, and counts the bus too", async (t) => {
  const own = await limited(t, { requestsPerSecond: 1, burst: 3 });
  const { send } = await session(t, own.url, "shared");
  const bus = await client(t, own);
  await Promise.all([1, 2, 3, 4, 5, 6].map((id) => bus.ask("shared", request(id, "ping"))));
  const responses = await Promise.all([1, 2].map((id) => send("POST", request(id, "ping"))));
  const refused = responses.find(({ status }) => status === 429);
  assert.match(refused.headers.get("retry-after"), /^[12]$/);
  assert.equal((await refused.json()).error.code, 429);
});

test("a session has at most inFlight calls, and a cancelled call frees its place", async (t) => {
  const bus = await client(t, await limited(t, { inFlight: 2 }));
  bus.send("raw", toolCall(1, "hang"));
  bus.send("raw", toolCall(2, "hang"));
  await assert.rejects(bus.call("raw", "echo"), { code: 429, message: /inFlight/ });
  bus.send("raw", notification("notifications/cancelled", { requestId: 1 }));
  assert.deepEqual((await bus.call("raw", "echo")).args, {});
  assert.deepEqual(bus.frames, []);
});

test("the limits messageBytes and depth are exact", async (t) => {
  const bus = await client(t, await limited(t, { messageBytes: 1000, depth: 10 }));
  const padded = (bytes) => {
    const body = JSON.stringify(request(1, "ping", { pad: "" }));
    return body.replace('""', `"${"x".repeat(bytes - body.length)}"`);
  };
  const nested = (depth) =>
    request(1, "ping", { a: JSON.parse("[".repeat(depth - 2) + "]".repeat(depth - 2)) });
  assert.deepEqual((await bus.ask("raw", padded(1000))).result, {});
  assert.equal((await bus.ask("raw", padded(1001))).error.code, 413);
  assert.deepEqual((await bus.ask("raw", nested(10))).result, {});
  assert.equal((await bus.ask("raw", nested(11))).error.code, -32600);
  assert.equal((await bus.call("raw", "big", { bytes: 900 })).text.length, 900);
  await assert.rejects(bus.call("raw", "big", { bytes: 1000 }), { code: 413 });
});

test("a silent call ends in 504 and is cancelled, and progress extends it up to longestCallSeconds", async (t) => {
  const bus = await client(t, await limited(t, { callSeconds: 1.5, longestCallSeconds: 4 }));
  const progress = (server, id, steps) =>
    bus.ask(server, toolCall(id, "progress", { steps, ms: 100 }, { progressToken: id }));
  const check = async (server) => {
    await bus.call(server, "echo");
    const [silent, extended, endless] = await Promise.all([
      bus.ask(server, toolCall("silent", "hang")),
      progress(server, "extended", 20),
      progress(server, "endless", 600),
    ]);
    assert.deepEqual(
      [silent.error.code, extended.error, endless.error.code],
      [504, undefined, 504],
    );
    assert.match(silent.error.message, /1.5 s.*\.callSeconds/);
    assert.match(endless.error.message, /4 s.*\.longestCallSeconds/);
    await bus.seenBy(server, /cancelled.*longestCallSeconds/);
  };
  await Promise.all([
    check("raw"),
    check("shared"),
    assert.rejects(bus.call("mute", "echo"), { code: 504 }),
  ]);
  assert.match(await bus.seenBy("raw", /cancelled/), /"requestId":"silent"/);
});

test("a server's request that the client ignores ends in 504, and is cancelled", async (t) => {
  const bus = await client(t, await limited(t, { callSeconds: 1.5 }));
  bus.register("raw");
  await bus.call("raw", "notify", { method: "x" });
  bus.send(
    "raw",
    toolCall(1, "print", { text: '{"jsonrpc":"2.0","id":"q","method":"roots/list"}\n' }),
  );
  assert.equal(
    (await bus.take(({ body }) => body.method === "notifications/cancelled")).body.params.requestId,
    "q",
  );
  assert.match(await bus.seenBy("raw", /^{"jsonrpc":"2.0","id":"q","error"/), /"code":504/);
});

test("an idle session ends, and its process with it, but not during a call", async (t) => {
  const bus = await client(t, await limited(t, { idleSeconds: 0.5 }));
  bus.register("raw");
  const [{ pid }, shared] = await Promise.all([
    bus.call("raw", "about"),
    bus.call("shared", "about"),
    bus.call("raw", "wait", { ms: 1200 }),
  ]);
  assert.match((await bus.take(({ type }) => type === "err")).message, /idleSeconds/);
  await ended(pid, shared.pid);
  assert.notEqual((await bus.call("raw", "about")).pid, pid);
});

test("a session whose last call has timed out is idle", async (t) => {
  const bus = await client(t, await limited(t, { idleSeconds: 0.5, callSeconds: 2 }));
  const { pid } = await bus.call("raw", "about");
  await assert.rejects(bus.call("raw", "hang"), { code: 504 });
  await ended(pid);
});

test("at the process limit the longest-idle session is evicted, and with none idle the call gets 503", async (t) => {
  const gateway = await limited(t, { processes: 2 });
  const [first, second, third, fourth] = await Promise.all(
    [1, 2, 3, 4].map(() => client(t, gateway)),
  );
  const pid = async (bus) => (await bus.call("raw", "about")).pid;
  const [oldest, newer] = [await pid(first), await pid(second)];
  await pid(third);
  assert.deepEqual([isRunning(oldest), isRunning(newer)], [false, true]);

  second.register("raw");
  third.send("raw", toolCall(1, "hang"));
  await Promise.all([pid(second), pid(third)]);
  await assert.rejects(pid(fourth), { code: 503, message: /processes/ });

  const busy = await pid(third);
  third.close();
  await ended(busy);
  assert.ok(await pid(fourth));
  assert.equal(await pid(second), newer);
});
