// Clients that expect a session, at servers of 2026-07-28.
import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { client, notification, parley, request, toolCall } from "./support/BusClient";
import { rawWith, startGateway } from "./support/gateway";
import { session } from "./support/HttpClient";
import { publishProcess } from "./support/publisher";
import { accept, META } from "./support/sessionless";
import { until } from "./support/until";

const tools = [
  {
    name: "list",
    inputSchema: { type: "object", properties: { any: true } },
    outputSchema: { type: "array" },
  },
];
const settings = {
  sessionless: true,
  capabilities: { tools: { listChanged: true }, resources: { subscribe: true } },
};
let gateway;

before(async () => {
  gateway = await startGateway({
    mcpServers: {
      own: rawWith(settings),
      shared: rawWith(settings, { shared: true }),
      loose: rawWith({ ...settings, answers: { "tools/list": { tools } } }),
    },
  });
});
after(() => gateway.stop());

const elicitation = (message) => ({ method: "elicitation/create", params: { message } });
const asking = (requestState, inputRequests) => ({
  resultType: "input_required",
  requestState,
  inputRequests,
});
const next = async (bus, method) => (await bus.take(({ body }) => body?.method === method)).body;

async function listening(t, server) {
  const bus = await client(t, gateway);
  bus.register(server);
  return bus;
}

test("each revision gets its own initialize result, and the client's details go into every request", async (t) => {
  for (const protocolVersion of ["2024-11-05", "2025-03-26", "2025-06-18", "2025-11-25"]) {
    const bus = await client(t, gateway);
    const hello = {
      protocolVersion,
      capabilities: { roots: {}, tasks: {} },
      clientInfo: { name: "old" },
    };
    assert.deepEqual((await bus.ask("shared", request(1, "ping"))).result, {});
    const { result } = await bus.ask("shared", request(1, "initialize", hello));
    assert.deepEqual(
      [result.protocolVersion, result.capabilities],
      [protocolVersion, settings.capabilities],
    );
    await bus.ask("shared", request(2, "logging/setLevel", { level: "notice" }));
    const { line, ...rest } = await bus.call("shared", "line");
    assert.deepEqual(rest, { content: [] });
    assert.deepEqual(JSON.parse(line).params._meta, {
      [`${META}protocolVersion`]: "2026-07-28",
      [`${META}clientCapabilities`]: { roots: {} },
      [`${META}clientInfo`]: { name: "old" },
      [`${META}logLevel`]: "notice",
    });
  }
});

test("a page with no handshake calls in Parley, and has its arguments checked", async (t) => {
  const bus = await client(t, gateway);
  assert.deepEqual((await bus.ask("own", parley("typed", { name: "a" }))).payload.args, {
    name: "a",
  });
  assert.equal(
    (await bus.ask("own", parley("typed", {}))).error.code,
    "ERR_VALIDATION_SCHEMA_MISMATCH",
  );
});

test("clients of a shared server each get their own server requests, concurrently and over several rounds", async (t) => {
  const buses = await Promise.all([0, 1, 2].map(() => listening(t, "shared")));
  const calls = buses.map((bus, i) =>
    bus.call("shared", "rounds", {
      results: [
        asking("1", { a: elicitation(`a${i}`) }),
        asking("2"),
        asking("3", { b: elicitation(`b${i}`), c: elicitation(`c${i}`) }),
      ],
    }),
  );
  for (let turn = 0; turn < 3; turn++) {
    const asked = await Promise.all(buses.map((bus) => next(bus, "elicitation/create")));
    asked.forEach(({ id, params }, i) =>
      buses[i].send("shared", { jsonrpc: "2.0", id, result: accept(params.message) }),
    );
  }
  (await Promise.all(calls)).forEach(({ params }, i) =>
    assert.deepEqual(
      [params.requestState, params.inputResponses],
      ["3", { b: accept(`b${i}`), c: accept(`c${i}`) }],
    ),
  );
});

