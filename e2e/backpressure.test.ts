import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { request as httpRequest } from "node:http";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { client, notification, toolCall, TRANSPORTS } from "./support/BusClient";
import { rawServer, scratch, startGateway } from "./support/gateway";
import { liveBytes, liveObjects } from "./support/heap";
import { session } from "./support/HttpClient";
import { tap } from "./support/Tap";
import { ended, settled, until } from "./support/until";

const MB = 1_000_000;
const mcpServers = { raw: rawServer(), other: rawServer(), shared: rawServer({ shared: true }) };

/**
 * Makes the server flood a client, and returns a function that reads how many bytes it has written.
 */
function flood(bus, server, total, bytes = 50_000) {
  const countFile = join(scratch(), "count");
  writeFileSync(countFile, "0");
  bus.send(
    server,
    toolCall("flood", "flood", { count: total / bytes, bytes, countFile }, { progressToken: 1 }),
    "flood",
  );
  return () => Number(readFileSync(countFile, "utf8"));
}

async function stalledReader(t, gateway, server, transport?) {
  const line = await tap(t, gateway);
  const bus = await client(t, line, { transport });
  bus.register(server);
  const { pid } = await bus.call(server, "about");
  line.setReading(false);
  return { bus, line, pid };
}

/** Samples the gateway's resident memory until the server can write no more. */
async function growthWhile(t, gateway, start) {
  const base = gateway.residentMiB();
  const pushed = start();
  let peak = base;
  const total = await settled("the flood to stop", () => {
    peak = Math.max(peak, gateway.residentMiB());
    return pushed();
  });
  t.diagnostic(
    `the server got rid of ${total / MB} MB, and the gateway grew by ${Math.round(peak - base)} MiB`,
  );
  return { total, growth: peak - base };
}

describe("500 MB to a client that has stopped reading", () => {
  for (const transport of TRANSPORTS) {
    test(`pauses the server, over ${transport}`, async (t) => {
      const gateway = await startGateway({ mcpServers }, { plain: true });
      const other = await client(t, gateway);
      await other.call("raw", "echo");
      const { bus } = await stalledReader(t, gateway, "raw", transport);
      t.after(gateway.stop);
      const { total, growth } = await growthWhile(t, gateway, () => flood(bus, "raw", 500 * MB));
      assert.ok(total < 50 * MB, `${total} bytes were taken`);
      assert.ok(growth < 150, `grew by ${growth} MiB`);
      assert.deepEqual((await other.call("raw", "echo", { served: true })).args, { served: true });
    });
  }

  test("ends that client's session, and not the others', where the server is shared", async (t) => {
    const gateway = await startGateway({ mcpServers }, { plain: true });
    const other = await client(t, gateway);
    await other.call("shared", "echo");
    const { bus, line, pid } = await stalledReader(t, gateway, "shared");
    t.after(gateway.stop);
    const { total, growth } = await growthWhile(t, gateway, () => flood(bus, "shared", 500 * MB));
    assert.equal(total, 500 * MB);
    assert.ok(growth < 150, `grew by ${growth} MiB`);
    assert.equal((await other.call("shared", "about")).pid, pid);

    line.setReading(true);
    const { error } = (await bus.take(({ address }) => address === "flood")).body;
    assert.equal(error.code, 503);
    assert.match(error.message, /behind the shared server/);
  });
});

describe("with a small queue", () => {
  let gateway;
  before(async () => {
    gateway = await startGateway({ mcpServers, gateway: { limits: { queueBytes: 256 * 1024 } } });
  });
  after(() => gateway.stop());

  for (const transport of TRANSPORTS) {
    test(`a reader that resumes gets everything, in order, over ${transport}`, async (t) => {
      const { bus, line } = await stalledReader(t, gateway, "raw", transport);
      assert.ok((await settled("the server to be paused", flood(bus, "raw", 30 * MB))) < 30 * MB);
      line.setReading(true);
      await bus.take(({ address }) => address === "flood", 60_000);
      const steps = bus.frames.map(({ body }) => body.params.progress);
      assert.deepEqual(
        steps,
        Array.from({ length: 600 }, (_, i) => i + 1),
      );
    });

    test(`a sender is paused while its server does not read, and loses nothing, over ${transport}`, async (t) => {
      const line = await tap(t, gateway);
      const bus = await client(t, line, { transport });
      const { pid } = await bus.call("raw", "about");
      process.kill(pid, "SIGSTOP");
      const pad = "x".repeat(100_000);

      for (let n = 0; n < 300; n++) {
        bus.send("raw", notification("notifications/x", { n, pad }));
      }
      const seen = bus.ask("raw", toolCall(1, "seen"), 60_000);
      const uploaded = await settled("the upload to stop", () => Math.ceil(line.uploaded() / MB));
      process.kill(pid, "SIGCONT");
      const numbers = (await seen).result.seen.flatMap(
        (text) => /"n":(\d+)/.exec(text)?.slice(1) ?? [],
      );
      assert.deepEqual(
        numbers.map(Number),
        Array.from({ length: 300 }, (_, n) => n),
      );
      assert.ok(uploaded < 20, `${uploaded} MB were taken`);
    });
  }

  test("a server that does not read blocks no other server on the same socket", async (t) => {
    const bus = await client(t, gateway);
    await bus.call("other", "echo");
    const { pid } = await bus.call("raw", "deaf");
    bus.send("raw", toolCall(1, "echo", { pad: "x".repeat(2 * MB) }));
    await assert.rejects(bus.call("raw", "echo"), { code: 429, message: /not reading/ });
    assert.deepEqual((await bus.call("other", "echo", { n: 1 })).args, { n: 1 });
    bus.close();
    await ended(pid);
  });

  test("a socket that is dropped while it is paused still ends its process", async (t) => {
    const bus = await client(t, gateway);
    const { pid } = await bus.call("raw", "deaf");
    for (let n = 0; n < 30; n++) {
      bus.send("raw", toolCall(n, "echo", { pad: "x".repeat(MB) }));
    }
    await settled("the upload to stop", () => Math.ceil(bus.socket.bufferedAmount / MB));
    bus.socket.terminate();
    await ended(pid);
  });

  test("a client that sends and never reads is paused, so its responses do not pile up", async (t) => {
    const bus = await client(t, gateway);
    bus.socket.pause();
    for (let n = 0; n < 600; n++) {
      bus.send("nobody", toolCall("x".repeat(100_000), "echo"));
    }
    assert.ok(
      (await settled("the upload to stop", () => Math.ceil(bus.socket.bufferedAmount / MB))) > 20,
    );
    bus.socket.terminate();
  });
});

