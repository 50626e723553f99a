// Changes of the config while a request or a session is in progress.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { open, writeFile } from "node:fs/promises";
import { request as httpRequest } from "node:http";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { openPage, startBrowser, startSite } from "./support/browser";
import { client, request } from "./support/BusClient";
import { rawServer, scratch, startGateway, startJar, writeConfig } from "./support/gateway";
import { HEADERS } from "./support/HttpClient";
import { bearer, startIssuer } from "./support/issuer";
import { enveloped, REVISION, sessionless } from "./support/sessionless";
import { ended, isRunning, until } from "./support/until";

const tokenOf = (name) => `${name}-token-0123456789`;
const tokens = (...names) => names.map((name) => ({ name, token: tokenOf(name), publish: "*" }));
let gateway,
  changes = 0;

before(async () => {
  gateway = await startGateway({});
});
after(() => gateway.stop());

/**
 * Saves a config that differs from the last. One with no tokens turns authentication off
 * explicitly.
 */
async function apply(settings, mcpServers = { raw: rawServer() }, inputs = []) {
  const auth = settings.tokens || settings.issuer ? undefined : "none";
  const limits = { burst: 400 + ++changes };
  assert.match(
    await gateway.reconfigure({ mcpServers, inputs, gateway: { auth, limits, ...settings } }),
    /applied/,
  );
}

test("a request whose token is removed before its body arrives is refused", async () => {
  await apply({ tokens: tokens("ann", "bob") });
  const headers = {
    ...HEADERS,
    ...bearer(tokenOf("bob")),
    "MCP-Protocol-Version": REVISION,
    "Mcp-Method": "tools/call",
    "Mcp-Name": "echo",
    Expect: "100-continue",
  };
  const slow = httpRequest(`${gateway.url}/mcp/raw`, { method: "POST", headers, agent: false });
  await once(slow, "continue");
  await apply({ tokens: tokens("ann") });
  slow.end(JSON.stringify(enveloped(1, "tools/call", { name: "echo", arguments: {} })));
  assert.equal((await once(slow, "response"))[0].resume().statusCode, 403);
});

test("a Host that was accepted is refused once the config no longer names it", async () => {
  const status = async () => {
    const options = { headers: { Host: "named.localhost" }, agent: false };
    const [response] = await once(httpRequest(`${gateway.url}/healthz`, options).end(), "response");
    return response.resume().statusCode;
  };
  await apply({ url: "http://named.localhost" });
  assert.deepEqual([await status(), await status()], [200, 200]);
  await apply({});
  assert.equal(await status(), 403);
});

test("a token that waits for the issuer's keys gets the permissions of the config that is current by then", async (t) => {
  const issuer = await startIssuer("transom");
  t.after(issuer.stop);
  const allowing = (servers) => ({
    issuer: {
      url: issuer.url,
      jwks: `${issuer.url}/keys`,
      audience: "transom",
      rules: [{ claims: {}, servers }],
    },
  });
  await apply(allowing(["raw"]));
  issuer.beforeAnswer = () => apply(allowing([]));
  const bus = await client(t, gateway);
  bus.write({ type: "auth", headers: { authorization: `Bearer ${issuer.token("ann")}` } });
  assert.equal((await bus.ask("raw", request(1, "ping"))).error?.code, 403);
});

test("the processes of a sessionless caller end with its token", async (t) => {
  await apply({ tokens: tokens("ann", "bob") });
  const [ann, bob] = await Promise.all(
    ["ann", "bob"].map((name) =>
      sessionless(t, gateway.url, "raw", { headers: bearer(tokenOf(name)) }).call("about"),
    ),
  );
  await apply({ tokens: tokens("ann") });
  await ended(bob.pid);
  assert.ok(isRunning(ann.pid));
});

test("a socket's registration and initialize request still apply after its server is removed and added again", async (t) => {
  await apply({});
  const bus = await client(t, gateway);
  const clientInfo = { name: "faithful", version: "1" };
  bus.register("raw");
  await bus.ask(
    "raw",
    request(1, "initialize", { protocolVersion: "2025-11-25", capabilities: {}, clientInfo }),
  );
  await apply({}, {});
  await assert.rejects(bus.call("raw", "echo"), { code: 404 });
  await apply({});
  assert.match((await bus.call("raw", "seen")).seen.join(), /faithful/);
  await bus.call("raw", "notify", { method: "notifications/back" });
  await bus.take(({ body }) => body?.method === "notifications/back");
});

test("a parent whose server has changed and has inputs is told to run the setup", async (t) => {
  const inputs = [{ id: "key", description: "Key" }];
  await apply({}, { vault: rawServer() });
  const bus = await client(t, gateway);
  bus.register("vault", { phase: "transport" });
  const reply = { type: "MCP_TRANSPORT_HANDSHAKE_REPLY", protocolVersion: "1.0", sessionId: "s" };
  assert.equal((await bus.ask("vault", reply)).type, "MCP_TRANSPORT_ACCEPTED");
  await apply({}, { vault: rawServer({ env: { KEY: "${input:key}" } }) }, inputs);
  const { body } = await bus.take(({ body }) => body?.type === "MCP_SETUP_REQUIRED");
  assert.deepEqual([body.reason, body.canContinue], ["CONFIG_CHANGED", false]);
});

test("an issuer with an invalid port is refused", async () => {
  const issuer = { url: "http://127.0.0.1:99999", audience: "transom" };
  assert.match(await gateway.reconfigure({ gateway: { issuer } }), /refused.*gateway.issuer.url/);
});

test("a config that is saved while the gateway starts is applied", async (t) => {
  const envFile = join(scratch(), "fifo");
  execFileSync("mkfifo", [envFile]);
  const file = writeConfig({ mcpServers: { first: rawServer({ envFile }) } });
  const starting = startJar(["serve", "--port", "0", "--config", file]);
  // It opens once the gateway has read the config, which then waits for it.
  const pipe = await open(envFile, "w");
  await writeFile(file, JSON.stringify({ mcpServers: { second: rawServer() } }));
  await pipe.close();
  const own = await starting;
  t.after(() => own.stop());
  await until("the change to be applied", () => /config is applied/.test(own.output()));
  assert.deepEqual((await (await client(t, own)).call("second", "echo")).args, {});
});

test(
  "a parent that loses access to its server has each further call refused",
  { timeout: 30_000 },
  async (t) => {
    const [browser, site] = await Promise.all([startBrowser(), startSite()]);
    await apply({ origins: [site.origin] });
    const page = await openPage(t, browser, site.origin);
    t.after(() => (site.stop(), browser.close()));
    await page.evaluate(async (url) => {
      window.call = await parents.cookbook(url, "raw", {});
    }, gateway.url);
    await apply({ origins: [site.origin] }, { raw: rawServer({ origins: [] }) });
    await page.frameLocator("iframe").getByText("config has changed").waitFor();
    assert.match(await page.evaluate(() => call("echo", {}).catch(String)), /config has changed/);
  },
);
