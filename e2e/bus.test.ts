import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { client, notification, request, toolCall, TRANSPORTS } from "./support/BusClient";
import { rawServer, startGateway } from "./support/gateway";

const ODD =
  '{"big":12345678901234567891,"exact":1.10,"huge":1e400, "\\u0061":"\\ud83d\\ude00 é 😀"}';
/** sockjs-client takes seconds of CPU for a message of megabytes. */
const LARGE_MS = 60_000;
let gateway;

before(async () => {
  const filtered = rawServer({ tools: { deny: ["write_*"] } });
  gateway = await startGateway({
    mcpServers: { raw: rawServer(), "my café": rawServer(), filtered },
  });
});
after(() => gateway.stop());

for (const transport of TRANSPORTS) {
  describe(`over ${transport}`, () => {
    test("a request and its response pass byte for byte", async (t) => {
      const bus = await client(t, gateway, { transport });
      const sent = `{"id":1,"x-unknown":[1.0],"jsonrpc":"2.0","method":"tools/call","params":{"name":"line","arguments":${ODD}}}`;
      assert.equal((await bus.ask("raw", sent)).result.line, sent);

      const answer = `{"result":${ODD},"x-unknown":-0,"id":2,"jsonrpc":"2.0"}`;
      const reply = await bus.exchange("raw", toolCall(2, "print", { text: `${answer}\n` }));
      assert.ok(reply.text.includes(`"body":${answer}`), reply.text);
    });

    test("8 MB passes each way", async (t) => {
      const bus = await client(t, gateway, { transport });
      const text = 'é"0123456789abc\n'.repeat(512 * 1024);
      assert.ok(Buffer.byteLength(text) > 8 * 1024 * 1024);
      assert.ok((await bus.call("raw", "echo", { text }, LARGE_MS)).args.text === text);
    });

    test("a message over the limit fails its call, and one of twice the limit closes the socket", async (t) => {
      const bus = await client(t, gateway, { transport });
      await assert.rejects(bus.call("raw", "echo", { text: "x".repeat(17 << 20) }, LARGE_MS), {
        code: 413,
        message: /messageBytes/,
      });
      assert.deepEqual((await bus.call("raw", "echo", { n: 1 })).args, { n: 1 });

      bus.send("raw", toolCall(3, "echo", { text: "x".repeat(33 << 20) }));
      const { code, reason } = await bus.closed;
      assert.equal(code, 1009);
      assert.match(reason, /messageBytes/);
    });

    test("calls that are each within the limit pass, however many are queued", async (t) => {
      const bus = await client(t, gateway, { transport });
      const calls = [];
      for (const value of [1, 2, 3, 4, 5, 6]) {
        // A client that is busy for seconds cannot poll, and on xhr it then counts as disconnected.
        await sleep(0);
        calls.push(bus.call("raw", "wait", { ms: 0, value, pad: "x".repeat(8 << 20) }, LARGE_MS));
      }
      assert.deepEqual(
        (await Promise.all(calls)).map(({ value }) => value),
        [1, 2, 3, 4, 5, 6],
      );
    });

    test("progress arrives in order, before the response", async (t) => {
      const bus = await client(t, gateway, { transport });
      bus.register("raw");
      await bus.ask("raw", toolCall(1, "progress", { steps: 100 }, { progressToken: "p" }));
      const steps = bus.frames.map(
        ({ body }) => `${body.params.progressToken}${body.params.progress}`,
      );
      assert.deepEqual(
        steps,
        Array.from({ length: 100 }, (_, i) => `p${i + 1}`),
      );
    });
  });
}

