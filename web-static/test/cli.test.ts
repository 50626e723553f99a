import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import {
  officialServer,
  rawServer,
  runJar,
  scratch,
  startGateway,
  writeConfig,
} from "./support/gateway";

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
  assert.match(lines[2], /^asks: not started.*TRANSOM_INPUT_API_KEY/);
});

test("a mistake stops the start with one line that says how to mend it", async (t) => {
  const running = await startGateway({});
  t.after(running.stop);
  const home = scratch();
  writeFileSync(join(home, "key"), "{}");
  const asks = writeConfig({
    mcpServers: { a: rawServer({}, "${input:a}") },
    inputs: [{ id: "a" }],
  });
  for (const [args, message] of [
    [
      ["--config", writeConfig({ gateway: { origin: [] } })],
      /config\.json:3:5: gateway\.origin: .*"origins"\?/,
    ],
    [["--port", running.port], /Cannot listen on port.*--port/],
    [["--port", "70000"], /--port must be/],
    [["--origin", "localhost:3000"], /not an origin/],
    [["--port", "0", "--config", asks], /key is damaged/],
  ]) {
    const { status, stderr } = runJar(["serve", ...args], { TRANSOM_HOME: home });
    assert.equal(status, 2);
    assert.match(stderr, /^transom: .*\n$/);
    assert.match(stderr, message);
  }
});
