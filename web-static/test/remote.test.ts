import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { after, before, test } from "node:test";
import { client, notification, request, toolCall } from "./support/BusClient";
import { startGateway } from "./support/gateway";
import { settled, until } from "./support/until";

const requests = [];
const EVENTS = { "Content-Type": "text/event-stream" };
const JSON_TYPE = { "Content-Type": "application/json" };
/** How the server turns a session away, by its id. */
const refusals = new Map();
let sessions = 0;
let pushed = 0;
let gateway;
let official;

const answer = (id, result = "{}") =>
  `{"jsonrpc":"2.0","id":${JSON.stringify(id)},"result":${result}}`;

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
  } else {
    response.writeHead(202).end();
  }
});

before(async () => {
  await once(server.listen(0, "127.0.0.1"), "listening");
  const base = `http://127.0.0.1:${server.address().port}`;
  official = spawn(process.execPath, ["test/fixtures/everything-over-http.js"], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  const [url] = await once(official.stdout, "data");
  gateway = await startGateway({
    mcpServers: {
      remote: { url: `${base}/mcp?x=1`, headers: { Authorization: "Bearer hush" } },
      moved: { url: `${base}/moved` },
      down: { url: "http://127.0.0.1:9/mcp?key=hush" },
      everything: { type: "http", url: String(url).trim() },
    },
  });
});
after(async () => {
  await gateway.stop();
  official.kill();
  server.close().closeAllConnections();
});

test("the official server answers, reports progress and asks its own questions", async (t) => {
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

test("a session keeps its headers and its bytes, listens, and says goodbye", async (t) => {
  const bus = await client(t, gateway);
  bus.register("remote");
  const sent =
    '{"jsonrpc":"2.0",\n"id":1,"method":"tools/call","params":{"name":"json","n":12345678901234567891}}';
  const reply = await bus.exchange("remote", sent);
  assert.equal(reply.body.result.body, sent);
  assert.ok(reply.text.includes('"n":1.10'));

  const own = (verb) =>
    requests.filter((one) => one.verb === verb && one.headers["mcp-session-id"] === `s${sessions}`);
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

test("events are read however they are cut, and a stream that the server ends is resumed", async (t) => {
  const bus = await client(t, gateway);
  assert.equal((await bus.call("remote", "events")).text, "é😀");
  assert.equal((await bus.call("remote", "poll")).resumed, true);
  assert.equal(requests.filter(({ message }) => message.params?.name === "poll").length, 1);
});

test("each failure reaches the caller with its cause, and no secret", async (t) => {
  const bus = await client(t, gateway);
  for (const [name, tool, status, code, cause] of [
    ["remote", "status", 401, 401, /HTTP 401.*credentials/],
    ["remote", "status", 429, 429, /HTTP 429/],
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
    const posts = requests.filter(
      ({ verb, headers }) => verb === "POST" && headers["mcp-session-id"] === `s${old + 1}`,
    );
    assert.deepEqual(
      [sessions, posts.map(({ message }) => message.method)],
      [old + 1, ["notifications/initialized", "tools/call", "tools/call"]],
    );
  }
});

test("the GET stream comes back after the server was unavailable", async (t) => {
  const bus = await client(t, gateway);
  await bus.call("remote", "json");
  const id = `s${sessions}`;
  const streams = () =>
    requests.filter(({ verb, headers }) => verb === "GET" && headers["mcp-session-id"] === id);
  const first = await until("the stream", () => streams()[0]);
  refusals.set(id, (response) => (refusals.delete(id), response.writeHead(503).end()));
  first.response.end();
  await until("the stream to come back", () => streams().length === 3);
});
