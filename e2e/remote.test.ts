import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { after, before, test } from "node:test";
import { client, notification, request, toolCall } from "./support/BusClient";
import { rawServer, startGateway } from "./support/gateway";
import { fixture } from "./support/paths";
import { settled, until } from "./support/until";

const PAGE = "http://localhost:3000";
const requests = [];
const EVENTS = { "Content-Type": "text/event-stream" };
const JSON_TYPE = { "Content-Type": "application/json" };
/** The refusal that the server gives a session, by the session's id. */
const refusals = new Map();
let sessions = 0;
let pushed = 0;
let gateway;
let official;

const answer = (id, result = "{}") =>
  `{"jsonrpc":"2.0","id":${JSON.stringify(id)},"result":${result}}`;

const inSession = (id, verb) =>
  requests.filter((one) => one.verb === verb && one.headers["mcp-session-id"] === id);

const batch = (id) =>
  `[ ${JSON.stringify(notification("notifications/message", { data: '"],\\' }))}, 7, ${answer(id, '{"n":1.10}')} ]`;

/** What the hand-written server does for each tool. */
const tools = {
  json: (response, { id }, body) =>
    response.writeHead(200, JSON_TYPE).end(answer(id, `{"body":${JSON.stringify(body)},"n":1.10}`)),
  async events(response, { id }) {
    const stream = `\uFEFF: hi\r\n\r\nid: 1\ndata:\n\nevent: other\ndata: ${answer(id, "0")}\n\ndata: ${answer(id, '{"text":\rdata:"é😀"}')}\r\r`;
    response.writeHead(200, EVENTS);
    for (const byte of Buffer.from(stream)) {
      await new Promise((resolve) => response.write(Buffer.of(byte), resolve));
    }
  },
  status: (response, { params }) =>
    response.writeHead(params.arguments.status, { "Retry-After": "7" }).end("bad key hush"),
  later: (response) =>
    response
      .writeHead(429, {
        Date: "Mon, 21 Dec 2026 08:00:00 GMT",
        "Retry-After": "Mon, 21 Dec 2026 08:00:07 GMT",
      })
      .end(),
  batch: (response, { id, params: { arguments: args } }) =>
    args.asEvent
      ? response.writeHead(200, EVENTS).end(`data: ${batch(id)}\n\n`)
      : response.writeHead(200, JSON_TYPE).end(batch(id)),
  broken: (response, { id }) =>
    response
      .writeHead(200, EVENTS)
      .write(`id: ${id}\nretry: 10\ndata:\n\nid: half\ndata: {"json`, () => response.destroy()),
  own: (response, { id, params: { arguments: args } }) =>
    response
      .writeHead(args.status, JSON_TYPE)
      .end(JSON.stringify({ jsonrpc: "2.0", id, error: { code: 7, message: args.message } })),
  busy(response, { id }) {
    const session = `s${sessions}`;
    refusals.set(session, (refused) => (refusals.delete(session), refused.writeHead(503).end()));
    tools.poll(response, { id });
  },
  elsewhere: (response) => response.writeHead(307, { Location: "http://localhost:9/mcp" }).end(),
  cut: (response) => response.writeHead(200, EVENTS).end(": nothing\n\n"),
  reset: (response) => response.destroy(),
  poll: (response, { id }) =>
    response.writeHead(200, EVENTS).end(`id: ${id}\nretry: 10\ndata:\n\n`),
  big: (response, { id }) =>
    response.writeHead(200, JSON_TYPE).end(answer(id, `"${"x".repeat(17 << 20)}"`)),
  hang: (response) => response.writeHead(200, EVENTS).flushHeaders(),
  async flood(response, { id }) {
    response.writeHead(200, EVENTS);
    const event = `data: ${JSON.stringify(notification("notifications/message", { data: "x".repeat(100_000) }))}\n\n`;
    for (pushed = 0; pushed < 600; pushed++) {
      if (!response.write(event)) {
        await once(response, "drain");
      }
    }
    response.end(`data: ${answer(id)}\n\n`);
  },
};

