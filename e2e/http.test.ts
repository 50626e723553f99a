import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { after, before, test } from "node:test";
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { client, notification, request, toolCall } from "./support/BusClient";
import { jarCommand, officialServer, rawServer, startGateway } from "./support/gateway";
import { events, HEADERS, messages, session } from "./support/HttpClient";
import { ended, until } from "./support/until";

const [APP, OTHER, GUEST] = [1, 2, 3].map((port) => `http://localhost:${port}`);
const config = () => ({
  mcpServers: {
    raw: rawServer(),
    "a b/c+d": rawServer(),
    shared: rawServer({ shared: true }),
    everything: officialServer("everything"),
    missing: { command: "no-such-command" },
    asks: rawServer({}, "${input:key}"),
  },
  inputs: [{ id: "key" }],
  gateway: { origins: [APP, GUEST], publishers: [APP, OTHER] },
});
const hello = request(0, "initialize", { protocolVersion: "2025-11-25" });
let gateway;

before(async () => (gateway = await startGateway(config())));
after(() => gateway.stop());

test("the SDK 2.x client calls a configured server, with progress and an elicitation", async (t) => {
  const sdk = new Client({ name: "outside", version: "1" }, { capabilities: { elicitation: {} } });
  sdk.setRequestHandler("elicitation/create", () => ({
    action: "accept",
    content: { name: "Typed Name" },
  }));
  await sdk.connect(new StreamableHTTPClientTransport(new URL(`${gateway.url}/mcp/everything`)));
  t.after(() => sdk.close());
  const steps = [];
  await sdk.callTool(
    { name: "trigger-long-running-operation", arguments: { duration: 1.5, steps: 3 } },
    { onprogress: ({ progress }) => steps.push(progress) },
  );
  assert.deepEqual(steps.slice(0, 2), [1, 2]);
  assert.match(
    JSON.stringify(await sdk.callTool({ name: "trigger-elicitation-request", arguments: {} })),
    /Typed Name/,
  );
});

test("bytes pass unchanged, as JSON and as events, and so do 8 MB", async (t) => {
  const { send, ask, call } = await session(t, gateway.url, "raw");
  const odd = '{"big":12345678901234567891, "exact":1.10}';
  const sent = `{"jsonrpc":"2.0","id":1,"x":${odd},"method":"tools/call","params":{"name":"line"}}`;
  assert.equal((await ask(sent)).result.line, sent);
  const answer = `{"result":${odd},"jsonrpc":"2.0","id":2}`;
  const print = toolCall(2, "print", { text: `${answer}\n` });
  assert.equal(await (await send("POST", print, { Accept: "application/json" })).text(), answer);
  assert.ok(
    (await (await send("POST", print, { Accept: "text/event-stream" })).text()).endsWith(
      `data: ${answer}\n\n`,
    ),
  );
  const text = "é".repeat(4 << 20);
  assert.ok((await call("echo", { text })).args.text === text);
});

