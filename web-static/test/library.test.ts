// The library in Node, which needs no browser: its checks of arguments, and its use of the bus.
import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { WebSocket } from "ws";
import { connect } from "../dist/library/transom.js";
import { originAllowlist } from "../src/core/origins";
import { notification, request, toolCall } from "../../e2e/support/BusClient";
import { rawServer, startGateway } from "../../e2e/support/gateway";
import { session } from "../../e2e/support/HttpClient";
import { ended, until } from "../../e2e/support/until";

// Node 20 has none of its own.
globalThis.WebSocket ??= WebSocket;

let gateway;
before(async () => (gateway = await startGateway({ mcpServers: { raw: rawServer() } })));
after(() => gateway.stop());

describe("an origin allowlist", () => {
  const allowed = (list, ...origins) => origins.filter(originAllowlist(list));

  test("matches a whole origin: its scheme, its host and its port", () => {
    const others = ["https://localhost:3000", "http://localhost:30001", "http://a.localhost:3000"];
    assert.deepEqual(allowed(["http://LOCALHOST:3000/"], "http://localhost:3000", ...others), [
      "http://localhost:3000",
    ]);
  });

  test("matches the subdomains of a wildcard pattern, and no other hosts", () => {
    const below = ["https://a.app.localhost", "https://a.b.app.localhost"];
    const others = [
      "https://app.localhost",
      "https://myapp.localhost",
      "http://a.app.localhost",
      "https://a.app.localhost:8443",
      "https://a.app.localhost.other.localhost",
    ];
    assert.deepEqual(allowed(["https://*.app.localhost"], ...below, ...others), below);
  });

  test("matches every page that has an origin when it is a star", () => {
    assert.deepEqual(allowed(["*"], "http://localhost:1", "null"), ["http://localhost:1"]);
  });

  test("is refused when it is missing or has an invalid entry", () => {
    for (const list of [undefined, [], "http://localhost"]) {
      assert.throws(() => originAllowlist(list), { code: 400, message: /Name the origins/ });
    }
    for (const written of ["localhost", "localhost:3000", "http://localhost/app", "null"]) {
      assert.throws(() => originAllowlist([written]), { code: 400, message: /is not an origin/ });
    }
  });
});

async function connected(t) {
  const own = await connect(gateway.url);
  t.after(() => own.close());
  return own;
}

/**
 * Starts a transport to the raw server, and returns a function that waits for a request's response.
 */
async function started(transport) {
  const heard = [];
  transport.onmessage = (message) => heard.push(message);
  await transport.start();
  return async (message) => {
    await transport.send(message);
    return until("the answer", () => heard.find(({ id }) => id === message.id));
  };
}

test("a gateway's URL must be http or https", async () => {
  await assert.rejects(connect(gateway.url.replace("http", "ws")), { code: 400 });
});

test("a transport is started once, before it is used, and not after it has closed", async (t) => {
  const transport = (await connected(t)).transport("raw");
  await assert.rejects(transport.send(request(1, "ping")), /has not been started/);
  await transport.start();
  await assert.rejects(transport.start(), /only once/);
  await transport.close();
  await transport.close();
  await assert.rejects(transport.send(request(1, "ping")), /is closed/);
});

test("a message with no JSON form is refused, and the session continues", async (t) => {
  const transport = (await connected(t)).transport("raw");
  const ask = await started(transport);
  await assert.rejects(transport.send(toolCall(1, "echo", { n: 1n })), /BigInt|JSON/);
  assert.deepEqual((await ask(toolCall(1, "echo", { n: 1 }))).result.args, { n: 1 });
});

test("closing the gateway fails the calls in flight, and ends their process", async (t) => {
  const own = await connected(t);
  const ask = await started(own.transport("raw"));
  const { pid } = (await ask(toolCall(1, "about"))).result;
  const hanging = ask(toolCall(2, "hang"));
  await ask(request(3, "ping"));
  own.close();
  assert.equal((await hanging).error.code, 502);
  await ended(pid);
  await assert.rejects(own.transport("raw").start(), /was closed/);
});

describe("a published transport", () => {
  /** A server with no SDK. `tools` has the result of each call, or throws as a broken `send` does. */
  function server(tools = {}) {
    const transport = {
      closed: false,
      start: async () => undefined,
      close: async () => void (transport.closed = true),
      async send({ id, method, params }) {
        const initResult = { ...params, capabilities: { tools: {} }, serverInfo: { name: "own" } };
        const listed = Object.keys(tools).map((name) => ({ name, inputSchema: {} }));
        const fixed = { initialize: initResult, "tools/list": { tools: listed } };
        const result = fixed[method] ?? tools[params?.name]?.();
        if (id !== undefined) {
          transport.onmessage({ jsonrpc: "2.0", id, result });
        }
      },
    };
    return transport;
  }

  test("fails a call that it cannot accept or cannot answer in JSON, and continues", async (t) => {
    const transport = server({
      broken: () => assert.fail("It broke."),
      odd: () => (transport.onmessage(notification("x/odd", { n: 1n })), { n: 1n }),
      fine: () => ({ n: 1 }),
    });
    await (await connected(t)).publish("own", transport);
    const { ask, call } = await session(t, gateway.url, "own");
    assert.match((await ask(toolCall(1, "broken"))).error.message, /It broke/);
    assert.match((await ask(toolCall(2, "odd"))).error.message, /no JSON form/);
    assert.deepEqual(await call("fine"), { n: 1 });
  });

  test("is closed when the gateway refuses its origins, or has been closed", async (t) => {
    const own = await connected(t);
    const [first, second] = [server(), server()];
    await assert.rejects(own.publish("a", first, { origins: ["localhost"] }), /not an origin/);
    own.close();
    await assert.rejects(own.publish("b", second), /was closed/);
    assert.deepEqual([first.closed, second.closed], [true, true]);
  });

  for (const reconnect of [false, true]) {
    test(`is refused promptly if anything closes while it starts, with reconnect: ${reconnect}`, async () => {
      const closers = [(own) => own.close(), (_, transport) => transport.onclose()];
      const starts = [async () => undefined, () => new Promise(() => undefined)];
      for (const close of closers) {
        for (const start of starts) {
          for (const turns of [0, 1, 2, 3, 5, 8]) {
            const own = await connect(gateway.url, { reconnect });
            const transport = { ...server(), start };
            const publishing = own.publish("brief", transport);
            for (let turn = 0; turn < turns; turn++) {
              await null;
            }
            close(own, transport);
            await assert.rejects(publishing, { code: 502, message: /closed/ });
            own.close();
          }
        }
      }
    });

    test(`a transport's start is refused if the gateway closes at once, with reconnect: ${reconnect}`, async () => {
      const own = await connect(gateway.url, { reconnect });
      const starting = [own.transport("raw").start(), own.transport("raw").start()];
      own.close();
      await Promise.all(starting.map((start) => assert.rejects(start, /closed/)));
    });
  }

  test("cannot be published again until it is withdrawn", async (t) => {
    const own = await connected(t);
    const transport = own.transport("raw");
    const publication = await own.publish("once", transport);
    await assert.rejects(own.publish("twice", transport), /already published/);
    publication.close();
    assert.equal(await publication.closed, undefined);
    await own.publish("twice", transport);
  });
});
