import assert from "node:assert/strict";
import { once } from "node:events";
import { request as httpRequest } from "node:http";
import { after, before, test } from "node:test";
import { client, parley, request } from "./support/BusClient";
import { rawServer, startGateway } from "./support/gateway";

const APP = "http://localhost:3000";
const SUB = "https://a.b.app.localhost";
const UPGRADE = {
  Connection: "Upgrade",
  Upgrade: "websocket",
  "Sec-WebSocket-Version": "13",
  "Sec-WebSocket-Key": Buffer.alloc(16).toString("base64"),
};
const GUARDED = [
  ["GET", "/eventbus/info", {}, 200],
  ["GET", "/eventbus/websocket", UPGRADE, 101],
  ["GET", "/eventbus/0/a/websocket", UPGRADE, 101],
  ["POST", "/eventbus/0/ID/xhr", {}, 200],
  ["POST", "/eventbus/0/ID/xhr_streaming", {}, 200],
  ["POST", "/eventbus/0/none/xhr_send", {}, 404],
  ["OPTIONS", "/eventbus/0/none/xhr_send", {}, 204],
  ["GET", "/frame/open", {}, 200],
  ["GET", "/", {}, 200],
];
let gateway;
let sessions = 0;

before(async () => {
  gateway = await startGateway({
    mcpServers: {
      open: rawServer(),
      narrow: rawServer({ origins: [SUB, "http://localhost:4000"] }),
    },
    gateway: { origins: ["HTTP://LocalHost:3000/", "https://*.app.localhost:443"] },
  });
});
after(() => gateway.stop());

async function head(method, path, headers = {}) {
  const sent = httpRequest(gateway.url, {
    method,
    path: path.replace("ID", `s${++sessions}`),
    headers,
    agent: false,
  }).end();
  const [response] = await Promise.race([once(sent, "response"), once(sent, "upgrade")]);
  response.socket.destroy();
  return response;
}

test("every guarded route accepts its own origin, allowed origins and no Origin, and refuses others", async () => {
  const foreign = [
    "null",
    "",
    "http://localhost:3001",
    "https://localhost:3000",
    "http://localhost:3000.other.localhost",
    "https://app.localhost",
    "https://xapp.localhost",
    "https://a.app.localhost:8443",
    "https://other.localhost/.app.localhost",
    `http://localhost:${gateway.port}`,
    [APP, "http://localhost:3001"],
  ];
  for (const [method, path, headers, status] of GUARDED) {
    for (const origin of [{}, { Origin: gateway.url }, { Origin: APP }, { Origin: SUB }]) {
      assert.equal(
        (await head(method, path, { ...headers, ...origin })).statusCode,
        status,
        `${path} ${origin.Origin}`,
      );
    }
    for (const Origin of foreign) {
      const response = await head(method, path, { ...headers, Origin });
      assert.equal(response.statusCode, 403, `${path} ${Origin}`);
      assert.equal(response.headers["access-control-allow-origin"], undefined);
    }
  }
  assert.match(gateway.output(), /The origin http:\/\/localhost:3001 may not.*--origin/);
});

test("a foreign Host is refused on every route", async () => {
  for (const [method, path, headers] of [
    ...GUARDED,
    ["GET", "/transom.js", {}],
    ["GET", "/healthz", {}],
  ]) {
    for (const name of ["rebound.localhost", "127.0.0.1.localhost", "localhost.localhost"]) {
      const Host = `${name}:${gateway.port}`;
      assert.equal(
        (await head(method, path, { ...headers, Host, Origin: `http://${Host}` })).statusCode,
        403,
        path,
      );
    }
  }
  assert.equal((await head("GET", "/", { Host: `LOCALHOST:${gateway.port}` })).statusCode, 200);
});

test("the library and the health routes are public, and no other file of the jar is", async () => {
  const library = await head("GET", "/transom.js", { Origin: "null" });
  assert.deepEqual(
    [library.statusCode, library.headers["access-control-allow-origin"]],
    [200, "*"],
  );
  assert.match(library.headers["content-type"], /javascript/);
  assert.equal((await head("GET", "/readyz", { Origin: "null" })).statusCode, 200);
  for (const path of [
    "/transom/../../frame.html",
    "/transom/..%2f..%2fframe.html",
    "/transom/nothing.js",
    "/frame/nobody",
  ]) {
    assert.equal((await head("GET", path)).statusCode, 404, path);
  }
  assert.equal((await head("GET", "/frame/%zz")).statusCode, 400);
  assert.equal((await head("GET", "/frame/open?dialect=other")).statusCode, 400);
});

test("the SockJS transports that hide the origin are disabled", async () => {
  for (const path of ["0/a/jsonp?c=f", "0/a/htmlfile?c=f", "0/a/eventsource", "iframe.html"]) {
    assert.equal((await head("GET", `/eventbus/${path}`)).statusCode, 404, path);
  }
});

test("an xhr session serves only the origin that opened it", async () => {
  const post = (route, Origin, body?) =>
    fetch(`${gateway.url}/eventbus/0/mine/${route}`, { method: "POST", headers: { Origin }, body });
  assert.equal(await (await post("xhr", APP)).text(), "o\n");
  assert.equal((await post("xhr", SUB)).status, 404);
  assert.equal((await post("xhr_send", SUB, "[]")).status, 404);
  assert.equal((await post("xhr_send", APP, "[]")).status, 204);
  await post("xhr_send", APP, "[1]");
  assert.match(await (await post("xhr", APP)).text(), /^c\[1007,/);
});

test("a server's origins narrow the gateway's, whatever an envelope claims", async (t) => {
  const ping = async (origin) =>
    (await (await client(t, gateway, { origin })).ask("narrow", request(1, "ping"))).error?.code;
  assert.deepEqual(
    [await ping(SUB), await ping(undefined), await ping(APP)],
    [undefined, undefined, 403],
  );
  const bus = await client(t, gateway, { origin: APP });
  assert.equal(
    (await bus.ask("narrow", parley("ping", {}, { _origin: SUB }))).error.code,
    "ERR_SECURITY_UNAUTHORIZED",
  );
  const policy = (await head("GET", "/frame/narrow")).headers["content-security-policy"];
  assert.equal(policy.split("frame-ancestors ")[1], `'self' ${SUB}`);
});

test("only the gateway's own page may declare a parent origin, once, and then has only that origin's permissions", async (t) => {
  const state = (bus, server, origin) =>
    bus.write({ type: "parent", address: `mcp.${server}`, headers: { origin } });
  const refused = async (bus) =>
    assert.equal((await bus.take(({ type }) => type === "err")).failureCode, 403);

  for (const origin of [APP, undefined]) {
    const page = await client(t, gateway, { origin });
    state(page, "narrow", SUB);
    await refused(page);
  }

  const frame = await client(t, gateway, { origin: gateway.url });
  state(frame, "open", SUB);
  assert.deepEqual((await frame.ask("open", request(1, "ping"))).result, {});
  state(frame, "narrow", SUB);
  await refused(frame);
  assert.equal((await frame.ask("narrow", request(1, "ping"))).error.code, 403);

  for (const origin of [APP, "null", "*", undefined]) {
    const untrusted = await client(t, gateway, { origin: gateway.url });
    untrusted.register("narrow");
    state(untrusted, "narrow", origin);
    untrusted.send("narrow", request(1, "ping"));
    await refused(untrusted);
    assert.equal((await untrusted.closed).code, 1008);
    assert.deepEqual(untrusted.frames, []);
  }
});