test("a server's request that fails ends its call, and a cancelled call cancels its server's requests", async (t) => {
  const bus = await listening(t, "own");
  const results = [
    asking("1", {
      a: elicitation("a"),
      b: { method: "elicitation/create", params: { mode: "url" } },
    }),
  ];
  const failing = bus.ask("own", toolCall(1, "rounds", { results }));
  const [first, second] = [
    await next(bus, "elicitation/create"),
    await next(bus, "elicitation/create"),
  ];
  assert.equal(typeof second.params.elicitationId, "string");
  bus.send("own", {
    jsonrpc: "2.0",
    id: first.id,
    error: { code: -32601, message: "No forms here." },
  });
  assert.match(
    (await failing).error.message,
    /needs an answer to elicitation\/create.*No forms here/,
  );
  assert.equal((await next(bus, "notifications/cancelled")).params.requestId, second.id);

  bus.send("own", toolCall(2, "rounds", { results: [asking("1", { a: elicitation("a") })] }));
  const { id } = await next(bus, "elicitation/create");
  bus.send("own", notification("notifications/cancelled", { requestId: 2 }));
  assert.equal((await next(bus, "notifications/cancelled")).params.requestId, id);

  bus.send("own", toolCall(3, "hang"));
  const { id: wire } = JSON.parse(await bus.seenBy("own", /"hang"/));
  bus.send("own", notification("notifications/cancelled", { requestId: 3 }));
  await bus.seenBy("own", new RegExp(`cancelled.*"requestId":${wire}\\b`));
});

test("a server that requires input endlessly, or names no input, fails the call", async (t) => {
  const bus = await listening(t, "own");
  bus.socket.on("message", (data) => {
    const { id, method } = JSON.parse(data).body;
    if (method === "elicitation/create") {
      bus.send("own", { jsonrpc: "2.0", id, result: accept("again") });
    }
  });
  await assert.rejects(
    bus.call("own", "rounds", { results: [asking("0", { a: elicitation("a") })] }),
    /100 rounds/,
  );
  await assert.rejects(bus.call("own", "rounds", { results: [asking()] }), /does not say which/);
});

test("subscriptions become one stream, which is opened again when the server ends it", async (t) => {
  const bus = await listening(t, "own");
  for (const uri of ["x://a", "x://b"]) {
    assert.deepEqual((await bus.ask("own", request(1, "resources/subscribe", { uri }))).result, {});
  }
  await bus.ask("own", request(1, "resources/unsubscribe", { uri: "x://a" }));
  await bus.seenBy("own", /"resourceSubscriptions":\["x:\/\/b"\]/);
  const update = { method: "notifications/resources/updated", params: { uri: "x://b" } };
  await bus.call("own", "announce", update);
  assert.deepEqual(
    bus.frames.splice(0).map(({ body }) => body),
    [{ jsonrpc: "2.0", ...update }],
  );

  await bus.call("own", "endStreams");
  await next(bus, "notifications/tools/list_changed");
  await bus.call("own", "announce", update);
  await next(bus, update.method);
});

test("results that the earlier revisions cannot express are rewritten", async (t) => {
  const { ask, call } = await session(t, gateway.url, "loose");
  const { result } = await ask(request(1, "tools/list"));
  assert.deepEqual(result.tools, [
    { name: "list", inputSchema: { type: "object", properties: { any: {} } } },
  ]);
  assert.deepEqual([result.ttlMs, result.cacheScope], [undefined, undefined]);
  assert.deepEqual(await call("rounds", { results: [{ structuredContent: [1, 2] }] }), {
    content: [{ type: "text", text: "[1,2]" }],
  });
});

test("a session survives the reload of a sessionless page, and is notified of it", async (t) => {
  const withdraw = await publishProcess(t, gateway, "frame", rawWith(settings));
  const bus = await listening(t, "frame");
  const { pid } = await bus.call("frame", "about");
  await withdraw();
  await until("the call to fail", async () => (await bus.ask("frame", toolCall(1, "about"))).error);
  await publishProcess(t, gateway, "frame", rawWith(settings));
  await next(bus, "notifications/tools/list_changed");
  assert.notEqual((await bus.call("frame", "about")).pid, pid);
});
