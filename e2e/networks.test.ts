import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { json } from "node:stream/consumers";
import { after, before, describe, test } from "node:test";
import * as v2 from "@modelcontextprotocol/client";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { SSEClientTransport } from "@modelcontextprotocol/sdk/client/sse.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { request, toolCall } from "./support/BusClient";
import { startGateway } from "./support/gateway";
import { endpoint, session } from "./support/HttpClient";
import { authority, forwardProxy, listen, useHosts } from "./support/network";
import { type OddServer, oddServers, serveOddly } from "./support/oddServers";
import { REVISION, sessionless } from "./support/sessionless";
import { until } from "./support/until";

const SDKS = { 1: { Client, SSEClientTransport, StreamableHTTPClientTransport }, 2: v2 };
const PASSWORD = "p@ss:hush";
const TOKENS = ["alice", "bob"].map((name) => ({ name, token: name.repeat(12), servers: ["*"] }));
const [ALICE, BOB] = TOKENS.map(({ token }) => ({ Authorization: `Bearer ${token}` }));
const JSON_TYPE = { "Content-Type": "application/json" };

const odd = Object.entries(oddServers);
const serve = serveOddly(Object.values(oddServers));
const proxy = forwardProxy(`me:${PASSWORD}`);
const servers = [];
let port;
let gateway;

const respond = (response, id, result, headers = {}) =>
  response
    .writeHead(200, { ...JSON_TYPE, ...headers })
    .end(JSON.stringify({ jsonrpc: "2.0", id, result }));

/** The machine of each session behind a load balancer that takes turns, and sticks by cookie. */
const machines = new Map();
let turns = 0;
async function balance(incoming, response) {
  const { cookie = `machine=${++turns}`, "mcp-session-id": id = randomUUID() } = incoming.headers;
  response.setHeader("Set-Cookie", `${cookie}; Path=/; HttpOnly`);
  const message = incoming.method === "POST" ? await json(incoming) : {};
  if (message.method === "initialize") {
    machines.set(id, cookie);
    respond(response, message.id, { protocolVersion: "2025-11-25" }, { "Mcp-Session-Id": id });
  } else if (machines.get(id) !== cookie) {
    response.writeHead(404).end();
  } else if ("id" in message) {
    respond(response, message.id, { cookie });
  } else {
    response.writeHead(incoming.method === "GET" ? 405 : 202).end();
  }
}

const tool = (name, header) => ({
  name,
  inputSchema: { type: "object", properties: { a: { type: "string", "x-mcp-header": header } } },
});

/** A server of 2026-07-28. A call returns its `Mcp-Param` headers. */
async function modern(incoming, response) {
  const { id, method, params } = await json(incoming);
  const results = {
    "server/discover": { supportedVersions: [REVISION], capabilities: { tools: {} } },
    "tools/list":
      params.cursor === ""
        ? { tools: [tool("second", "A")] }
        : { tools: [tool("first", "A"), tool("invalid", "not valid")], nextCursor: "" },
    "tools/call": {
      content: [],
      sent: Object.entries(incoming.headers).filter(([name]) => name.startsWith("mcp-param-")),
    },
  };
  respond(response, id, { resultType: "complete", ttlMs: 0, ...results[method] });
}

function route(incoming, response) {
  return ({ "/balanced": balance, "/modern": modern }[incoming.url] ?? serve)(incoming, response);
}

function start(server, ...where) {
  servers.push(server);
  return listen(server, ...where);
}

const urlOf = (index, client) => {
  const { host = "http://127.0.0.1", query = "" } = odd[index][1];
  return `${host}:${port}/${index}/${client}${query}`;
};

