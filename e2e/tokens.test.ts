// Authentication: static tokens and JWTs, on each route and transport.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { createHmac } from "node:crypto";
import { once } from "node:events";
import { request as httpRequest } from "node:http";
import { connect } from "node:net";
import { after, before, describe, test } from "node:test";
import { promisify } from "node:util";
import { ClientCredentialsProvider } from "@modelcontextprotocol/sdk/client/auth-extensions.js";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { WebSocket } from "ws";
import { BusClient, client, parley, request, toolCall } from "./support/BusClient";
import { jarCommand, rawServer, startGateway } from "./support/gateway";
import { HEADERS, session } from "./support/HttpClient";
import { bearer, encode, freePort, newKey, startIssuer } from "./support/issuer";
import { enveloped, REVISION } from "./support/sessionless";
import { until } from "./support/until";

const APP = "https://app.localhost";
const CI = "ci-token-0123456789";
const INITIALIZE = request(1, "initialize", { protocolVersion: "2025-11-25", capabilities: {} });
let gateway, issuer, silent, idle;

before(async () => {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  issuer = await startIssuer(url);
  gateway = await startGateway(
    {
      mcpServers: { raw: rawServer({ shared: true }), other: rawServer() },
      gateway: {
        url,
        origins: [APP],
        tokens: [{ name: "ci", token: "${env:CI_TOKEN}" }],
        issuer: { url: issuer.url, scopes: ["mcp"], rules: [{ claims: { scope: "mcp" } }] },
      },
    },
    { port, env: { CI_TOKEN: `${CI}\n` } },
  );
  // Their ten-second timeouts pass during the other tests.
  silent = await BusClient.open(gateway.url);
  idle = once(connect(Number(port), "127.0.0.1").resume(), "close");
});
after(async () => {
  issuer.stop();
  await gateway.stop();
});

/**
 * Sends a request with any headers, `Host` too, and returns the response's head and a reader of its
 * body.
 */
async function http(method, path, headers, body?) {
  const sent = httpRequest(gateway.url, { method, path, headers, agent: false }).end(
    body && JSON.stringify(body),
  );
  const [response] = await once(sent, "response");
  return Object.assign(response, { text: async () => (await response.toArray()).join("") });
}

async function status(...args) {
  const response = await http(...args);
  response.destroy();
  return response.statusCode;
}

const initialize = (headers, path = "/mcp/raw") =>
  http("POST", path, { ...HEADERS, ...headers }, INITIALIZE);

/**
 * Each transport sends frames one by one, and returns the next frame that comes back, or a status.
 */
const overWebSocket = (path, framed) => async (headers) => {
  const socket = new WebSocket(gateway.url.replace("http", "ws") + path, { headers });
  const frames = [];
  socket.on("message", (data) => frames.push(...unframe(String(data), framed)));
  const [, refusal] = await Promise.race([
    once(socket, "open"),
    once(socket, "unexpected-response"),
  ]);
  return (
    refusal?.statusCode ?? {
      async exchange(frame) {
        socket.send(framed ? JSON.stringify([JSON.stringify(frame)]) : JSON.stringify(frame));
        return until("a frame", () => frames.shift());
      },
      close: () => socket.terminate(),
    }
  );
};

const unframe = (text, framed = true) =>
  (framed ? (text.startsWith("a") ? JSON.parse(text.slice(1)) : []) : [text])
    .map((frame) => JSON.parse(frame))
    .filter(({ type }) => type !== "ack");

const overXhr = (kind) => async (headers) => {
  const base = `/eventbus/0/${crypto.randomUUID()}`;
  const frames = [];
  let response;
  const receive = async () => {
    response = await http("POST", `${base}/${kind}`, headers);
    response.on("data", (data) =>
      frames.push(
        ...String(data)
          .split("\n")
          .flatMap((line) => unframe(line)),
      ),
    );
    response.on("error", () => undefined);
    return kind === "xhr" && once(response, "end");
  };
  await receive();
  return response.statusCode !== 200
    ? response.statusCode
    : {
        async exchange(frame) {
          await status("POST", `${base}/xhr_send`, headers, [JSON.stringify(frame)]);
          while (kind === "xhr" && frames.length === 0) {
            await receive();
          }
          return until("a frame", () => frames.shift());
        },
        close: () => response.destroy(),
      };
};