describe("after stallSeconds", () => {
  let gateway;
  before(async () => {
    gateway = await startGateway({ mcpServers, gateway: { limits: { stallSeconds: 1 } } });
  });
  after(() => gateway.stop());

  for (const transport of TRANSPORTS) {
    test(`a stalled reader is closed with the reason, over ${transport}`, async (t) => {
      const { bus, line, pid } = await stalledReader(t, gateway, "raw", transport);
      const pushed = flood(bus, "raw", 100 * MB);
      await until("the flood to start", pushed);
      await ended(pid);
      line.setReading(true);
      const { code, reason } = await bus.closed;
      assert.equal(code, 1008);
      assert.match(reason, /stallSeconds/);
    });
  }

  test("a stalled server has its calls failed, and is stopped", async (t) => {
    const bus = await client(t, gateway);
    const { pid } = await bus.call("raw", "deaf");
    await assert.rejects(bus.call("raw", "echo", { pad: "x".repeat(MB) }), {
      code: 504,
      message: /not read its input/,
    });
    await ended(pid);
  });
});

describe("over Streamable HTTP", () => {
  test("a slow reader pauses its server, and one that stalls loses its session", async (t) => {
    const own = await startGateway(
      { mcpServers, gateway: { limits: { stallSeconds: 4 } } },
      { plain: true },
    );
    t.after(own.stop);
    const { url, headers, call, send } = await session(t, own.url, "raw");
    const { pid } = await call("about");
    const countFile = join(scratch(), "count");
    writeFileSync(countFile, "0");
    const base = own.residentMiB();
    const flooding = toolCall(
      1,
      "flood",
      { count: 10_000, bytes: 50_000, countFile },
      { progressToken: 1 },
    );
    const [response] = await once(
      httpRequest(url, { method: "POST", headers }).end(JSON.stringify(flooding)),
      "response",
    );
    t.after(() => response.destroy());
    response.on("error", () => undefined);
    assert.ok(
      (await settled("the server to be paused", () => Number(readFileSync(countFile, "utf8")))) <
        50e6,
    );
    assert.ok(own.residentMiB() - base < 150);
    assert.ok(await (await session(t, own.url, "raw")).call("echo"));
    await until(
      "the session to end",
      async () => (await send("POST", notification("notifications/x"))).status === 404,
    );
    await ended(pid);
  });

  test("requests that wait for their server keep little of their bodies in the heap", async (t) => {
    const own = await startGateway({ mcpServers, gateway: { limits: { queueBytes: 100_000 } } });
    t.after(own.stop);
    const { url, headers, send, call } = await session(t, own.url, "raw");
    await call("deaf");
    const body = JSON.stringify(notification("notifications/x", { pad: "x".repeat(2 * MB) }));
    await send("POST", body);
    const before = liveBytes(own);
    for (let n = 0; n < 40; n++) {
      const waiting = httpRequest(url, { method: "POST", headers, agent: false }).end(body);
      waiting.on("error", () => undefined);
      t.after(() => waiting.destroy());
    }
    await until("the requests to be held", () => liveObjects(own)("McpHttpRequest") >= 40);
    const each = (liveBytes(own) - before) / 40;
    assert.ok(each < 300_000, `${each} bytes for each`);
  });

  test("requests wait while their server does not read, and none is lost", async (t) => {
    const own = await startGateway({ mcpServers, gateway: { limits: { queueBytes: 100_000 } } });
    t.after(own.stop);
    const { send, call } = await session(t, own.url, "raw");
    await call("deaf", { ms: 3000 });
    let accepted = 0;
    const sending = (async () => {
      for (; accepted < 50; accepted++) {
        await send("POST", notification("notifications/x", { pad: "x".repeat(100_000) }));
      }
    })();
    assert.ok((await settled("the requests to be held", () => accepted)) < 20);
    await sending;
    assert.equal(
      (await call("seen")).seen.filter((line) => line.includes("notifications/x")).length,
      50,
    );
  });
});

test("pings are answered, but the responses do not pile up for a peer that does not read", async (t) => {
  const gateway = await startGateway({ mcpServers });
  const bus = await client(t, gateway);
  t.after(gateway.stop);
  bus.socket.ping("hello");
  assert.equal(String((await once(bus.socket, "pong"))[0]), "hello");

  let pongs = 0;
  bus.socket.on("pong", () => pongs++).pause();
  for (let round = 0; round < 30; round++) {
    for (let i = 0; i < 10_000; i++) {
      bus.socket.ping(Buffer.alloc(125));
    }
    await until("the pings to leave", () => bus.socket.bufferedAmount === 0);
  }
  bus.socket.resume();
  await bus.call("raw", "echo");
  assert.ok((await settled("the answers", () => pongs)) < 200_000, `${pongs} answers`);
});
