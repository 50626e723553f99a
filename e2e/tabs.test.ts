import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { ToolListChangedNotificationSchema } from "@modelcontextprotocol/sdk/types.js";
import { openPage, startBrowser, startSite } from "./support/browser";
import { startGateway } from "./support/gateway";
import { textOf } from "./support/publisher";
import { sessionless } from "./support/sessionless";
import { until } from "./support/until";

let browser, site, gateway;

before(async () => {
  site = await startSite();
  [browser, gateway] = await Promise.all([
    startBrowser(),
    startGateway({ gateway: { publishers: [site.origin] } }),
  ]);
});
after(async () => {
  await browser.close();
  site.stop();
  await gateway.stop();
});

/** Does what the app's script would. A page that has loaded publishes nothing until then. */
const start = (page, title) =>
  page.evaluate(
    async ([gateway, title]) => {
      document.title = title;
      const { publishTools } = await import("/transom/tools.js");
      const where = { name: "where", description: "", execute: () => ({ title: document.title }) };
      publishTools("board", [where], { gateway });
    },
    [gateway.url, title],
  );

/** A client of the catalog, which knows the tools that it was last told of. */
async function assistant(t) {
  const client = new Client({ name: "assistant", version: "1" });
  let names = [];
  const list = async () => void (names = (await client.listTools()).tools.map(({ name }) => name));
  client.setNotificationHandler(ToolListChangedNotificationSchema, list);
  await client.connect(new StreamableHTTPClientTransport(new URL(`${gateway.url}/mcp`)));
  t.after(() => client.close());
  await list();
  return {
    lists: (...tools) =>
      until(`${tools}`, () => `${names}` === `${tools.map((name) => `board__${name}`)}`),
    call: (name, args = {}) => client.callTool({ name: `board__${name}`, arguments: args }),
  };
}

const tabsOf = async (client) => JSON.parse(textOf(await client.call("transom_list_tabs"))).tabs;
const titleAt = async (client) => (await client.call("where")).structuredContent.title;
const hasLeft = (client) =>
  until("the tab to leave", async () =>
    (await tabsOf(client)).some((tab) => tab.connected === false),
  );

test("a session stays with its tab across a reload and a navigation, and is told when it must move", async (t) => {
  const session = await assistant(t);
  const first = await openPage(t, browser, `${site.origin}/blank?first`);
  await start(first, "First");
  await session.lists("where");
  assert.equal(await titleAt(session), "First");

  await first.reload();
  await hasLeft(session);
  let waiting = titleAt(session);
  await start(first, "Reloaded");
  assert.equal(await waiting, "Reloaded");

  const second = await first.context().newPage();
  await second.goto(`${site.origin}/blank?second`);
  await start(second, "Second");
  await session.lists("where", "transom_list_tabs", "transom_use_tab");
  await first.goto(`${site.origin}/blank?next`);
  await hasLeft(session);
  waiting = titleAt(session);
  await start(first, "Next");
  assert.equal(await waiting, "Next");

  await second.evaluate(() => void (document.title = 'A "new" <b>title</b>'));
  await until("the new title", async () => (await tabsOf(session))[0].title.includes("new"));
  const tabs = await tabsOf(session);
  assert.deepEqual(
    tabs.map(({ title, url, current }) => [title, url, current]),
    [
      ['A "new" <b>title</b>', `${site.origin}/blank?second`, false],
      ["Next", `${site.origin}/blank?next`, true],
    ],
  );
  const stateless = sessionless(t, gateway.url, "board");
  await stateless.call("transom_use_tab", { id: tabs[0].id });
  assert.equal(await titleAt(stateless), tabs[0].title);
  assert.equal(await titleAt(session), "Next");

  await first.close();
  await hasLeft(session);
  const moved = await session.call("where");
  assert.equal(moved.structuredContent.title, tabs[0].title);
  assert.match(textOf(moved), /has moved.*blank\?second/);
  assert.deepEqual((await session.call("where")).structuredContent, { title: tabs[0].title });
  await session.lists("where");
});
