// An outside client calls a frame of each style through the gateway.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { startGateway } from "../../e2e/support/gateway";
import { frameAt, sites } from "../../e2e/support/toolkit";
import { until } from "../../e2e/support/until";

let gateway;
const at = sites(async () => {
  gateway = await startGateway({ mcpServers: {}, gateway: { publishers: [at.host.origin] } });
});
after(() => gateway.stop());

/** `open` runs in the host, and returns what is published. */
async function published(t, name, open, url, options?) {
  const page = await at.open(t);
  const endpoint = await page.evaluate(`(async () => {
    const gateway = await (await use()).connect(${JSON.stringify(gateway.url)});
    window.handle = await (${open})(${JSON.stringify(url)});
    window.publication = await gateway.publish("${name}", handle, ${JSON.stringify(options)});
    return publication.url;
  })()`);
  const client = new Client({ name: "outside", version: "1" });
  await client.connect(new StreamableHTTPClientTransport(new URL(endpoint)));
  t.after(() => client.close());
  return {
    page,
    client,
    tools: async () => (await client.listTools()).tools,
    names: async () => (await client.listTools()).tools.map((tool) => tool.name),
    call: (name, args = {}) => client.callTool({ name, arguments: args }),
    text: async (name, args = {}) =>
      (await client.callTool({ name, arguments: args })).content[0].text,
  };
}

const SUM = {
  type: "object",
  required: ["a", "b"],
  properties: { a: { type: "number" }, b: { type: "number" } },
};

async function parleyChild({ host, real, schema }) {
  window.parley = (real ? ParleyLib : await use("parley")).Parley.create({
    targetType: "iframe",
    allowedOrigins: [host],
    timeout: 15_000,
  });
  parley.register("add", { schema, description: "Adds." });
  parley.register("shout", { schema: { type: "string" } });
  parley.on("add", ({ a, b }, respond) => respond({ sum: a + b }));
  parley.on("shout", (text, respond) => respond(text.toUpperCase()));
  parley.on("error", () => undefined);
  await parley.connect(parent, "parent");
}

async function parleyHost(url) {
  const parley = (await use("parley")).Parley.create({
    allowedOrigins: [new URL(url).origin],
    timeout: 15_000,
  });
  parley.register("add", { description: "Known to the host." });
  await parley.connect(embed(url), "child");
  return parley;
}

test("parley: its types and schemas become tools, and later ones too", async (t) => {
  const url = at.frames.page(parleyChild, { host: at.host.origin, schema: SUM });
  const { page, tools, names, call, text } = await published(t, "parley", parleyHost, url);
  assert.deepEqual((await tools())[0], { name: "add", description: "Adds.", inputSchema: SUM });
  assert.deepEqual((await call("add", { a: 1, b: 2 })).structuredContent, { sum: 3 });
  assert.equal(await text("shout", { payload: "hi" }), "HI");
  assert.equal((await call("add", { a: "1" })).isError, true);
  await (await frameAt(page, url)).evaluate(() => parley.register("later", () => "Here."));
  await until("the new tool", async () => (await names()).length === 3);
  assert.equal(await text("later"), "Here.");
  assert.match(
    await page.evaluate(async () => (handle.destroy(), (await publication.closed).message)),
    /has closed/,
  );
});

test("parley: for a frame of the original library, the types that the host has registered become tools", async (t) => {
  const url = at.frames.page(parleyChild, { host: at.host.origin, real: true, schema: SUM });
  const { tools, text } = await published(t, "original", parleyHost, url, { targetId: "child" });
  assert.deepEqual(await tools(), [
    { name: "add", description: "Known to the host.", inputSchema: { type: "object" } },
  ]);
  assert.equal(await text("add", { a: 1, b: 2 }), '{"sum":3}');
});

test("plugin: only the named methods become tools, and the page can still use the plugin", async (t) => {
  const url = at.frames.page(async (host) => {
    const methods = {
      add: ({ a, b }) => a + b,
      greet: (name) => `Hello, ${name}`,
      fail: () => Promise.reject(new Error("It broke.")),
      wipe: () => "wiped",
    };
    await (await use("plugin")).providePlugin({ origins: [host], methods });
  }, at.host.origin);
  const open = async (src) =>
    (await use("plugin")).initInlinePlugin({}, { src, container: document.body });
  const tools = { add: { inputSchema: SUM }, greet: { parameters: ["name"] }, fail: {} };
  const { page, names, call, text } = await published(t, "plugin", open, url, { tools });
  assert.deepEqual(
    [await names(), await text("add", { a: 1, b: 2 }), await text("greet", { name: "Ann" })],
    [["add", "greet", "fail"], "3", "Hello, Ann"],
  );
  assert.deepEqual(await call("fail"), {
    content: [{ type: "text", text: "It broke." }],
    isError: true,
  });
  await assert.rejects(call("wipe"), { code: -32602 });
  assert.equal(await page.evaluate(() => (publication.close(), handle.methods.wipe())), "wiped");
});

