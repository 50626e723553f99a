import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { jarCommand, rawServer, startGateway } from "./support/gateway";
import { bearer } from "./support/issuer";
import { startOidcProvider } from "./support/oauthProvider";
import { startProtectedServer, startSdkExample } from "./support/oauthServers";
import { callCredentials, signIn } from "./support/oauthSignIn";
import { REVISION } from "./support/sessionless";
import { ended, until } from "./support/until";
import { watching } from "./support/watching";

const PEOPLE = ["ada", "bob", "cyd", "dan", "eve", "fay"];
const tokenOf = (name) => name.repeat(12);
const LEAKS_AND_EXITS = 'console.error("bad key", process.env.KEY); process.exit(1)';
let issuer, notes, example, gateway;

before(async () => {
  [issuer, example] = await Promise.all([startOidcProvider(), startSdkExample()]);
  notes = await startProtectedServer(issuer);
  const env = { KEY: "${input:key}" };
  gateway = await startGateway({
    mcpServers: {
      example: { url: example.url },
      notes: { url: notes.url },
      pooled: { url: notes.url, shared: true },
      vault: rawServer({ env }),
      picky: { command: process.execPath, args: ["-e", LEAKS_AND_EXITS], env },
    },
    inputs: [{ id: "key", password: true }],
    gateway: { tokens: PEOPLE.map((name) => ({ name, token: tokenOf(name), servers: ["*"] })) },
  });
});
after(async () => {
  await gateway.stop();
  [issuer, notes, example].forEach((one) => one.stop());
});

/** Connects the SDK's client. With `onUrl`, it takes URL elicitation. */
async function assistant(t, name, path, { onUrl, sessionless, stdio } = {}) {
  const client = new Client(
    { name: "assistant", version: "1" },
    {
      capabilities: onUrl ? { elicitation: { url: {} } } : {},
      versionNegotiation: sessionless ? { mode: { pin: REVISION } } : undefined,
    },
  );
  const heard = [];
  client.fallbackNotificationHandler = async ({ method }) => void heard.push(method);
  if (onUrl) {
    client.setRequestHandler("elicitation/create", ({ params }) => {
      onUrl(params.url);
      return { action: "accept" };
    });
  }
  const url = gateway.url + path;
  await client.connect(
    stdio
      ? new StdioClientTransport({
          ...jarCommand("stdio", url),
          env: { TRANSOM_TOKEN: tokenOf(name) },
        })
      : new StreamableHTTPClientTransport(new URL(url), {
          requestInit: { headers: bearer(tokenOf(name)) },
        }),
  );
  t.after(() => client.close());
  return {
    client,
    hears: (method) => until(method, () => heard.includes(method)),
    tools: async () => (await client.listTools()).tools.map((tool) => tool.name),
    text: async (tool, args = {}) =>
      (await client.callTool({ name: tool, arguments: args })).content[0].text,
  };
}

/** Does what the page at the link that ends a text would: types a key, or else signs in. */
async function follow(text, name, key?) {
  const link = new URL(/http\S+$/.exec(text)[0]);
  const [, server] = /^\/sign-in\/(\w+)$/.exec(link.pathname);
  const token = tokenOf(name);
  assert.equal(link.origin, gateway.url);
  await callCredentials(gateway, "GET", `/${server}${link.search}`, { token });
  await (key
    ? callCredentials(gateway, "PUT", `/${server}`, { token, body: { inputs: { key } } })
    : signIn(gateway, server, name, { token }));
}

test("an assistant signs in by the tool's link, through transom stdio", async (t) => {
  const ada = await assistant(t, "ada", "/mcp?servers=example,notes", { stdio: true });
  assert.deepEqual(await ada.tools(), ["example__sign_in", "notes__sign_in"]);

  await follow(await ada.text("example__sign_in"), "ada");
  await ada.hears("notifications/tools/list_changed");
  assert.equal(await ada.text("example__greet", { name: "Ada" }), "Hello, Ada!");

  await follow(await ada.text("notes__sign_in"), "ada");
  assert.equal(await ada.text("notes__whoami"), "ada");
  assert.ok(!(await ada.tools()).some((name) => name.endsWith("sign_in")));
  assert.match(await ada.text("notes__sign_in"), /is signed in/);
  await assert.rejects(ada.text("notes__write_note"), { code: 401, message: /notes:write.*http/ });
  assert.match(await ada.text("notes__sign_in"), /^Ask the user to open/);
});

for (const [name, path, prefix, sessionless] of [
  ["bob", "/mcp?servers=notes", "notes__", false],
  ["cyd", "/mcp?servers=pooled", "pooled__", true],
  ["dan", "/mcp/notes", "", false],
]) {
  test(`a call to ${path} goes on after each elicitation: first, for a scope, and at the end of a sign-in`, async (t) => {
    if (!prefix) {
      const refusal = await assistant(t, name, path).catch((error) => error);
      await follow(refusal.message, name);
    }
    const signIns = [];
    const onUrl = (url) => signIns.push(follow(url, name));
    const person = await assistant(t, name, path, { onUrl, sessionless });
    assert.equal(await person.text(`${prefix}whoami`), name);
    assert.equal(await person.text(`${prefix}write_note`), `${name} wrote a note`);

    notes.rejected.push(notes.requests.findLast(({ account }) => account === name).authorization);
    await issuer.revoke(name);
    assert.equal(await person.text(`${prefix}whoami`), name);
    assert.equal((await Promise.all(signIns)).length, prefix ? 3 : 2);
    await (sessionless || person.hears("notifications/elicitation/complete"));
  });
}

test("a shared server's lists for one person do not reach another", async (t) => {
  const [ada, eve] = await Promise.all(
    ["ada", "eve"].map((name) => assistant(t, name, "/mcp?servers=pooled")),
  );
  await follow(await ada.text("pooled__sign_in"), "ada");
  assert.deepEqual(await Promise.all([ada.tools(), eve.tools()]), [
    ["pooled__whoami", "pooled__write_note"],
    ["pooled__sign_in"],
  ]);
  const seen = await watching(t, gateway, tokenOf("eve"));
  assert.notEqual((await seen.server("pooled")).state, "failed");
});

test("a typed key reaches its own process, which ends with it, and no viewer or log", async (t) => {
  const [seen, other] = await Promise.all(
    ["fay", "eve"].map((name) => watching(t, gateway, tokenOf(name))),
  );
  const fay = await assistant(t, "fay", "/mcp?servers=vault,picky");
  const about = () => fay.client.callTool({ name: "vault__about", arguments: {} });
  await follow(await fay.text("vault__sign_in"), "fay", "first-secret");
  const { env, pid } = await about();
  assert.equal(env.KEY, "first-secret");

  await follow(await fay.text("vault__sign_in"), "fay", "second-secret");
  await ended(pid);
  assert.equal((await about()).env.KEY, "second-secret");

  await follow(await fay.text("picky__sign_in"), "fay", "third-secret");
  await assert.rejects(fay.text("picky__any"), /exited.*type it again at http/);
  assert.ok((await fay.tools()).includes("picky__sign_in"));
  await seen.server("picky", { state: "failed" });
  await seen.event({ tool: "picky__any" });
  assert.equal((await other.server("picky")).state, "needs-setup");
  assert.match(JSON.stringify(seen.events), /KEY\\":\\"\*\*\*/);
  await until("the process's last words", () => gateway.output().includes("bad key ***"));
  const shown = JSON.stringify(seen) + gateway.output();
  assert.deepEqual(
    ["-secret", ...issuer.tokens].filter((secret) => shown.includes(secret)),
    [],
  );
});