const server = createServer(async (incoming, response) => {
  const body = await text(incoming);
  const message = body ? JSON.parse(body) : {};
  const resumed = incoming.headers["last-event-id"];
  requests.push({
    verb: incoming.method,
    url: incoming.url,
    headers: incoming.headers,
    message,
    response,
  });
  if (incoming.url === "/moved") {
    response.writeHead(307, { Location: "/mcp" }).end();
  } else if (refusals.has(incoming.headers["mcp-session-id"])) {
    refusals.get(incoming.headers["mcp-session-id"])(response, message);
  } else if (incoming.method === "GET") {
    response
      .writeHead(200, EVENTS)
      .write(resumed ? `data: ${answer(resumed, '{"resumed":true}')}\n\n` : ":\n\n");
  } else if (message.method === "initialize") {
    response.writeHead(200, { ...JSON_TYPE, "Mcp-Session-Id": `s${++sessions}` });
    response.end(answer(message.id, '{"protocolVersion":"2025-11-25"}'));
  } else if (message.method === "tools/call") {
    await tools[message.params.name](response, message, body);
  } else if (message.method === "notifications/roots/list_changed") {
    const serverRequest = request("roots", "roots/list");
    inSession(`s${sessions}`, "GET")[0].response.write(
      `data: ${JSON.stringify(serverRequest)}\n\n`,
    );
    await until("the roots", () => requests.some((one) => one.message.id === "roots"));
    response.writeHead(202).end();
  } else if (message.method && message.id) {
    response.writeHead(200, JSON_TYPE).end(answer(message.id));
  } else {
    response.writeHead(202).end();
  }
});