test("notifications and a server's requests pass unchanged, in both directions", async (t) => {
  const bus = await client(t, gateway);
  bus.register("raw");
  const up = `{"jsonrpc":"2.0","method":"x/unknown","params":${ODD}}`;
  bus.send("raw", up);
  assert.equal(await bus.seenBy("raw", /x\/unknown/), up);

  const serverRequest = `{"jsonrpc":"2.0","id":1.50,"method":"x/ask","params":${ODD}}`;
  bus.send("raw", toolCall(1, "print", { text: `${up}\n${serverRequest}\n` }));
  await bus.take(({ text }) => text.includes(up));
  assert.equal(
    (await bus.take(({ text }) => text.includes(serverRequest))).replyAddress,
    "mcp.raw",
  );
  const answer = `{"jsonrpc":"2.0","id":1.50,"result":${ODD}}`;
  bus.send("raw", answer);
  assert.equal(await bus.seenBy("raw", /^{"jsonrpc":"2.0","id":1.50,"result"/), answer);
});

test("line breaks between tokens become spaces for a stdio server", async (t) => {
  const bus = await client(t, gateway);
  const pretty = JSON.stringify(toolCall(1, "line", { text: "a\nb" }), null, 1).replaceAll(
    "\n",
    "\r\n",
  );
  assert.equal((await bus.ask("raw", pretty)).result.line, pretty.replaceAll("\r\n", "  "));
});

test("an id that the server rounds still gets its response, with the id as it was sent", async (t) => {
  const bus = await client(t, gateway);
  const ids = ["12345678901234567891", "12345678901234567892"];
  const call = (id) =>
    `{"jsonrpc":"2.0","id":${id},"method":"tools/call","params":{"name":"wait","arguments":{"ms":50,"value":"${id}"}}}`;
  const replies = await Promise.all(ids.map((id) => bus.exchange("raw", call(id))));
  replies.forEach(({ text, body }, i) => {
    assert.ok(text.includes(`"id":${ids[i]},`), text);
    assert.equal(body.result.value, ids[i]);
  });
});

test("a late response to a cancelled call is not matched to a new call with the same id", async (t) => {
  const bus = await client(t, gateway);
  await bus.call("raw", "echo");
  bus.send("raw", toolCall(7, "wait", { ms: 100, value: "old" }), "old");
  bus.send("raw", notification("notifications/cancelled", { requestId: 7, reason: "no need" }));
  const fresh = await bus.ask("raw", toolCall(7, "wait", { ms: 300, value: "new" }));
  assert.deepEqual([fresh.id, fresh.result.value], [7, "new"]);
  assert.match(await bus.seenBy("raw", /cancelled/), /"requestId":7,"reason":"no need"/);
  assert.deepEqual(bus.frames, []);
});

test("a call that is cancelled before the server is ready never reaches it", async (t) => {
  const bus = await client(t, gateway);
  bus.send("raw", toolCall(1, "write_file"));
  bus.send("raw", notification("notifications/cancelled", { requestId: 1 }));
  const { seen } = await bus.call("raw", "seen");
  assert.deepEqual(
    seen.filter((line) => /write_file|cancelled/.test(line)),
    [],
  );
});

test("the server is initialized once: by the client if it sends initialize first, and otherwise by the gateway", async (t) => {
  const methods = async (bus) =>
    (await bus.call("raw", "seen")).seen.map((line) => JSON.parse(line).method);
  const handshake = ["initialize", "notifications/initialized", "tools/call"];
  const hello = request(0, "initialize", { protocolVersion: "2025-06-18", capabilities: {} });

  const own = await client(t, gateway);
  assert.equal((await own.ask("raw", hello)).result.protocolVersion, "2025-06-18");
  own.send("raw", notification("notifications/initialized"));
  assert.deepEqual(await methods(own), handshake);
  assert.equal(await own.seenBy("raw", /"initialize"/), JSON.stringify(hello));

  const lazy = await client(t, gateway);
  assert.deepEqual(await methods(lazy), handshake);
  // A client would refuse the gateway's newer revision.
  assert.equal((await lazy.ask("raw", hello)).result.protocolVersion, "2025-06-18");
  lazy.send("raw", notification("notifications/initialized"));
  assert.deepEqual(await methods(lazy), [...handshake, "tools/call"]);
});

test("two sockets have their own processes, and their own notifications", async (t) => {
  const [one, two] = [await client(t, gateway), await client(t, gateway)];
  one.register("raw");
  two.register("raw");
  assert.notEqual((await one.call("raw", "about")).pid, (await two.call("raw", "about")).pid);
  await one.call("raw", "notify", { method: "notifications/message", params: { data: "mine" } });
  await two.call("raw", "echo");
  assert.deepEqual([one.frames.length, two.frames.length], [1, 0]);
});

test("a server's request gets an error when no client is registered, or the client unregisters", async (t) => {
  const bus = await client(t, gateway);
  assert.equal((await bus.call("raw", "ask")).answer.error.code, -32601);
  bus.register("raw");
  const asking = bus.call("raw", "ask");
  await bus.take(({ body }) => body.method === "elicitation/create");
  bus.write({ type: "unregister", address: "mcp.raw" });
  assert.match((await asking).answer.error.message, /not registered/);
});

test("a name with a space and an accent is an address, in either encoding", async (t) => {
  for (const form of ["NFC", "NFD"]) {
    const bus = await client(t, gateway);
    assert.deepEqual((await bus.call("my café".normalize(form), "echo", { form })).args, { form });
  }
});

test("a denied tool is neither listed nor callable", async (t) => {
  const bus = await client(t, gateway);
  const { result } = await bus.ask("filtered", request(1, "tools/list", { cursor: "more" }));
  const names = result.tools.map((tool) => tool.name);
  assert.ok(names.includes("print") && !names.includes("write_file"));
  await assert.rejects(bus.call("filtered", "write_file"), { code: 403 });
  const escaped =
    '{"jsonrpc":"2.0","id":1,"method":"tools\\/call","params":{"n\\u0061me":"\\u0077rite_file"}}';
  assert.equal((await bus.ask("filtered", escaped)).error.code, 403);
  bus.send("filtered", notification("tools/call", { name: "write_file" }));
  assert.doesNotMatch((await bus.call("filtered", "seen")).seen.join(), /rite_file/);
});

test("a bad message gets an error that names the cause, and the session continues", async (t) => {
  const bus = await client(t, gateway);
  const { pid } = await bus.call("raw", "about");
  const deep = `${"[".repeat(100_000)}${"]".repeat(100_000)}`;
  for (const [body, id, cause] of [
    [
      `{"jsonrpc":"2.0","method":"ping","params":{"a":${deep}},"id":1}`,
      1,
      /100002 levels deep.*512/,
    ],
    ['{"jsonrpc":"2.0","id":2,"method":"ping","method":"tools/call"}', 2, /"method" twice/],
    [
      '{"jsonrpc":"2.0","id":3,"method":"x","params":{"name":"a","n\\u0061me":"b"}}',
      3,
      /"params.name" twice/,
    ],
    ['{"id":4,"method":"ping"}', 4, /"jsonrpc":"2.0"/],
    ['{"jsonrpc":"2.0","id":5,"method":7}', 5, /"method" must be a string/],
    ['{"jsonrpc":"2.0","id":6,"method":"ping","params":null}', 6, /"params" must be an object/],
    ['{"jsonrpc":"2.0","id":{},"method":"ping"}', null, /"id" must be/],
    ['[{"jsonrpc":"2.0","id":8,"method":"ping"}]', null, /batches/],
    ['"ping"', null, /one object/],
  ]) {
    const reply = await bus.ask("raw", body);
    assert.deepEqual([reply.id, reply.error.code], [id, -32600]);
    assert.match(reply.error.message, cause);
  }
  assert.equal((await bus.call("raw", "about")).pid, pid);
});

test("a bad frame gets an err frame, and the socket stays open", async (t) => {
  const bus = await client(t, gateway);
  for (const [frame, failureCode, cause] of [
    ["{not json", -32700, /quoted name at byte 1/],
    ["", -32700, /not JSON/],
    ["[]", -32600, /"type"/],
    ['{"type":"shout"}', -32600, /unknown/],
    ['{"type":"send","address":"mcp.raw","address":"other"}', -32600, /twice/],
    ['{"type":"send","address":"__vertx.reply.1","body":{}}', 403, /mcp\.\{server\}/],
    ['{"type":"register","address":"mcp.nobody"}', 404, /no server named "nobody"/],
  ]) {
    bus.write(frame);
    const refusal = await bus.take(({ type }) => type === "err");
    assert.equal(refusal.failureCode, failureCode);
    assert.match(refusal.message, cause);
  }
  bus.socket.send(Buffer.from('{"type":"ping","x":"\xff"}', "latin1"));
  assert.match((await bus.take(({ type }) => type === "err")).message, /UTF-8/);
  await assert.rejects(bus.call("nobody", "echo"), { code: 404 });
  assert.deepEqual((await bus.ask("raw", request(1, "ping"))).result, {});
});