const TRANSPORTS = {
  "the raw WebSocket": overWebSocket("/eventbus/websocket", false),
  "SockJS's WebSocket": overWebSocket("/eventbus/0/a/websocket", true),
  "xhr-streaming": overXhr("xhr_streaming"),
  "xhr-polling": overXhr("xhr"),
};

/** Sends frames over a new socket, and returns the code of the last one's response. */
async function onBus(transport, { Authorization: authorization, ...headers }, ...frames) {
  const bus = await transport(headers);
  if (typeof bus === "number") {
    return bus;
  }
  let answer;
  for (const frame of frames) {
    answer = await bus.exchange({ ...frame, headers: { authorization, ...frame.headers } });
  }
  bus.close();
  const code = answer.failureCode ?? answer.body.error?.code ?? 200;
  return code === "ERR_SECURITY_UNAUTHORIZED" ? 401 : code;
}

const send = (body, headers?) => ({ type: "send", address: "mcp.raw", body, headers });

/** Ann's credentials and sessions, made anew for each attempt to use them. */
const asAnn = () => ({ ...bearer(issuer.token("ann")), Origin: APP });
async function inAnnsSession(path, method, headers, body?) {
  const initResponse = await initialize(asAnn(), path);
  await initResponse.text();
  return status(
    method,
    path,
    { ...HEADERS, "Mcp-Session-Id": initResponse.headers["mcp-session-id"], ...headers },
    body,
  );
}
async function resumingAnns(transport, headers) {
  const bus = await transport({ Origin: APP });
  const { body } = await bus.exchange({
    type: "open",
    headers: { authorization: asAnn().Authorization },
  });
  bus.close();
  return onBus(transport, headers, { type: "open", headers: { resume: body.id, received: "0" } });
}

/** Each row has a route, the owner's status, and another principal's status. */
const ENDPOINTS = [
  ...["/mcp", "/mcp/raw"].flatMap((path) => [
    [
      `initialize at ${path}`,
      (headers) => status("POST", path, { ...HEADERS, ...headers }, INITIALIZE),
      200,
      200,
    ],
    [
      `a sessionless request at ${path}`,
      (headers) =>
        status(
          "POST",
          path,
          { ...HEADERS, "MCP-Protocol-Version": REVISION, "Mcp-Method": "tools/list", ...headers },
          enveloped(1, "tools/list"),
        ),
      200,
      200,
    ],
    [
      `POST in a session at ${path}`,
      (headers) => inAnnsSession(path, "POST", headers, request(1, "ping")),
      200,
      404,
    ],
    [`GET in a session at ${path}`, (headers) => inAnnsSession(path, "GET", headers), 200, 404],
    [
      `DELETE of a session at ${path}`,
      (headers) => inAnnsSession(path, "DELETE", headers),
      204,
      404,
    ],
  ]),
  ...Object.entries(TRANSPORTS).flatMap(([name, transport]) => [
    [
      `JSON-RPC over ${name}`,
      (headers) => onBus(transport, headers, send(request(1, "ping"))),
      200,
      200,
    ],
    [
      `Parley over ${name}`,
      (headers) => onBus(transport, headers, send(parley("echo", {}))),
      200,
      200,
    ],
    [
      `the phases over ${name}`,
      (headers) =>
        onBus(transport, headers, {
          type: "register",
          address: "mcp.raw",
          headers: { phase: "transport" },
        }),
      200,
      200,
    ],
    [`resuming over ${name}`, (headers) => resumingAnns(transport, headers), 200, 410],
  ]),
];

const PLACES = {
  "a foreign origin": { Origin: "https://other.localhost" },
  "a look-alike origin": { Origin: `${APP}.other.localhost` },
  "another look-alike origin": { Origin: "https://xapp.localhost" },
  "the null origin": { Origin: "null" },
  "a foreign Host": { Host: "rebound.localhost" },
};