test("each invalid request gets the status that the specification gives", async (t) => {
  const { send, url } = await session(t, gateway.url, "raw", { Origin: APP });
  const fresh = (server, body, headers = {}) =>
    fetch(`${gateway.url}/mcp/${server}`, {
      method: "POST",
      headers: { ...HEADERS, ...headers },
      body: JSON.stringify(body),
    });
  const ping = request(1, "ping");
  for (const [status, response, cause] of [
    [400, await fresh("raw", ping), /Begin with initialize/],
    [400, await fetch(url), /Begin with initialize/],
    [400, await send("POST", "{oops"), /not JSON/],
    [400, await send("POST", [ping]), /batches/],
    [400, await send("POST", ping, { "MCP-Protocol-Version": "1999-01-01" }), /not supported/],
    [403, await fresh("raw", hello, { Origin: "http://localhost:9" }), /may not use this gateway/],
    [403, await fresh("raw", hello, { Origin: OTHER }), /may not use the server/],
    [404, await fresh("nobody", hello), /no server named/],
    [404, await send("POST", ping, { "Mcp-Session-Id": "other" }), /session has ended/],
    [404, await send("POST", ping, { Origin: GUEST }), /session has ended/],
    [405, await send("PUT", ping), /takes GET/],
    [406, await send("GET", undefined, { Accept: "text/html" }), /Accept/],
    [410, await send("GET", undefined, { "Last-Event-ID": "77-1" }), /not kept/],
    [413, await send("POST", "x".repeat(60 << 20)), /messageBytes/],
    [415, await send("POST", ping, { "Content-Type": "text/plain" }), /Content-Type/],
    [415, await send("POST", ping, { "Content-Type": "application/json-seq" }), /Content-Type/],
    [
      200,
      await send("POST", ping, { "Content-Type": "Application/JSON ; charset=utf-8" }),
      /"result"/,
    ],
    [404, await fresh("raw/more", hello), /no such route/],
    [400, await fresh("%zz", hello), /malformed/],
    [202, await send("POST", notification("notifications/x")), /^$/],
    [200, await fresh("missing", hello), /could not start/],
    [200, await fresh("asks", hello), /TRANSOM_INPUT_KEY/],
    [200, await send("POST", `\uFEFF${JSON.stringify(ping)}`), /"result"/],
  ]) {
    assert.match(await response.text(), cause);
    assert.equal(response.status, status, String(cause));
    assert.equal(response.headers.get("mcp-session-id"), null);
  }
  const preflight = await send("OPTIONS", undefined, {
    "Access-Control-Request-Headers": "mcp-session-id",
  });
  const allowed = (name) => preflight.headers.get(`access-control-${name}`);
  assert.deepEqual(
    [allowed("allow-origin"), allowed("allow-headers"), allowed("allow-credentials")],
    [APP, "mcp-session-id", null],
  );
  assert.match(allowed("expose-headers"), /Mcp-Session-Id/);
});

test("a server's path may be escaped, and may end with a slash or any query", async () => {
  const nameAt = async (path) => {
    const body = JSON.stringify(hello);
    const response = await fetch(gateway.url + path, { method: "POST", headers: HEADERS, body });
    const headers = { "Mcp-Session-Id": response.headers.get("mcp-session-id") };
    const { result } = await response.json();
    await fetch(gateway.url + path, { method: "DELETE", headers });
    return result.serverInfo.name;
  };
  const raw = await nameAt("/mcp/raw");
  assert.notEqual(raw, "transom");
  for (const path of [
    "/mcp/raw/",
    "/mcp/%72aw",
    "/mcp/raw?off=5%",
    "/mcp/a%20b%2Fc+d",
    "/mcp/a%20b%2fc%2Bd/",
  ]) {
    assert.equal(await nameAt(path), raw, path);
  }
  assert.equal(await nameAt("/mcp/"), "transom");
});

test("DELETE and a crash each answer the calls in flight, end the process, and leave a 404", async (t) => {
  for (const [end, code] of [
    [({ send }) => send("DELETE"), 503],
    [({ ask }) => ask(toolCall(2, "crash", { code: 1 })), 502],
  ]) {
    const own = await session(t, gateway.url, "raw");
    const { pid } = await own.call("about");
    const [stream, hanging] = [await own.send("GET"), await own.send("POST", toolCall(1, "hang"))];
    await end(own);
    assert.equal((await messages(hanging))[0].error.code, code);
    assert.deepEqual(await messages(stream), []);
    assert.equal((await own.send("POST", request(3, "ping"))).status, 404);
    await ended(pid);
  }
});

test("clients and calls with equal ids each get their own response and progress", async (t) => {
  const [one, two] = [
    await session(t, gateway.url, "shared"),
    await session(t, gateway.url, "shared"),
  ];
  const run = async ({ send }, tag, progressToken) => {
    const all = await messages(
      await send("POST", toolCall(1, "progress", { steps: 5, ms: 10, tag }, { progressToken })),
    );
    assert.deepEqual(
      all.map(({ params, result }) => params?.message ?? result.tag),
      Array(6).fill(tag),
    );
    assert.deepEqual([all[0].params.progressToken, all[5].id], [progressToken, 1]);
  };
  await Promise.all([run(one, "a", 1), run(two, "b", 1), run(two, "c", 2)]);
});

