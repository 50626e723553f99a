import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { session } from "./support/HttpClient";
import {
  jarCommand,
  officialServer,
  rawServer,
  runJar,
  scratch,
  startGateway,
  writeConfig,
} from "./support/gateway";
import { until } from "./support/until";

test("check lists each server's tools, or says why it failed", () => {
  const mcpServers = {
    files: {
      ...officialServer("filesystem", scratch()),
      tools: { allow: ["read_*"], deny: ["*media*", "*s"] },
    },
    missing: { command: "no-such-command" },
    asks: rawServer({}, "${input:api-key}"),
  };
  const { status, stdout } = runJar([
    "check",
    "--config",
    writeConfig({ mcpServers, inputs: [{ id: "api-key" }] }),
  ]);
  const lines = stdout.trim().split("\n");
  assert.equal(status, 1);
  assert.equal(lines[0], "files: read_file, read_text_file");
  assert.match(lines[1], /^missing: FAILED.*command was not found/);
  assert.match(lines[2], /^asks: not started.*TRANSOM_INPUT_API_KEY.*transom login asks$/);
  assert.match(lines[3], /^The config is valid, but 1 of 3 servers failed/);
});

test("an invalid argument or config stops the start, with one line that says how to fix it", async (t) => {
  const running = await startGateway({});
  t.after(running.stop);
  const home = scratch();
  writeFileSync(join(home, "key"), "{}");
  const asks = writeConfig({
    mcpServers: { a: rawServer({}, "${input:a}") },
    inputs: [{ id: "a" }],
  });
  for (const [args, message, code = 2] of [
    [
      ["--config", writeConfig({ gateway: { origin: [] } })],
      /config\.json:3:5: gateway\.origin: .*"origins"\?/,
    ],
    [["--port", running.port], /Cannot listen on port.*another program has it.*--port/, 3],
    [["--port", "70000"], /--port must be/],
    [["--origin", "localhost:3000"], /not an origin/],
    [["--port", "0", "--config", asks], /key is damaged/],
  ]) {
    const { status, stderr } = runJar(["serve", ...args], { TRANSOM_HOME: home });
    assert.equal(status, code);
    assert.match(stderr, /^transom: .*\n$/);
    assert.match(stderr, message);
  }
});

test("with the JSON log format, the gateway prints only JSON, one entry a line", async (t) => {
  const noisy = ["-e", 'console.error(`say "é"`)'];
  const { command, args } = jarCommand("serve", "--port", "0", "--", process.execPath, ...noisy);
  const env = { ...process.env, TRANSOM_LOG_FORMAT: "json", TRANSOM_LOG_LEVEL: "debug" };
  const gateway = spawn(command, args, { env });
  t.after(() => gateway.kill());
  const stdout = text(gateway.stdout);
  const entries = [];
  createInterface(gateway.stderr).on("line", (line) => entries.push(JSON.parse(line)));
  const logged = (pattern) =>
    until(`${pattern} in the log`, () => entries.find((e) => pattern.test(e.message)), 60_000);

  const url = (await logged(/listening on/)).message.split(" ").at(-1);
  await session(t, url, "default");
  const { time, ...said } = await logged(/say/);
  assert.deepEqual(said, { v: 1, level: "info", logger: "server", message: '[default] say "é"' });
  assert.ok(Date.parse(time) > 0);
  assert.equal((await logged(/^Started .* as process \d+/)).level, "debug");

  gateway.kill();
  assert.deepEqual(await once(gateway, "close"), [143, null]);
  assert.equal(await stdout, "");
});
