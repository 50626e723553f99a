import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { startBrowser, startSite } from "./support/browser";
import { client, parley, toolCall } from "./support/BusClient";
import { openConsole, outsideClient, partsOf } from "./support/console";
import { rawServer, scratch, startGateway } from "./support/gateway";
import { libraryPage } from "./support/library";
import { until } from "./support/until";

const audit = join(scratch(), "audit.jsonl");
let browser, site, gateway;

before(async () => {
  site = await startSite();
  [browser, gateway] = await Promise.all([
    startBrowser(),
    startGateway({
      mcpServers: {
        raw: { ...rawServer(), tools: { ask: ["echo"] }, shared: true },
        board: { page: site.origin, tools: { ask: ["*"] } },
      },
      gateway: { origins: [site.origin], audit },
    }),
  ]);
});
after(async () => {
  await browser.close();
  site.stop();
  await gateway.stop();
});

const textOf = (result) => result.content[0].text;

for (const mode of ["legacy", { pin: "2026-07-28" }]) {
  test(`the SDK's client asks its person, with ${JSON.stringify(mode)}`, async (t) => {
    const sdk = new Client(
      { name: "assistant", version: "1" },
      { capabilities: { elicitation: {} }, versionNegotiation: { mode } },
    );
    const answers = [{ action: "decline" }, { action: "accept", content: {} }];
    sdk.setRequestHandler("elicitation/create", ({ params }) => {
      assert.match(params.message, /Tool: echo\nArguments: \{\n {2}"path": "a\\u202eb"\n\}$/);
      return answers.shift();
    });
    await sdk.connect(new StreamableHTTPClientTransport(new URL(`${gateway.url}/mcp`)));
    t.after(() => sdk.close());
    const call = { name: "raw__echo", arguments: { path: "a\u202eb" } };

    const refused = await sdk.callTool(call);
    assert.equal(refused.isError, true);
    assert.match(textOf(refused), /refused it in this client/);
    assert.deepEqual((await sdk.callTool(call)).args, call.arguments);
  });
}

test("the publishing page is asked about its own tools, and about no others", async (t) => {
  const page = await libraryPage(t, browser, site);
  await page.evaluate(async (url) => {
    const { publishTools } = await import("/transom/tools.js");
    const approve = (request, { signal }) => {
      window.asked = { ...request, signal };
      const { answer } = JSON.parse(request.arguments);
      return answer ?? new Promise(() => undefined);
    };
    const tools = [{ name: "clear", execute: () => "Cleared." }];
    window.published = publishTools("board", tools, { gateway: url, approve });
  }, gateway.url);
  await page.waitForFunction(() => published.state === "published");
  const sdk = await outsideClient(t, `${gateway.url}/mcp/board`);
  const clear = async (answer?, options?) =>
    textOf(await sdk.callTool({ name: "clear", arguments: { answer } }, options));

  assert.match(await clear("yes"), /refused it in the page/);
  assert.equal(await clear(true), "Cleared.");
  assert.equal(await clear("session"), "Cleared.");

  const cancel = new AbortController();
  const cancelled = assert.rejects(clear(undefined, { signal: cancel.signal }));
  await page.waitForFunction(() => asked.arguments === "{}");
  cancel.abort();
  await cancelled;
  await page.waitForFunction(() => asked.signal.aborted);

  const bus = await client(t, gateway, { origin: site.origin });
  bus.write({ type: "register", address: "watch.approvals" });
  assert.equal((await bus.take((frame) => frame.type === "err")).failureCode, 403);
  const unasked = await bus.call("raw", "echo");
  assert.ok(textOf(unasked).endsWith(`in the console at ${gateway.url}/#view=approvals`));
});

test("two tabs of the console show a waiting call, and either decides it", async (t) => {
  const first = await openConsole(t, browser, gateway, { view: "approvals" });
  await first.sees("No call is waiting");
  const second = partsOf(await first.page.context().newPage());
  await second.page.goto(`${gateway.url}/`);
  const bus = await client(t, gateway, { origin: site.origin });
  const sdk = await outsideClient(t, `${gateway.url}/mcp/raw`);
  const notices = [];

  const allowed = sdk.callTool(
    { name: "echo", arguments: { n: 1 } },
    { onprogress: ({ message }) => notices.push(message) },
  );
  await second.sees("1 call waits for your approval");
  await until("the title", async () => (await second.page.title()).startsWith("(1) Approval"));
  await second.page.getByRole("link", { name: "Review" }).click();
  await second.button("Allow for the session").click();
  assert.deepEqual((await allowed).args, { n: 1 });
  assert.ok(notices[0].endsWith(`in the console at ${gateway.url}/#view=approvals`));
  await first.sees("No call is waiting");
  assert.deepEqual((await sdk.callTool({ name: "echo", arguments: { n: 1 } })).args, { n: 1 });

  const exact = JSON.stringify(toolCall(1, "echo", { n: 0, html: "<b>\u200b</b>" }));
  const refused = bus.ask("raw", exact.replace('"n":0', '"n":9007199254740993.10'));
  await first.sees(site.origin);
  assert.equal(
    await first.page.locator(".approval pre").textContent(),
    '{\n  "n": 9007199254740993.10,\n  "html": "<b>\\u200b</b>"\n}',
  );
  await first.button("Refuse").click();
  assert.equal((await refused).result.isError, true);

  const inParley = bus.ask("raw", parley("echo", { n: 2 }));
  await first.sees('"n": 2');
  await first.button("Allow once").click();
  assert.deepEqual((await inParley).payload.args, { n: 2 });
  await until("the audit log", () =>
    /"tool":"echo","decision":"once","by":"local","via":"console"/.test(
      readFileSync(audit, "utf8"),
    ),
  );
});
