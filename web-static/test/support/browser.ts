import { execSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { buildSync } from "esbuild";
import { chromium } from "playwright-core";

const bundle = (contents) =>
  buildSync({ stdin: { contents, resolveDir: "." }, bundle: true, format: "esm", write: false })
    .outputFiles[0].text;
const file = (path) => readFileSync(`node_modules/${path}`, "utf8");

/** Other people's packages, as a page would load them. */
const scripts = {
  "/sdk1.js": () =>
    bundle(`export { Client } from "@modelcontextprotocol/sdk/client/index.js";
      export { ElicitRequestSchema } from "@modelcontextprotocol/sdk/types.js";`),
  "/sdk2.js": () => bundle('export { Client } from "@modelcontextprotocol/client";'),
  "/sockjs.js": () => file("sockjs-client/dist/sockjs.min.js"),
  "/eventbus.js": () => file("@vertx/eventbus-bridge-client.js/vertx-eventbus.js"),
  "/parley.js": () => file("ignite-parleyjs/dist/index.global.js"),
  "/cookbook.js": () => file("cookbook-mcp-postmessage/dist/mcp-client-sdk.esm.js"),
  "/transom.js": () => bundle('export * from "./src/index.ts";'),
  "/cookbook-server.js": () => file("cookbook-mcp-postmessage/dist/mcp-server-sdk.esm.js"),
  "/mcp-b.js": () => bundle('export * from "@mcp-b/transports";'),
  "/webmcp.js": () => file("@mcp-b/global/dist/index.iife.js"),
  "/server2.js": () => bundle('export { Server } from "@modelcontextprotocol/server";'),
  "/children.js": () => readFileSync("test/fixtures/children.js", "utf8"),
  "/parents.js": () => readFileSync("test/fixtures/parents.js", "utf8"),
};

// The test loader wraps named functions in __name, also those that are sent to the page.
const PAGE = `<!doctype html><title>Parent</title><link rel="icon" href="data:,"><body>
<script>window.__name = (f) => f;</script>
<script src="/sockjs.js"></script><script src="/eventbus.js"></script><script src="/parley.js"></script>
<script type="module" src="/parents.js"></script>`;

const CHILD = `<!doctype html><title>Child</title><link rel="icon" href="data:,"><body>
<script>window.__name = (f) => f;</script><script src="/parley.js"></script>
<script type="module" src="/children.js"></script>`;

/** Serves a parent page, and a frame at /child, by default on localhost, which is another site than the gateway's 127.0.0.1. */
export async function startSite(host = "localhost") {
  const built = new Map();
  const server = createServer(({ url }, response) => {
    if (url in scripts && !built.has(url)) {
      built.set(url, scripts[url]());
    }
    const type = built.has(url) ? "text/javascript" : "text/html";
    response
      .writeHead(200, {
        "Access-Control-Allow-Origin": "*",
        "Content-Type": `${type}; charset=utf-8`,
      })
      .end(built.get(url) ?? (url.startsWith("/child") ? CHILD : PAGE));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    origin: `http://${host}:${server.address().port}`,
    stop: () => server.close().closeAllConnections(),
  };
}

/** Playwright turns the partitioning of frames' storage off, and people's browsers have it on. */
export function startBrowser(...flags) {
  return chromium.launch({
    executablePath:
      process.env.CHROMIUM ?? execSync("command -v chromium", { encoding: "utf8" }).trim(),
    args: [
      "--disable-quic",
      "--disable-features=Translate,OptimizationHints,MediaRouter",
      ...flags,
    ],
  });
}

/** Opens a page in a profile of its own, which is closed when the test ends. */
export async function openPage(t, browser, url, prepare?) {
  const context = await browser.newContext();
  t.after(() => context.close());
  context.setDefaultTimeout(20_000);
  await prepare?.(context);
  const page = await context.newPage();
  await page.goto(url);
  return page;
}

/** As behind a proxy that lets no WebSocket through. */
export const withoutWebSocket = (context) => context.addInitScript("delete window.WebSocket");