before(async () => {
  await once(server.listen(0, "127.0.0.1"), "listening");
  const base = `http://127.0.0.1:${server.address().port}`;
  official = spawn(process.execPath, [fixture("everything-over-http.js")], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  const [url] = await once(official.stdout, "data");
  gateway = await startGateway({
    mcpServers: {
      remote: { url: `${base}/mcp?x=1`, headers: { Authorization: "Bearer hush" } },
      moved: { url: `${base}/moved` },
      down: { url: "http://127.0.0.1:9/mcp?key=hush" },
      everything: { type: "http", url: String(url).trim() },
      raw: rawServer(),
    },
    gateway: { publishers: [PAGE] },
  });
});
after(async () => {
  await gateway.stop();
  official.kill();
  server.close().closeAllConnections();
});

test("the official server answers, reports progress and sends its own requests", async (t) => {
  const bus = await client(t, gateway);
  bus.register("everything");
  const text = "é".repeat(1 << 20);
  assert.ok(
    (await bus.call("everything", "echo", { message: text })).content[0].text === `Echo: ${text}`,
  );
  await bus.ask(
    "everything",
    toolCall(
      1,
      "trigger-long-running-operation",
      { duration: 0.2, steps: 2 },
      { progressToken: 9 },
    ),
  );
  assert.equal(bus.frames.filter(({ body }) => body.params?.progressToken === 9).length, 2);

  const sampling = bus.call("everything", "trigger-sampling-request", { prompt: "hi" });
  const { id } = (await bus.take(({ body }) => body.method === "sampling/createMessage")).body;
  const result = {
    model: "none",
    role: "assistant",
    content: { type: "text", text: "from the page" },
  };
  bus.send("everything", { jsonrpc: "2.0", id, result });
  assert.match((await sampling).content[0].text, /from the page/);
});

test("a session keeps its headers and its bytes, opens the GET stream, and ends with DELETE", async (t) => {
  const bus = await client(t, gateway);
  bus.register("remote");
  const sent =
    '{"jsonrpc":"2.0",\n"id":1,"method":"tools/call","params":{"name":"json","n":12345678901234567891}}';
  const reply = await bus.exchange("remote", sent);
  assert.equal(reply.body.result.body, sent);
  assert.ok(reply.text.includes('"n":1.10'));

  const own = (verb) => inSession(`s${sessions}`, verb);
  assert.deepEqual(
    own("POST").map(({ message }) => message.method),
    ["notifications/initialized", "tools/call"],
  );
  const { url, headers } = own("POST")[1];
  assert.deepEqual(
    [url, headers.authorization, headers["mcp-protocol-version"]],
    ["/mcp?x=1", "Bearer hush", "2025-11-25"],
  );

  const stream = await until("the GET stream", () => own("GET")[0]);
  stream.response.write(
    `data: ${JSON.stringify(notification("notifications/tools/list_changed"))}\n\n`,
  );
  await bus.take(({ body }) => body.method === "notifications/tools/list_changed");
  bus.close();
  await until("the DELETE", () => own("DELETE").length === 1 && stream.response.destroyed);
});

test("events are parsed however they are split, and a stream that ends or breaks is resumed", async (t) => {
  const bus = await client(t, gateway);
  assert.equal((await bus.call("remote", "events")).text, "é😀");
  assert.equal((await bus.call("remote", "poll")).resumed, true);
  assert.equal((await bus.call("remote", "broken")).resumed, true);
  assert.equal(requests.filter(({ message }) => message.params?.name === "poll").length, 1);
});

test("each failure reaches the caller with its cause, and no secret", async (t) => {
  const bus = await client(t, gateway);
  for (const [name, tool, status, code, cause] of [
    ["remote", "status", 401, 401, /HTTP 401.*credentials/],
    ["remote", "status", 429, 429, /HTTP 429/],
    ["remote", "later", 429, 429, /HTTP 429/],
    ["remote", "status", 500, 502, /HTTP 500/],
    ["remote", "status", 200, 502, /without a JSON-RPC response/],
    ["remote", "elsewhere", 0, 502, /HTTP 307/],
    ["remote", "cut", 0, 502, /ended its stream/],
    ["remote", "reset", 0, 502, /may have run/],
    ["remote", "big", 0, 413, /messageBytes/],
    ["remote", "status", 404, 502, /HTTP 404/],
    ["down", "json", 0, 502, /refused the connection/],
  ]) {
    const { error } = await bus.ask(name, toolCall(1, tool, { status }));
    assert.equal(error.code, code);
    assert.match(error.message, cause);
    assert.equal(error.data?.retryAfterMs, status === 429 ? 7000 : undefined);
    assert.doesNotMatch(error.message + gateway.output(), /hush/);
  }
  assert.equal(requests.filter(({ message }) => message.params?.name === "reset").length, 1);
  assert.ok((await bus.call("remote", "json")).body);
});

test("a call's own error with status 400 or 404 is relayed as its response, and the call is not retried", async (t) => {
  const bus = await client(t, gateway);
  for (const [status, message] of [
    [400, "The browser session crashed."],
    [404, "Record 7 not found"],
  ]) {
    await assert.rejects(bus.call("remote", "own", { status, message }), { code: 7, message });
  }
  assert.equal(requests.filter(({ message }) => message.params?.name === "own").length, 2);
});

test("a server may wait for a response before it accepts a notification, and be busy when a stream resumes", async (t) => {
  const bus = await client(t, gateway);
  await bus.call("remote", "json");
  await until("the stream", () => inSession(`s${sessions}`, "GET")[0]);
  bus.send("remote", notification("notifications/roots/list_changed"));
  assert.equal((await bus.call("remote", "busy")).resumed, true);
});

test("a redirect within the origin is followed", async (t) => {
  const bus = await client(t, gateway);
  assert.ok((await bus.ask("moved", request(0, "initialize", {}))).result);
});

test("many calls can be open at once, and cancelling one frees its connection", async (t) => {
  const bus = await client(t, gateway);
  const hanging = () =>
    requests.filter(
      ({ message, response }) => message.params?.name === "hang" && !response.destroyed,
    );
  for (let id = 0; id < 50; id++) {
    bus.send("remote", toolCall(id, "hang"));
  }
  await until("all calls to arrive", () => hanging().length === 50);
  bus.send("remote", notification("notifications/cancelled", { requestId: 7 }));
  await until("one to end", () => hanging().length === 49);
  assert.ok(!hanging().some(({ message }) => message.id === 7));
  assert.ok(requests.some(({ message }) => message.params?.requestId === 7));
  assert.deepEqual(bus.frames, []);
});

test("a slow reader pauses a remote server, and loses nothing", async (t) => {
  const bus = await client(t, gateway);
  bus.register("remote");
  bus.socket.pause();
  const flooding = bus.call("remote", "flood");
  assert.ok((await settled("the server to be paused", () => pushed)) < 400);
  bus.socket.resume();
  await flooding;
  assert.equal(bus.frames.length, 600);
});

test("a session that the server has forgotten is opened again, and the call runs once", async (t) => {
  const bus = await client(t, gateway);
  await bus.call("remote", "json");
  const error = { code: -32000, message: "Bad Request: No valid session ID provided" };
  for (const refuse of [
    (response) => response.writeHead(404).end(),
    (response, { id }) =>
      response.writeHead(400, JSON_TYPE).end(JSON.stringify({ jsonrpc: "2.0", id, error })),
  ]) {
    const old = sessions;
    refusals.set(`s${old}`, refuse);
    await Promise.all([bus.call("remote", "json"), bus.call("remote", "json")]);
    const posts = inSession(`s${old + 1}`, "POST");
    assert.deepEqual(
      [sessions, posts.map(({ message }) => message.method)],
      [old + 1, ["notifications/initialized", "tools/call", "tools/call"]],
    );
  }
});

test("a new session gets the subscriptions and the log level of the forgotten one", async (t) => {
  const bus = await client(t, gateway);
  for (const [method, params] of [
    ["logging/setLevel", { level: "debug" }],
    ["resources/subscribe", { uri: "a:1" }],
    ["resources/subscribe", { uri: "a:2" }],
    ["resources/unsubscribe", { uri: "a:1" }],
    ["logging/setLevel", { level: "error" }],
  ]) {
    await bus.ask("remote", request(1, method, params));
  }
  const old = `s${sessions}`;
  const stream = await until("the stream", () => inSession(old, "GET")[0]);
  stream.response.write("retry: 10\n\n");
  refusals.set(old, (response) => response.writeHead(404).end());
  stream.response.end();
  await until("a new session with no call", () => `s${sessions}` !== old);
  await bus.call("remote", "json");
  assert.deepEqual(
    inSession(`s${sessions}`, "POST").map(({ message }) => [message.method, message.params]),
    [
      ["notifications/initialized", undefined],
      ["resources/subscribe", { uri: "a:2" }],
      ["logging/setLevel", { level: "error" }],
      ["tools/call", { name: "json", arguments: {} }],
    ],
  );
  await until("its stream", () => inSession(`s${sessions}`, "GET")[0]);
  assert.deepEqual(bus.frames, []);
});

test("each message of a batch is relayed, from a body, an event, a line and a tab", async (t) => {
  const tab = await client(t, gateway, { origin: PAGE });
  const listed = '{"tools":[{"name":"any","inputSchema":{}}]}';
  tab.socket.on("message", (data) => {
    const { id, method } = JSON.parse(data).body ?? {};
    const body = method === "tools/call" ? batch(id) : `[${answer(id, listed)}]`;
    if (id !== undefined) {
      tab.write(`{"type":"send","address":"pub.tab","body":${body}}`);
    }
  });
  tab.write({ type: "register", address: "pub.tab", replyAddress: "published" });
  await tab.take(({ address }) => address === "published");

  const bus = await client(t, gateway);
  for (const [name, tool, args] of [
    ["remote", "batch", {}],
    ["remote", "batch", { asEvent: true }],
    ["raw", "print", { text: `[1, {"a": 2}]\n${batch(1)}\n` }],
    ["tab", "any", {}],
  ]) {
    bus.register(name);
    const reply = await bus.exchange(name, toolCall(1, tool, args));
    assert.ok(reply.text.includes('"result":{"n":1.10}'), reply.text);
    assert.equal((await bus.take(({ body }) => body.params?.data)).body.params.data, '"],\\');
  }
  await until("the noise", () => gateway.output().includes('[raw] [1, {"a": 2}]'));
});

test("the GET stream reconnects after the server was unavailable", async (t) => {
  const bus = await client(t, gateway);
  await bus.call("remote", "json");
  const id = `s${sessions}`;
  const streams = () => inSession(id, "GET");
  const first = await until("the stream", () => streams()[0]);
  refusals.set(id, (response) => (refusals.delete(id), response.writeHead(503).end()));
  first.response.end();
  await until("the stream to come back", () => streams().length === 3);
});
