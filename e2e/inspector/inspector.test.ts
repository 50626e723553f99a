// The official inspector's command line, against a frame that Chromium publishes. bin/test-inspector runs it.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { join } from "node:path";
import { after, test } from "node:test";
import { promisify } from "node:util";
import { node22 } from "../scripts/separatePackages.js";
import { childOf, frameSites, textOf } from "../support/frames";
import { jarCommand, scratch, startGateway, writeConfig } from "../support/gateway";

const here = import.meta.dirname;
let gateway;
const all = frameSites(
  async () => (gateway = await startGateway({ gateway: { publishers: [all.host.origin] } })),
);
after(() => gateway.stop());

/** Runs `mcp-inspector --cli ...args` with an empty home, and returns the JSON that it prints. */
async function inspect(...args) {
  const command = [join(here, "node_modules/.bin/mcp-inspector"), "--cli", ...args];
  const options = { env: { PATH: process.env.PATH, HOME: scratch() }, timeout: 60_000 };
  return JSON.parse((await promisify(execFile)(node22(here), command, options)).stdout);
}

test("the inspector lists and calls a published frame's tool", async (t) => {
  const page = await all.open(t);
  const url = await page.evaluate(
    async ([base, child]) => {
      const { connect, openFrame } = await import(`${base}/transom.js`);
      return (await (await connect(base)).publish("sums", await openFrame(child))).url;
    },
    [gateway.url, all.own()],
  );
  const overHttp = (to, era) => [to, "--transport", "http", "--protocol-era", era];
  const config = writeConfig({ mcpServers: { sums: jarCommand("stdio", url) } });

  for (const [title, name, target] of [
    ["over HTTP, with a session", "add", overHttp(url, "legacy")],
    ["over HTTP, with none", "add", overHttp(url, "modern")],
    ["in the catalog", "sums__add", [`${gateway.url}/mcp`]],
    ["through transom stdio", "add", ["--config", config, "--server", "sums"]],
  ]) {
    await t.test(title, async () => {
      const { tools } = await inspect(...target, "--method", "tools/list");
      assert.deepEqual(tools.find((tool) => tool.name === name).inputSchema.required, ["a", "b"]);

      const call = ["--method", "tools/call", "--tool-name", name, "--tool-arg", "a=2", "b=40"];
      assert.equal(textOf(await inspect(...target, ...call)), "42");
      assert.deepEqual(await childOf(page).evaluate("calls.splice(0)"), ["add"]);
    });
  }
});
