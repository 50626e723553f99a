import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { client, notification, request, toolCall } from "./support/BusClient";
import { rawServer, startGateway } from "./support/gateway";

const NAMES = ["ids", "cancel", "leave", "ask", "unsure", "notify", "crash"];
let gateway;

before(async () => {
  gateway = await startGateway({
    mcpServers: Object.fromEntries(NAMES.map((name) => [name, rawServer({ shared: true })])),
  });
});
after(() => gateway.stop());

async function clients(t, server, count = 2) {
  const all = await Promise.all(Array.from({ length: count }, () => client(t, gateway)));
  all.forEach((bus) => bus.register(server));
  const pids = await Promise.all(all.map(async (bus) => (await bus.call(server, "about")).pid));
  assert.equal(new Set(pids).size, 1);
  return all;
}

test("clients with equal ids and progress tokens each get their own responses and progress", async (t) => {
  const all = await clients(t, "ids", 6);
  await Promise.all(
    all.map(async (bus, i) => {
      const hello = await bus.ask(
        "ids",
        request(0, "initialize", { protocolVersion: "2025-11-25" }),
      );
      assert.equal(hello.result.serverInfo.name, "raw");
      const tag = `client ${i}`;
      const reply = await bus.ask(
        "ids",
        toolCall(1, "progress", { steps: 20, tag }, { progressToken: 1 }),
      );
      assert.deepEqual([reply.id, reply.result.tag], [1, tag]);
      assert.deepEqual(
        bus.frames.map(({ body }) => [body.params.progressToken, body.params.message]),
        Array(20).fill([1, tag]),
      );
    }),
  );
  const { seen } = await all[0].call("ids", "seen");
  assert.equal(seen.filter((line) => line.includes('"initialize"')).length, 1);
});

test("a cancellation reaches only its sender's call", async (t) => {
  const [one, two] = await clients(t, "cancel");
  const spared = two.ask("cancel", toolCall(1, "wait", { ms: 500, value: "spared" }));
  one.send("cancel", toolCall(1, "hang"));
  const { id } = JSON.parse(await one.seenBy("cancel", /hang/));
  one.send("cancel", notification("notifications/cancelled", { requestId: 1 }));
  assert.equal(JSON.parse(await one.seenBy("cancel", /cancelled/)).params.requestId, id);
  assert.equal((await spared).result.value, "spared");
});

test("a client that leaves has its calls cancelled, and the process stays for the others", async (t) => {
  const [one, two] = await clients(t, "leave");
  one.send("leave", toolCall(1, "hang"));
  await two.seenBy("leave", /hang/);
  one.close();
  await two.seenBy("leave", /cancelled.*has gone/);
});

test("a server's request goes to the client whose call caused it", async (t) => {
  const [one, two] = await clients(t, "ask");
  const asking = one.call("ask", "ask");
  const { id } = (await one.take(({ body }) => body.method)).body;
  two.send("ask", { jsonrpc: "2.0", id, result: { from: "two" } });
  await two.ask("ask", request(1, "ping"));
  one.send("ask", { jsonrpc: "2.0", id, result: { from: "one" } });
  assert.equal((await asking).answer.result.from, "one");
  assert.deepEqual(two.frames, []);
});

test("a server's request whose cause is unknown gets an error, and reaches no client", async (t) => {
  const [one, two] = await clients(t, "unsure");
  two.send("unsure", toolCall(1, "hang"));
  await two.seenBy("unsure", /hang/);
  assert.match((await one.call("unsure", "ask")).answer.error.message, /cannot tell which client/);

  // The server may still be working on a call that was cancelled.
  two.send("unsure", notification("notifications/cancelled", { requestId: 1 }));
  await two.seenBy("unsure", /cancelled/);
  assert.match((await one.call("unsure", "ask")).answer.error.message, /cannot tell which client/);
  assert.deepEqual([one.frames, two.frames], [[], []]);
});

test("list changes go to all, updates to subscribers, and logs to the caller", async (t) => {
  const [one, two] = await clients(t, "notify");
  const heard = async (method, params) => {
    await one.call("notify", "notify", { method, params });
    await two.ask("notify", request(1, "ping"));
    return [one, two].map((bus) => bus.frames.splice(0).length);
  };
  const uri = { uri: "test://a" };
  assert.deepEqual(await heard("notifications/tools/list_changed", {}), [1, 1]);
  assert.deepEqual(await heard("notifications/message", { data: "private" }), [1, 0]);
  await Promise.all(
    [one, two].map((bus) => bus.ask("notify", request(1, "resources/subscribe", uri))),
  );
  await one.ask("notify", request(2, "resources/unsubscribe", uri));
  assert.deepEqual(await heard("notifications/resources/updated", uri), [0, 1]);
  assert.deepEqual(await heard("notifications/resources/updated", { uri: "test://ab" }), [0, 0]);
  assert.doesNotMatch((await one.call("notify", "seen")).seen.join(), /unsubscribe/);
  two.close();
  await one.seenBy("notify", /unsubscribe/);
});

test("a crash fails every client's calls, and the next call starts one new process", async (t) => {
  const [one, two] = await clients(t, "crash");
  const failure = { code: 502, message: /exited with code 3/ };
  const hanging = assert.rejects(two.call("crash", "hang"), failure);
  await two.seenBy("crash", /hang/);
  await assert.rejects(one.call("crash", "crash", { code: 3 }), failure);
  await hanging;
  await clients(t, "crash");
});

test("a client that reads gets a burst of large results", async (t) => {
  const [bus] = await clients(t, "ids", 1);
  const results = await Promise.all(
    [1, 2, 3, 4].map(() => bus.call("ids", "big", { bytes: 8_500_000 })),
  );
  assert.deepEqual(
    results.map(({ text }) => text.length),
    Array(4).fill(8_500_000),
  );
});
