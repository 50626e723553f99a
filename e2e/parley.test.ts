import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { client, parley, request } from "./support/BusClient";
import { rawServer, startGateway } from "./support/gateway";
import { ended } from "./support/until";

let gateway;
before(async () => {
  gateway = await startGateway({
    mcpServers: { raw: rawServer(), filtered: rawServer({ tools: { allow: ["echo"] } }) },
  });
});
after(() => gateway.stop());

test("a type maps to a tool or a method, and its payload passes unchanged", async (t) => {
  const bus = await client(t, gateway);
  const payload = '{"big":12345678901234567891, "exact":1.10}';
  const sent = parley("line", "PAYLOAD");
  const reply = await bus.ask("raw", JSON.stringify(sent).replace('"PAYLOAD"', payload));
  assert.deepEqual(
    [reply._parley, reply._requestId, reply.success],
    ["__parley__", sent._id, true],
  );
  assert.ok(
    reply.payload.line.includes(`"name":"line","arguments":${payload}`),
    reply.payload.line,
  );

  const printed = parley("print", { text: `{"jsonrpc":"2.0","id":ID,"result":${payload}}\n` });
  assert.ok((await bus.exchange("raw", printed)).text.includes(`"payload":${payload}`));
  assert.equal((await bus.ask("raw", parley("tools/list"))).payload.nextCursor, "more");
});

test("arguments that violate the schema never reach the server", async (t) => {
  const bus = await client(t, gateway);
  const bad = { name: "UPPER", sizes: [1, 0], extra: true };
  for (const sent of [
    parley("typed", bad),
    parley("tools/call", { name: "typed", arguments: bad }),
  ]) {
    const { error } = await bus.ask("raw", sent);
    assert.equal(error.code, "ERR_VALIDATION_SCHEMA_MISMATCH");
    assert.deepEqual(
      error.details.map(({ path, rule }) => `${path} ${rule}`),
      ["name pattern", "sizes[1] minimum", "extra additionalProperties"],
    );
  }
  assert.doesNotMatch((await bus.call("raw", "seen")).seen.join(), /UPPER/);
  assert.equal((await bus.ask("raw", parley("typed", { name: "ok" }))).success, true);
});

test("a schema whose validation would never end blocks no other call", async (t) => {
  const [bus, other] = [await client(t, gateway), await client(t, gateway)];
  await Promise.all([bus.call("raw", "echo"), other.call("raw", "echo")]);
  const slow = await bus.ask("raw", parley("evil", { slow: `${"a".repeat(40)}!` }));
  assert.equal(slow.error.details[0].rule, "pattern");

  const order = [];
  const wide = bus.ask("raw", parley("evil", { wide: 1 })).finally(() => order.push("validated"));
  await bus.ask("raw", parley("__parley_heartbeat_ping", { timestamp: 1 }));
  await other.ask("raw", request(1, "ping"));
  order.push("served");
  assert.equal((await wide).success, true);
  assert.deepEqual(order, ["served", "validated"]);
});

test("each failure has its own error code", async (t) => {
  const bus = await client(t, gateway);
  for (const [server, sent, code, cause] of [
    ["raw", parley("nothing"), "ERR_NO_HANDLER", /no tool "nothing"/],
    ["raw", parley("prompts/list"), "ERR_NO_HANDLER", /Method not found/],
    ["raw", parley("fail"), "ERR_HANDLER_ERROR", /^It broke\.$/],
    ["raw", parley("echo", [1]), "ERR_VALIDATION_SCHEMA_MISMATCH", /must be an object/],
    ["raw", parley("echo", {}, { _v: "2.0.0" }), "ERR_SECURITY_VERSION_MISMATCH", /1\.x/],
    ["raw", parley(7), "ERR_VALIDATION_INVALID_PROTOCOL", /"_type"/],
    ["filtered", parley("write_file"), "ERR_SECURITY_UNAUTHORIZED", /does not offer/],
    ["nobody", parley("echo"), "ERR_TARGET_NOT_FOUND", /no server named/],
    ["raw", parley("crash", { code: 1 }), "ERR_TARGET_CLOSED", /exited/],
  ]) {
    const { success, error, _requestId } = await bus.ask(server, sent);
    assert.deepEqual([success, error.code, _requestId], [false, code, sent._id]);
    assert.match(error.message, cause);
  }
});

test("a tool that appears later is found", async (t) => {
  const bus = await client(t, gateway);
  await bus.ask("raw", parley("add", { name: "late/tool" }));
  assert.equal((await bus.ask("raw", parley("late/tool"))).success, true);
});

test("calls reach the server in order, and one that expects no response gets none", async (t) => {
  const bus = await client(t, gateway);
  bus.send("raw", parley("echo", { n: 1 }, { _expectsResponse: false }));
  bus.send("raw", parley("notifications/x", { n: 2 }, { _expectsResponse: false }));
  assert.equal((await bus.ask("raw", parley("notifications/x", { n: 3 }))).success, true);
  const { seen } = (await bus.ask("raw", parley("seen"))).payload;
  const messages = seen.filter((line) => line.includes('"n":')).map((line) => JSON.parse(line));
  assert.deepEqual(
    messages.map(({ id, params }) => [(params.arguments ?? params).n, id !== undefined]),
    [
      [1, true],
      [2, false],
      [3, false],
    ],
  );
  assert.deepEqual(bus.frames, []);
});

test("progress carries the request's _id, and a server's request can be answered", async (t) => {
  const bus = await client(t, gateway);
  bus.register("raw");
  const sent = parley("progress", { steps: 1 });
  await bus.ask("raw", sent);
  const { _type, _expectsResponse, payload } = bus.frames.pop().body;
  assert.deepEqual(
    [_type, _expectsResponse, payload.progressToken],
    ["notifications/progress", false, sent._id],
  );

  const answered = async (response) => {
    const asking = bus.ask("raw", parley("ask"));
    const { _id } = (await bus.take(({ body }) => body._expectsResponse)).body;
    bus.send("raw", { _parley: "__parley__", _v: "1.0.0", _id: "r", _requestId: _id, ...response });
    return (await asking).payload.answer;
  };
  assert.deepEqual((await answered({ success: true, payload: { action: "accept" } })).result, {
    action: "accept",
  });
  const refusal = { success: false, error: { code: "ERR_NO_HANDLER", message: "No." } };
  assert.deepEqual((await answered(refusal)).error, { code: -32601, message: "No." });
  assert.deepEqual(
    (await bus.ask("raw", parley("ask", { method: "ping" }))).payload.answer.result,
    {},
  );
});

test("the handshake and the heartbeat are answered, and a disconnect ends the session", async (t) => {
  const bus = await client(t, gateway);
  const ack = await bus.ask(
    "raw",
    parley("__parley_handshake_init__", { ready: true }, { _expectsResponse: false }),
  );
  assert.deepEqual([ack._type, ack.payload], ["__parley_handshake_ack__", { acknowledged: true }]);
  const beat = await bus.ask(
    "raw",
    parley("__parley_heartbeat_ping", { senderId: "me", timestamp: 5 }),
  );
  assert.equal(beat.payload.receivedPingAt, 5);
  const { pid } = (await bus.ask("raw", parley("about"))).payload;
  assert.equal(
    (await bus.ask("raw", parley("__parley_disconnect", { reason: "done" }))).payload.acknowledged,
    true,
  );
  await ended(pid);
});