before(async () => {
  const names = ["my_server", "xn--bcher-kva", "dot", "upper", "tls", "other"];
  const hosts = useHosts({
    ...Object.fromEntries(names.map((name) => [`${name}.direct.test`, ["127.0.0.1"]])),
    "dot.direct.test.": ["127.0.0.1"],
    "two.direct.test": ["127.0.0.2", "127.0.0.1"],
    localhost: ["127.0.0.1"],
  });
  port = await start(createServer(route));
  await start(createServer(route), port, "::1");
  const [first, second, unknown] = ["first", "second", "unknown"].map(authority);
  const tls = (keys) => start(createTlsServer(keys, route));
  const own = "DNS:tls.direct.test,DNS:my_server.direct.test,DNS:far.test,IP:::1";
  const secure = await tls(first.issue(own));
  await start(createTlsServer(first.issue(own), route), secure, "::1");
  const plain = (name, base) => [name, { url: `${base}/0/${name}` }];
  const proxyUrl = `http://me:${encodeURIComponent(PASSWORD)}@127.0.0.1:${await start(proxy.server)}`;

  const mcpServers = Object.fromEntries([
    ...odd.map(([, server], index) => [
      `odd${index}`,
      { url: urlOf(index, "gateway"), type: server.endpoint ? "sse" : "http" },
    ]),
    plain("first", `https://tls.direct.test:${secure}`),
    plain("second", `https://tls.direct.test:${await tls(second.issue(own))}`),
    plain("underscore", `https://my_server.direct.test:${secure}`),
    plain("address", `https://[::1]:${secure}`),
    plain("unknown", `https://tls.direct.test:${await tls(unknown.issue(own))}`),
    plain("expired", `https://tls.direct.test:${await tls(first.issue(own, 0))}`),
    plain("misnamed", `https://other.direct.test:${secure}`),
    plain("notTls", `https://tls.direct.test:${port}`),
    plain("far", `http://far.test:${port}`),
    plain("farTls", `https://far.test:${secure}`),
    plain("blocked", `http://blocked.test:${port}`),
    plain("blockedTls", `https://blocked.test:${secure}`),
    plain("local", `http://localhost:${port}`),
    ["balanced", { url: `http://127.0.0.1:${port}/balanced` }],
    ["modern", { url: `http://127.0.0.1:${port}/modern`, headers: { "Mcp-Param-Own": "config" } }],
  ]);
  const env = {
    http_proxy: proxyUrl,
    https_proxy: "",
    HTTPS_PROXY: proxyUrl,
    no_proxy: ".direct.test",
    SSL_CERT_FILE: first.file,
    NODE_EXTRA_CA_CERTS: second.file,
  };
  const limits = { requestsPerSecond: 10_000, burst: 10_000 };
  gateway = await startGateway(
    { mcpServers, gateway: { tokens: TOKENS, limits } },
    { env, jvm: [hosts] },
  );
});
after(async () => {
  try {
    await gateway?.stop();
  } finally {
    servers.forEach((server) => server.close().closeAllConnections());
  }
});

/** Lists the tools and calls one with the official client. Rejects if anything goes wrong. */
async function use(sdk, url, server: OddServer = {}, headers = {}) {
  const client = new sdk.Client({ name: "test", version: "1" });
  const Transport = server.endpoint ? sdk.SSEClientTransport : sdk.StreamableHTTPClientTransport;
  let notified = false;
  client.fallbackNotificationHandler = async () => (notified = true);
  try {
    await client.connect(new Transport(new URL(url), { requestInit: { headers } }));
    assert.equal((await client.listTools()).tools[0].name, "echo");
    const { content } = await client.callTool({ name: "echo", arguments: { text: "né😀" } });
    assert.equal(content[0].text, "né😀");
    await until("the notification", () => notified || !server.pushes);
  } finally {
    await client.close();
  }
}

const throughGateway = (name, { pushes }: OddServer = {}) =>
  use(SDKS[1], endpoint(gateway.url, name), { pushes }, ALICE);