describe("each route and transport accepts the right token in the right place, and nothing else", () => {
  for (const [name, attempt, owner, other] of ENDPOINTS) {
    test(name, async () => {
      const cases = {
        "the owner": [asAnn(), owner],
        "no token": [{ Origin: APP }, 401],
        "a wrong token": [{ ...bearer(`${CI}x`), Origin: APP }, 401],
        "an expired token": [
          { ...bearer(issuer.token("ann", { exp: Date.now() / 1000 - 1 })), Origin: APP },
          401,
        ],
        "another principal's JWT": [{ ...bearer(issuer.token("bob")), Origin: APP }, other],
        "another principal's static token": [{ ...bearer(CI), Origin: APP }, other],
        ...Object.fromEntries(
          Object.entries(PLACES).map(([place, headers]) => [
            place,
            [{ ...asAnn(), ...headers }, 403],
          ]),
        ),
      };
      for (const [title, [headers, expected]] of Object.entries(cases)) {
        assert.equal(await attempt(headers), expected, title);
      }
    });
  }

  test("a token is the one word after Bearer, in any case and with any spaces", async () => {
    for (const [Authorization, expected] of [
      [`bEARER   ${CI}`, 200],
      [`Bearer${CI}`, 401],
      [`Bearer\t${CI}`, 401],
      [`Bearer ${CI} x`, 401],
      [`Bearer ${CI}é`, 401],
      [`Basic ${CI}`, 401],
      [CI, 401],
      ["Bearer", 401],
      [[`Bearer ${CI}`, `Bearer ${CI}`], 401],
    ]) {
      assert.equal(
        await status("POST", "/mcp/raw", { ...HEADERS, Authorization }, INITIALIZE),
        expected,
        String(Authorization),
      );
    }
  });

  test("the routes that need no token answer without one", async () => {
    const open = [
      "/",
      "/frame/raw",
      "/frame/none",
      "/eventbus/info",
      "/.well-known/oauth-protected-resource/mcp",
    ];
    for (const path of [...open, "/healthz", "/readyz", "/transom.js"]) {
      const response = await http("GET", path, { Origin: APP });
      response.destroy();
      assert.equal(response.statusCode, 200, path);
      assert.equal(response.headers["x-content-type-options"], "nosniff");
      assert.equal(response.headers["referrer-policy"], "same-origin");
      assert.match(
        response.headers["content-security-policy"],
        path.startsWith("/frame")
          ? /frame-ancestors 'self' https:\/\/app.localhost$/
          : /frame-ancestors 'none'/,
      );
      for (const [place, headers] of Object.entries(PLACES)) {
        assert.equal(
          await status("GET", path, headers),
          open.includes(path) || headers.Host ? 403 : 200,
          `${path} from ${place}`,
        );
      }
    }
    assert.equal(await status("POST", `/mcp/raw?access_token=${CI}`, HEADERS, INITIALIZE), 401);
    const { statusCode, headers } = await http("OPTIONS", "/mcp", {
      Origin: APP,
      "Access-Control-Request-Headers": "authorization",
    });
    assert.deepEqual(
      [statusCode, headers["access-control-allow-origin"], headers.vary],
      [204, APP, "Origin"],
    );
  });
});

