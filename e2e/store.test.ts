// A store that fails, with the jar. The tests in the packages store and credential have the rest.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { test } from "node:test";
import { toolCall } from "./support/BusClient";
import { rawServer, scratch, startGateway } from "./support/gateway";
import { session } from "./support/HttpClient";
import { callCredentials } from "./support/oauthSignIn";
import { until } from "./support/until";

const DAMAGE = "This is no database. ".repeat(100);
const PONG = { content: [{ type: "text", text: "pong" }] };

/** Starts a remote server that needs no sign-in, and returns its URL. */
async function startOpenServer(t) {
  const results = {
    initialize: { protocolVersion: "2025-11-25", capabilities: { tools: {} } },
    "tools/list": { tools: [{ name: "ping", inputSchema: { type: "object" } }] },
    "tools/call": PONG,
  };
  const server = createServer(async (request, response) => {
    const { id, method } = request.method === "POST" ? await json(request) : {};
    if (!results[method]) {
      return response.writeHead(method && id === undefined ? 202 : 405).end();
    }
    response.writeHead(200, { "Content-Type": "application/json" });
    response.end(JSON.stringify({ jsonrpc: "2.0", id, result: results[method] }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}/mcp`;
}

test("a damaged store is named and left alone, and stops only what needs it", async (t) => {
  const home = scratch();
  const file = join(home, "store.db");
  writeFileSync(file, DAMAGE);
  const mcpServers = {
    open: { url: await startOpenServer(t) },
    keyed: rawServer({ env: { KEY: "${input:key}" } }),
  };
  const inputs = [{ id: "key", type: "promptString" }];
  const gateway = await startGateway({ mcpServers, inputs }, { env: { TRANSOM_HOME: home } });
  t.after(gateway.stop);
  const save = () => callCredentials(gateway, "PUT", "/keyed", { body: { inputs: { key: "k" } } });

  const client = await session(t, gateway.url, "open");
  assert.deepEqual((await client.ask(toolCall(1, "ping"))).result, PONG);
  await assert.rejects(save, ({ message }) => {
    assert.match(message, /503: .*store is damaged/);
    return !message.includes(home);
  });
  await until("the log to name the file", () =>
    gateway.output().includes(`${file}: the store is damaged`),
  );
  assert.equal(readFileSync(file, "utf8"), DAMAGE);

  rmSync(file);
  assert.equal((await save()).state, "saved");
});