describe("the gateway and the official clients, with a server that", () => {
  for (const [index, [oddity, server]] of odd.entries()) {
    test(oddity, async () => {
      for (const [version, sdk] of Object.entries(SDKS)) {
        const direct = use(sdk, urlOf(index, `sdk${version}`), server);
        await (server.failsSdk?.includes(Number(version)) ? assert.rejects(direct) : direct);
      }
      const relayed = throughGateway(`odd${index}`, server);
      await (server.failsGateway ? assert.rejects(relayed, server.failsGateway) : relayed);
    });
  }
});

test("a load balancer's cookie keeps one session, and stays with its principal", async (t) => {
  const cookies = [];
  for (const headers of [ALICE, BOB]) {
    const client = await session(t, gateway.url, "balanced", headers);
    for (let id = 1; id <= 6; id++) {
      cookies.push((await client.ask(toolCall(id, "which"))).result.cookie);
    }
  }
  assert.deepEqual(cookies, [...Array(6).fill("machine=1"), ...Array(6).fill("machine=2")]);
  assert.equal(machines.size, 2);
});

test("the proxy is used, except for loopback and NO_PROXY, and its password is not logged", async () => {
  for (const name of ["far", "farTls", "local"]) {
    await throughGateway(name);
  }
  await assert.rejects(throughGateway("blocked"), /a proxy answered HTTP 407/);
  await assert.rejects(throughGateway("blockedTls"), /through the gateway's proxy/);
  assert.deepEqual([...new Set(proxy.asked)].sort(), [
    "CONNECT blocked.test",
    "CONNECT far.test",
    "GET far.test",
    "POST blocked.test",
    "POST far.test",
  ]);
  await until("the log", () => /the proxy in HTTPS_PROXY .* 407/.test(gateway.output()));
  assert.doesNotMatch(gateway.output(), new RegExp(`hush|${btoa(`me:${PASSWORD}`)}`));
});

test("a private CA in SSL_CERT_FILE or NODE_EXTRA_CA_CERTS is trusted", async () => {
  for (const name of ["first", "second", "address"]) {
    await throughGateway(name);
  }
});

test("the log names a certificate's fault", async () => {
  for (const [name, fault] of [
    ["unknown", "not signed by a trusted authority .* SSL_CERT_FILE"],
    ["expired", "has expired"],
    ["misnamed", "is for another host"],
    ["underscore", "a sign such as _"],
    ["notTls", "does not speak TLS"],
  ]) {
    await assert.rejects(throughGateway(name), /TLS handshake failed/);
    await until(fault, () => new RegExp(`\\[${name}] .*${fault}`).test(gateway.output()));
  }
});

test("the catalog follows an empty cursor, and leaves out a tool with an invalid header", async (t) => {
  const client = sessionless(t, gateway.url, ["modern"], { headers: ALICE });
  const { result } = await client.ask("tools/list");
  assert.deepEqual(
    result.tools.map(({ name }) => name),
    ["modern__first", "modern__second"],
  );
  await until("the log", () => /\[modern] .*left out: in "invalid"/.test(gateway.output()));
});

test("an unknown Mcp-Param header is forwarded, but replaces none of the config", async (t) => {
  const headers = { ...ALICE, "Mcp-Param-A": "b", "Mcp-Param-New": "1", "Mcp-Param-Own": "no" };
  for (const [server, name] of [
    ["modern", "second"],
    [["modern"], "modern__second"],
  ]) {
    const { sent } = await sessionless(t, gateway.url, server, { headers }).call(name, { a: "b" });
    assert.deepEqual(Object.fromEntries(sent), {
      "mcp-param-a": "b",
      "mcp-param-new": "1",
      "mcp-param-own": "config",
    });
  }
});

test("a stream names its charset, without which Python's requests reads it as Latin-1", async (t) => {
  const client = await session(t, gateway.url, "balanced", ALICE);
  const response = await client.send("POST", request(1, "ping"), { Accept: "text/event-stream" });
  assert.equal(response.headers.get("content-type"), "text/event-stream; charset=utf-8");
});
