// Another client's file, served as it is. The Java tests have each format's keys.
import assert from "node:assert/strict";
import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { toolCall } from "./support/BusClient";
import { rawServer, scratch, startJar } from "./support/gateway";
import { session } from "./support/HttpClient";
import { until } from "./support/until";

const table = (name, entry) =>
  [
    `[mcp_servers.${name}]`,
    ...Object.entries(entry).map(([key, value]) => `${key} = ${JSON.stringify(value)}`),
    "",
  ].join("\n");

test("Codex's file is served without the gateway's own entry, and is reloaded", async (t) => {
  const file = join(scratch(), "config.toml");
  writeFileSync(
    file,
    table("transom", { command: "transom", args: ["stdio", "--config", file] }) +
      table("raw", rawServer({ env_vars: ["API_KEY"] })),
  );
  const gateway = await startJar(["serve", "--port", "0", "--config", file], { API_KEY: "k" });
  t.after(gateway.stop);
  assert.match(gateway.output(), /\[transom\] is skipped: it leads back/);
  const catalog = await session(t, gateway.url, undefined);
  assert.equal((await catalog.call("raw__about")).env.API_KEY, "k");

  appendFileSync(file, table("hasty", rawServer({ tool_timeout_sec: 0.05, shared: true })));
  await until("the change", () => gateway.output().includes("The changed config is applied"));
  const hasty = await session(t, gateway.url, "hasty");
  const { error } = await hasty.ask(toolCall(1, "hang"));
  assert.equal(error.code, 504);
  assert.match(error.message, /0\.05 s.*the timeout in its entry/);
});
