// A declared page with the jar, whose SQLite is a native library. DeclaredPagesTest has the rest.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { request } from "./support/BusClient";
import { rawServer, runJar, scratch, startGateway, writeConfig } from "./support/gateway";
import { session } from "./support/HttpClient";
import { publishProcess } from "./support/publisher";

const ORIGIN = "http://127.0.0.1:1";
const CONFIG = { mcpServers: { board: { page: `${ORIGIN}/board` } } };

async function allTools(client, cursor?) {
  const { tools, nextCursor } = (await client.ask(request(1, "tools/list", { cursor }))).result;
  return nextCursor ? [...tools, ...(await allTools(client, nextCursor))] : tools;
}

test("a declared page's tools are listed after a restart", async (t) => {
  const env = { TRANSOM_HOME: join(scratch(), "new hôme") };
  const first = await startGateway(CONFIG, { env });
  t.after(first.stop);
  const early = await session(t, first.url, "board");
  await publishProcess(t, first, "board", rawServer(), ORIGIN);
  const tools = await allTools(early);
  assert.ok(tools.length > 0);
  await first.stop();

  const second = await startGateway(CONFIG, { env });
  t.after(second.stop);
  const late = await session(t, second.url, "board");
  assert.deepEqual(await allTools(late), tools);
  await second.stop();

  const check = () => runJar(["check", "--config", writeConfig(CONFIG)], env);
  assert.match(check().stdout, /^board: a page, which last had .*echo/);
  writeFileSync(join(env.TRANSOM_HOME, "store.db"), "This is no database. ".repeat(100));
  const { status, stderr } = check();
  assert.equal(status, 2);
  assert.match(stderr, /store\.db: the store is damaged/);
});
