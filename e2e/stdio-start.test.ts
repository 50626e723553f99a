// `transom stdio` with serve's options. The tests run at once, so that their waits of 10 s overlap.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, statSync, symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { basename, dirname, join } from "node:path";
import { describe, test } from "node:test";
import { gatewayPlace } from "./support/assistant";
import { rawServer, scratch, writeConfig } from "./support/gateway";
import { publishProcess } from "./support/publisher";
import { isRunning, until } from "./support/until";

const [APP, OTHER] = ["http://localhost:1", "http://localhost:2"];

describe("transom stdio with serve's options", { concurrency: true }, () => {
  test("assistants share one gateway, which outlives its starter, is replaced, and ends after the last", async (t) => {
    const place = await gatewayPlace(t);
    const config = writeConfig({ mcpServers: { a: rawServer(), b: rawServer() } });
    const link = join(scratch(), "link.json");
    symlinkSync(config, link);
    const both = [
      place.stdio(["--config", basename(config), "--publisher", APP, "--publisher", OTHER], {
        cwd: dirname(config),
      }),
      place.stdio(["--publisher", `${OTHER}/`, "--publisher", APP, "--config", link]),
    ];
    await Promise.all(both.map((assistant) => assistant.initialize()));
    const first = await place.pid();
    assert.deepEqual(place.pids(), [first]);
    assert.equal(statSync(place.logFile).mode & 0o777, 0o600);

    const starter = both.find((assistant) => assistant.stderr().includes(place.logFile));
    const other = both.find((assistant) => assistant !== starter);
    await starter.kill();
    assert.deepEqual(await other.servers(), ["a", "b"]);
    assert.ok(isRunning(first));

    process.kill(first, "SIGKILL");
    await other.take((message) => message.method === "notifications/tools/list_changed");
    assert.deepEqual(await other.servers(), ["a", "b"]);
    const second = await place.pid(1);

    await publishProcess(t, place, "board", rawServer(), APP);
    const left = Date.now();
    await other.kill();
    await until("the gateway to end", () => !isRunning(second), 30_000);
    assert.ok(Date.now() - left >= 10_000);
    assert.match(place.log(), /no caller for 10 s/);
    assert.doesNotMatch(place.log(), / (WARN|ERROR) /);
  });

  test("a gateway that cannot start gives the cause and serve's exit code", async (t) => {
    const place = await gatewayPlace(t);
    const typo = await place.stdio(["--config", writeConfig({ gateway: { origin: [] } })]).closed;
    assert.equal(typo.code, 2);
    assert.match(typo.stderr, /^transom: .*config\.json:3:5: gateway\.origin: .*"origins"\?\n$/);

    const program = createServer((_, response) => response.end("hello"));
    await once(program.listen(Number(place.port), "127.0.0.1"), "listening");
    t.after(() => program.close());
    const taken = await place.stdio([]).closed;
    assert.equal(taken.code, 3);
    assert.match(taken.stderr, /^transom: Cannot listen on port.*another program has it.*--port/);
  });
});