test("a JWT must be intact, signed by the issuer, meant for the gateway and within its validity period", async () => {
  const claims = issuer.claims("ann");
  const [key] = issuer.keys;
  const unsigned = (alg) => `${encode({ alg, kid: key.jwk.kid })}.${encode(claims)}`;
  const secret = key.publicKey.export({ type: "spki", format: "pem" });
  const unknownKey = newKey();
  const [head, , signature] = key.sign(claims).split(".");
  const refused = [
    [`${unsigned("none")}.`, /not one that/],
    [`${unsigned("none")}.AA`, /not signed with/],
    [
      `${unsigned("HS256")}.${createHmac("sha256", secret).update(unsigned("HS256")).digest("base64url")}`,
      /not signed with/,
    ],
    [`${unsigned("ES256")}.${Buffer.alloc(64).toString("base64url")}`, /not signed by/],
    [`${head}.${encode({ ...claims, sub: "bob" })}.${signature}`, /not signed by/],
    [unknownKey.sign(claims, { kid: key.jwk.kid }), /not signed by/],
    [unknownKey.sign(claims, { jwk: unknownKey.jwk }), /its own key/],
    ["a.b.c", /not one that/],
    [issuer.token("ann", { iss: `${issuer.url}/` }), /another issuer/],
    [issuer.token("ann", { aud: [`${gateway.url}0`, `${gateway.url}/mcp/%`] }), /another audience/],
    [issuer.token("ann", { aud: undefined }), /another audience/],
    [issuer.token("ann", { exp: undefined }), /no expiry/],
    [issuer.token("ann", { nbf: claims.exp }), /not valid yet/],
    [issuer.token(undefined), /no subject/],
  ];
  await Promise.all(
    refused.map(async ([token, why]) => {
      const response = await initialize(bearer(token));
      assert.deepEqual(
        [response.statusCode, /error="invalid_token"/.test(response.headers["www-authenticate"])],
        [401, true],
      );
      assert.match(await response.text(), why);
    }),
  );
  const { statusCode, headers } = await initialize(bearer(issuer.token("ann", { scope: "mcpx" })));
  assert.equal(statusCode, 403);
  assert.match(headers["www-authenticate"], /error="insufficient_scope".*scope="mcp"/);
});

test("new keys are found with few fetches, withdrawn ones stop working, and an outage changes nothing", async () => {
  const attempt = async (key) =>
    (await initialize(bearer(issuer.token("ann", {}, key)))).resume().statusCode;
  const [old] = issuer.keys;
  const fresh = ["RS256", "PS384", "EdDSA"].map(newKey);
  const fetches = issuer.fetches;
  issuer.keys = [...fresh, old];
  issuer.maxAge = 1;
  assert.deepEqual(await Promise.all([...fresh, ...fresh, old].map(attempt)), Array(7).fill(200));
  assert.equal(issuer.fetches, fetches + 1);

  issuer.keys = fresh;
  await until("the old key to be dropped", async () => (await attempt(old)) === 401);
  issuer.down = true;
  assert.deepEqual([await attempt(old), await attempt(fresh[0])], [503, 200]);
  assert.match(gateway.output(), /keys of the issuer .* cannot be fetched/);
  issuer.down = false;
});

test("the official client finds where to sign in, and gets a token that is good for that endpoint alone", async (t) => {
  const authProvider = new ClientCredentialsProvider({
    clientId: "machine",
    clientSecret: "secret",
    expectedIssuer: issuer.url,
    scope: "mcp",
  });
  const sdk = new Client({ name: "test", version: "1" });
  t.after(() => sdk.close());
  await sdk.connect(
    new StreamableHTTPClientTransport(new URL(`${gateway.url}/mcp/raw`), { authProvider }),
  );
  assert.deepEqual((await sdk.callTool({ name: "echo", arguments: { a: 1 } })).args, { a: 1 });
  assert.equal(
    (await initialize(bearer(authProvider.tokens().access_token), "/mcp/other")).statusCode,
    403,
  );
  assert.equal(
    (await initialize({})).headers["www-authenticate"],
    `Bearer realm="transom", resource_metadata="${gateway.url}/.well-known/oauth-protected-resource/mcp/raw", scope="mcp"`,
  );
});

test("transom stdio sends TRANSOM_TOKEN, and no server sees a token", async (t) => {
  const sdk = new Client({ name: "test", version: "1" });
  t.after(() => sdk.close());
  await sdk.connect(
    new StdioClientTransport({
      ...jarCommand("stdio", `${gateway.url}/mcp`),
      env: { TRANSOM_TOKEN: CI },
    }),
  );
  const known = await Promise.all(
    ["raw__seen", "raw__about"].map((name) => sdk.callTool({ name })),
  );
  assert.ok(known[0].seen.length > 10);
  assert.doesNotMatch(JSON.stringify(known), new RegExp(`${CI}|Bearer|eyJ`));
});