test("a cancellation reaches the server and ends the call's stream, and a disconnect does not cancel", async (t) => {
  const { send, call } = await session(t, gateway.url, "raw");
  const gone = new AbortController();
  await send("POST", toolCall("left", "hang"), {}, gone.signal);
  gone.abort();
  const hanging = await send("POST", toolCall(1, "hang"));
  await send("POST", notification("notifications/cancelled", { requestId: 1 }));
  assert.deepEqual(await messages(hanging), []);
  assert.deepEqual(
    (await call("seen")).seen.flatMap((line) => /"requestId":([^,}]*)/.exec(line)?.[1] ?? []),
    ["1"],
  );
});

test("a broken stream resumes from Last-Event-ID, with each event once", async (t) => {
  const { send } = await session(t, gateway.url, "raw");
  const seen = [];
  let last;
  let response = await send(
    "POST",
    toolCall(1, "progress", { steps: 30, ms: 10 }, { progressToken: 1 }),
  );
  while (seen.at(-1) !== "answer") {
    for await (const { id, message } of events(response)) {
      last = id;
      if (message && seen.push(message.params?.progress ?? "answer") % 7 === 0) {
        break;
      }
    }
    response = await send("GET", undefined, { "Last-Event-ID": last });
  }
  assert.deepEqual(seen, [...Array.from({ length: 30 }, (_, i) => i + 1), "answer"]);
  assert.equal(response.status, 204);
});

test("messages that belong to no call go to the GET stream, and older revisions get no empty event", async (t) => {
  const { send, ask } = await session(t, gateway.url, "raw", {}, "2025-06-18");
  const stream = events(await send("GET"));
  await ask(toolCall(1, "notify", { method: "notifications/tools/list_changed" }));
  assert.equal((await stream.next()).value.message.method, "notifications/tools/list_changed");
});

test("a publication's name, its users and its sessions are tied to the origin that published it", async (t) => {
  const publish = async (origin, name, origins?) => {
    const bus = await client(t, gateway, { origin });
    const reply = (frame) => {
      const { id, method } = frame.body ?? {};
      if (frame.address === `pub.${name}` && id !== undefined) {
        const result =
          method === "initialize"
            ? { protocolVersion: "2025-11-25", capabilities: {} }
            : { origin };
        bus.write({ type: "send", address: frame.address, body: { jsonrpc: "2.0", id, result } });
      }
    };
    bus.socket.on("message", (data) => reply(JSON.parse(data)));
    bus.write({
      type: "register",
      address: `pub.${name}`,
      replyAddress: "done",
      headers: { origins },
    });
    return { bus, refusal: (await bus.take(({ address }) => address === "done")).message };
  };
  const read = request(1, "resources/read", { uri: "x" });
  const code = async (origin) =>
    (await (await client(t, gateway, { origin })).ask("mine", read)).error?.code;

  assert.match((await publish(GUEST, "mine")).refusal, /may not publish.*--publisher/);
  assert.match((await publish(APP, "raw")).refusal, /configured server/);
  const first = await publish(APP, "mine", GUEST);
  assert.match((await publish(OTHER, "mine")).refusal, /another origin/);
  assert.deepEqual(
    [await code(undefined), await code(APP), await code(GUEST), await code(OTHER)],
    [undefined, undefined, undefined, 403],
  );

  const bound = await session(t, gateway.url, "mine");
  assert.equal((await bound.ask(read)).result.origin, APP);
  const guest = await session(t, gateway.url, "mine", { Origin: GUEST });
  const second = await publish(APP, "mine");
  first.bus.close();
  await until("the guest to be out", async () => (await guest.ask(read)).error?.code === 503);
  await until("the other tab to take over", async () => (await bound.ask(read)).result);
  second.bus.close();
  await until("the name to be free", async () => (await code(undefined)) === 404);
  assert.equal((await publish(OTHER, "mine")).refusal, undefined);
  assert.equal((await (await session(t, gateway.url, "mine")).ask(read)).result.origin, OTHER);
  assert.equal((await bound.ask(read)).error.code, 503);
});