test("modules: exports become tools with their own descriptions, and a Blob becomes content", async (t) => {
  const moduleUrl = at.frames.module(`
    export function init() {}
    export const add = (a, b) => a + b;
    export const area = Object.assign((w, h) => w * h, { description: "Of a box.", parameters: ["w", "h"] });
    export const file = ({ type }) => new Blob(["abc"], { type });
  `);
  const open = async (moduleUrl) =>
    (await use("modules")).createDesigner({ container: document.body, moduleUrl });
  const { tools, call, text } = await published(t, "modules", open, moduleUrl);
  assert.deepEqual(
    (await tools()).map(({ name, description, inputSchema }) => [
      name,
      description,
      Object.keys(inputSchema.properties ?? {}),
    ]),
    [
      ["add", undefined, ["arg1", "arg2"]],
      ["area", "Of a box.", ["w", "h"]],
      ["file", undefined, []],
    ],
  );
  assert.deepEqual(
    [await text("add", { arg1: 1, arg2: 2 }), await text("area", { h: 2, w: 3 })],
    ["3", "6"],
  );
  assert.deepEqual((await call("file", { type: "image/png" })).content, [
    { type: "image", data: "YWJj", mimeType: "image/png" },
  ]);
  assert.equal((await call("file")).content[0].resource.blob, "YWJj");
});

test("routes: each path is a tool, which with no arguments is a get", async (t) => {
  const url = at.frames.page(async (host) => {
    window.remote = new (await use("routes")).RemoteCommunication(parent, host).route(
      "colors",
      (res, data) => res(data ? `set ${data.to}` : ["red"]),
    );
  }, at.host.origin);
  const open = async (url) => new (await use("routes")).RemoteCommunication(embed(url));
  const { page, names, text } = await published(t, "routes", open, url);
  assert.deepEqual(
    [await text("colors"), await text("colors", { to: "blue" })],
    ['["red"]', "set blue"],
  );
  await (
    await frameAt(page, url)
  ).evaluate(() => void remote.route("fonts", (res) => res("serif")));
  await until("the new tool", async () => (await names()).includes("fonts"));
});

test("a name that MCP does not allow gets a stable replacement, and a Map or a Set becomes JSON", async (t) => {
  const url = at.frames.page(async (host) => {
    window.remote = new (await use("routes")).RemoteCommunication(parent, host)
      .route("user:update", (res) => res(new Map([["ids", new Set([1])]])))
      .route("user/update", (res) => res(new Map([[1, 2]])));
  }, at.host.origin);
  const open = async (url) => new (await use("routes")).RemoteCommunication(embed(url));
  const { page, names, call, text } = await published(t, "names", open, url);
  const [colon, slash] = await names();
  assert.equal(colon, "user_update_fs8jy1");
  assert.deepEqual((await call(colon)).structuredContent, { ids: [1] });
  assert.equal(await text(slash), "[[1,2]]");

  await (
    await frameAt(page, url)
  ).evaluate(
    (taken) => ["user_update", taken].forEach((path) => remote.route(path, (res) => res(path))),
    slash,
  );
  await until("the new tools", async () => (await names()).length === 4);
  assert.deepEqual(await names(), [colon, `${slash}_`, "user_update", slash]);
});

test("resilience waits out the rate limit of a frame, and retries no call that may have run", async (t) => {
  const url = at.frames.page(async (host) => {
    new (await use("routes")).RemoteCommunication(parent, host, {
      rateLimit: { messagesPerSecond: 5, burstSize: 1 },
    })
      .route("count", (res) => res(heard.push(1)))
      .route("hang", () => undefined);
  }, at.host.origin);
  const results = await (
    await at.open(t)
  ).evaluate(async (url) => {
    const [{ RemoteCommunication, TransomError }, { retry, fallback, CircuitBreaker }] =
      await Promise.all([use("routes"), use("resilience")]);
    const iframe = embed(url);
    const remote = new RemoteCommunication(iframe).onError(() => undefined);
    const counts = await Promise.all(
      [1, 2, 3].map(() => retry(() => remote.request("count"), { baseDelay: 1, maxAttempts: 5 })),
    );
    iframe.remove();
    let attempts = 0;
    const breaker = new CircuitBreaker({ failureThreshold: 1 });
    const guarded = () => retry(() => breaker.execute(() => (attempts++, remote.request("count"))));
    return [
      counts.sort(),
      await codes(guarded),
      await fallback(guarded, (error) => [error instanceof TransomError, error.code]),
      attempts,
    ];
  }, url);
  assert.deepEqual(results, [[1, 2, 3], [502], [true, "CIRCUIT_OPEN"], 1]);
});

test("the in-memory windows work in a browser too", async (t) => {
  const answer = await (
    await at.open(t)
  ).evaluate(async () => {
    const [{ createWindowPair }, { RemoteCommunication }] = await Promise.all([
      use("testing"),
      use("routes"),
    ]);
    const { parent, child, iframe } = createWindowPair();
    new RemoteCommunication(child.parent, parent.origin).route("ping", (res) => res("pong"));
    return new RemoteCommunication(iframe).request("ping");
  });
  assert.equal(answer, "pong");
});