test("transom stdio names TRANSOM_TOKEN when the gateway wants another, or one at all", async () => {
  for (const [token, hint] of [
    ["", /needs a token\. Set TRANSOM_TOKEN/],
    ["outdated", /refused the token in TRANSOM_TOKEN/],
  ]) {
    const { command, args } = jarCommand("stdio", `${gateway.url}/mcp`);
    const env = { ...process.env, TRANSOM_TOKEN: token };
    const run = promisify(execFile)(command, args, { env });
    run.child.stdin.end('{"jsonrpc":"2.0","id":1,"method":"initialize","params":{}}\n');
    const { stdout, stderr } = await run;
    assert.equal(JSON.parse(stdout).error.code, 401);
    assert.match(JSON.parse(stdout).error.message, hint);
    assert.match(stderr, hint);
  }
});

test("a socket renews its token and keeps its principal, and a socket or a stream is refused once its token has expired", async (t) => {
  const soon = () => issuer.token("ann", { exp: Date.now() / 1000 + 1.5 });
  const auth = (token) => ({
    type: "auth",
    replyAddress: "auth",
    headers: { authorization: `Bearer ${token}` },
  });
  const answer = () => bus.take(({ address }) => address === "auth");
  const bus = await client(t, gateway);
  bus.write(auth(soon()));
  assert.deepEqual((await answer()).body, { principal: "sub:ann" });
  const { pid } = await bus.call("other", "about");
  await bus.take(({ type }) => type === "renew");
  bus.write(auth(CI));
  assert.equal((await answer()).failureCode, 403);
  const refusal = await until(
    "the token to expire",
    async () => (await bus.ask("other", request(1, "ping"))).error,
  );
  assert.deepEqual([refusal.code, refusal.message], [401, "The token has expired. Get another."]);
  bus.write(auth(issuer.token("ann")));
  assert.equal((await bus.call("other", "about")).pid, pid);

  const own = await session(t, gateway.url, "raw", bearer(soon()));
  const call = own.call("wait", { ms: 4000, value: 1 });
  await assert.rejects((await own.send("GET")).text());
  assert.equal((await call).value, 1);
});

test("a response that is sent between a token's expiry and its renewal is not lost", async (t) => {
  const bus = await client(t, gateway);
  const token = issuer.token("ann", { exp: Date.now() / 1000 + 2 });
  bus.write({ type: "auth", headers: { authorization: `Bearer ${token}` } });
  bus.register("other");
  const call = bus.call("other", "ask");
  const serverRequest = await bus.take(({ body }) => body?.method === "elicitation/create");
  await until(
    "the token to expire",
    async () => (await bus.ask("other", request(1, "ping"))).error,
  );
  bus.send("other", { jsonrpc: "2.0", id: serverRequest.body.id, result: { action: "decline" } });
  assert.deepEqual((await call).answer.result, { action: "decline" });
});

test("an unauthenticated caller gets little memory, few attempts and little time", async (t) => {
  for (const transport of ["raw", "xhr-streaming"]) {
    const large = await client(t, gateway, { transport });
    large.send("raw", toolCall(1, "echo", { text: "x".repeat(300_000) }));
    assert.deepEqual(await large.closed, {
      code: 1009,
      reason: "Send a token first, in a frame of at most 65536 bytes.",
    });

    const known = await client(t, gateway, { transport });
    known.write({
      type: "register",
      address: "mcp.raw",
      headers: { authorization: `Bearer ${issuer.token("cy")}` },
    });
    assert.equal(
      (await known.call("raw", "echo", { text: "x".repeat(300_000) })).args.text.length,
      300_000,
    );
  }
  const guesser = await client(t, gateway);
  for (let i = 0; i < 100; i++) {
    guesser.write(send(request(i, "ping"), { authorization: `Bearer guess-${i}` }));
  }
  assert.deepEqual([(await guesser.closed).code, guesser.frames.length], [1008, 64]);
  assert.match((await silent.closed).reason, /needs a token/);
  await idle;
});