test("transom stdio prints only messages, with their bytes unchanged, and ends its session", async () => {
  const answer = '{"result":{"n":12345678901234567891,"x":1.10,"é":"😀"},"jsonrpc":"2.0","id":1}';
  const lines = [
    hello,
    notification("notifications/initialized"),
    toolCall(1, "print", { text: `${answer}\n` }),
    toolCall(2, "about"),
  ];
  const input = `\uFEFF${lines.map((line) => JSON.stringify(line)).join("\r\n")}\nnonsense\n`;
  const { command, args } = jarCommand("stdio", `${gateway.url}/mcp/raw`);
  const { status, stdout } = spawnSync(command, args, {
    input,
    encoding: "utf8",
    env: { ...process.env, LC_ALL: "C" },
    timeout: 30_000,
  });
  const printed = stdout.trimEnd().split("\n");
  const byId = new Map(printed.map((line) => [JSON.parse(line).id, JSON.parse(line)]));
  assert.deepEqual([status, printed.length, byId.get(null).error.code], [0, 4, -32700]);
  assert.ok(printed.includes(answer));
  await ended(byId.get(2).result.pid);
});

test("transom stdio survives a restart of the gateway", async (t) => {
  let own = await startGateway(config());
  t.after(() => own.stop());
  const sdk = new Client({ name: "outside", version: "1" });
  await sdk.connect(
    new StdioClientTransport({ ...jarCommand("stdio", `${own.url}/mcp/raw`), stderr: "ignore" }),
  );
  t.after(() => sdk.close());
  const seen = async () => (await sdk.callTool({ name: "seen" })).seen;
  await seen();
  await own.stop();
  await assert.rejects(seen(), /refused the connection/);
  own = await startGateway(config(), { port: own.port });
  const lines = await seen();
  assert.deepEqual(
    lines.map((line) => JSON.parse(line).method),
    ["initialize", "notifications/initialized", "tools/call"],
  );
  assert.match(lines[0], /"outside"/);
});

test("a server's request that arrives while its call's stream is broken is delivered when the stream resumes", async (t) => {
  const { send } = await session(t, gateway.url, "raw");
  const stream = events(await send("POST", toolCall(1, "ask", { ms: 2500 })));
  const { id } = (await stream.next()).value;
  await stream.return(undefined);
  // This call ends after the server's request has arrived. It accepts only JSON, so it cannot carry
  // the request.
  await send("POST", toolCall(2, "wait", { ms: 2500 }), { Accept: "application/json" });
  const resumed = events(await send("GET", undefined, { "Last-Event-ID": id }));
  await resumed.next();
  assert.equal((await resumed.next()).value.message.method, "elicitation/create");
});

test("any revision that client and server agree on is accepted", async (t) => {
  const { send } = await session(t, gateway.url, "raw", {}, "2024-10-07");
  assert.equal(
    (await send("POST", request(1, "ping"), { "MCP-Protocol-Version": "2024-10-07" })).status,
    200,
  );
});

test("through transom stdio, a cancellation does not overtake its call", async (t) => {
  const sdk = new Client({ name: "outside", version: "1" });
  await sdk.connect(new StdioClientTransport(jarCommand("stdio", `${gateway.url}/mcp/raw`)));
  t.after(() => sdk.close());
  for (let id = 100; id < 110; id++) {
    await sdk.transport.send(toolCall(id, "hang", { pad: "x".repeat(1 << 20) }));
    await sdk.transport.send(notification("notifications/cancelled", { requestId: id }));
  }
  await until("each call that arrived to be cancelled", async () => {
    const { seen } = await sdk.callTool({ name: "seen" });
    const count = (word) => seen.filter((line) => line.includes(word)).length;
    return count("cancelled") > 0 && count("cancelled") === count("hang");
  });
});
