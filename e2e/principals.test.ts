// Two people use one remote server through a cluster, with a real issuer and a real PostgreSQL.
import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { request, toolCall } from "./support/BusClient";
import { session } from "./support/HttpClient";
import { freePorts, startNode } from "./support/cluster";
import { bearer } from "./support/issuer";
import { startOidcProvider } from "./support/oauthProvider";
import { startProtectedServer } from "./support/oauthServers";
import { approve, callCredentials, signIn } from "./support/oauthSignIn";
import { startPostgres } from "./support/postgres";
import { until } from "./support/until";

const [ALLOWED, OTHER] = ["http://localhost:1", "http://localhost:2"];
const tokenOf = (name) => `the-gateway-token-of-${name}`;
const as = (name) => ({ token: tokenOf(name) });

let issuer, server, postgres, config, ports;
let nodes = [];
const logs = [];

async function startNodes() {
  nodes = [await startNode(config, ports[0], ports), await startNode(config, ports[1], ports)];
  logs.push(...nodes.map((node) => node.output));
}

const stopNodes = () => Promise.all(nodes.splice(0).map((node) => node.stop()));

before(async () => {
  [issuer, postgres] = await Promise.all([startOidcProvider(), startPostgres()]);
  server = await startProtectedServer(issuer);
  ports = await freePorts(2);
  config = {
    mcpServers: { crm: { url: server.url }, pooled: { url: server.url, shared: true } },
    gateway: {
      database: postgres.url,
      origins: [ALLOWED, OTHER],
      tokens: ["ada", "bob", "root"].map((name) => ({ name, ...as(name), admin: name === "root" })),
    },
  };
  await startNodes();
});

after(async () => {
  try {
    await stopNodes();
  } finally {
    server.stop();
    issuer.stop();
    await postgres.stop();
  }
});

const catalogOf = (t, node, name, headers = {}) =>
  session(t, node.url, undefined, { ...bearer(tokenOf(name)), ...headers });

async function toolsOf(client, prefix = "crm__") {
  const { result } = await client.ask(request(1, "tools/list"));
  return result.tools.map((tool) => tool.name).filter((name) => name.startsWith(prefix));
}

async function whoami(client, name = "crm") {
  const { result, error } = await client.ask(toolCall(1, `${name}__whoami`, {}));
  return result?.content[0].text ?? error.message;
}

async function assertEachIsThemselves(t) {
  for (const node of nodes) {
    for (const name of ["ada", "bob"]) {
      const client = await catalogOf(t, node, name);
      assert.deepEqual([await whoami(client), await whoami(client, "pooled")], [name, name]);
    }
  }
}

test("neither can use the other's link, or finish the other's sign-in", async (t) => {
  const ada = await catalogOf(t, nodes[0], "ada");
  const link = new URL(/http\S+for=[\w-]+/.exec((await ada.call("crm__sign_in")).content[0].text));
  await assert.rejects(
    callCredentials(nodes[0], "POST", `/crm/authorize${link.search}`, as("bob")),
    /403: .*made for someone else/,
  );

  const { url, flow } = await callCredentials(nodes[0], "POST", "/crm/authorize", as("ada"));
  const body = { flow, query: (await approve(url, "ada")).search.slice(1) };
  await assert.rejects(
    callCredentials(nodes[1], "POST", "/crm/callback", { ...as("bob"), body }),
    /answered 40[03]/,
  );
  assert.deepEqual(issuer.tokens, []);
});

test("a sign-in that begins at one node ends at the other, and counts for one person", async (t) => {
  const [ada, bob] = [await catalogOf(t, nodes[0], "ada"), await catalogOf(t, nodes[0], "bob")];
  assert.deepEqual(await toolsOf(ada), ["crm__sign_in"]);
  for (const name of ["crm", "pooled"]) {
    await signIn(nodes[0], name, "ada", { ...as("ada"), finishAt: nodes[1] });
  }
  await until("Ada's tools", async () => (await toolsOf(ada)).includes("crm__whoami"));
  await until("and more", async () => (await toolsOf(ada, "pooled")).includes("pooled__whoami"));
  assert.deepEqual(await toolsOf(bob), ["crm__sign_in"]);
  assert.deepEqual(await toolsOf(bob, "pooled"), ["pooled__sign_in"]);

  for (const name of ["crm", "pooled"]) {
    await signIn(nodes[1], name, "bob", { ...as("bob"), finishAt: nodes[0] });
  }
  await assertEachIsThemselves(t);
});

test("a page uses a sign-in only where its person has allowed that origin", async (t) => {
  await callCredentials(nodes[0], "PUT", `/crm/origins/${encodeURIComponent(ALLOWED)}`, as("ada"));
  const page = (name, Origin) => catalogOf(t, nodes[1], name, { Origin });
  const allowed = await page("ada", ALLOWED);
  await until("the other node to know", async () => (await whoami(allowed)) === "ada");

  const seen = server.requests.length;
  for (const [name, origin, tool] of [
    ["ada", OTHER, "crm__whoami"],
    ["ada", ALLOWED, "pooled__whoami"],
    ["bob", ALLOWED, "crm__whoami"],
  ]) {
    const answer = JSON.stringify(await (await page(name, origin)).ask(toolCall(1, tool, {})));
    assert.match(answer, /\/sign-in\/\w+\?for=[\w-]+&origin=/);
  }
  const calls = server.requests.slice(seen).filter(({ method }) => method === "tools/call");
  assert.deepEqual(
    calls.filter(({ account }) => account),
    [],
  );
});

test("calls at both nodes that meet a dead token share one refresh", async (t) => {
  const clients = await Promise.all(nodes.map((node) => catalogOf(t, node, "ada")));
  await Promise.all(clients.map((client) => whoami(client)));
  server.rejected.push(
    server.requests.findLast(({ method }) => method === "tools/call").authorization,
  );
  const before = issuer.refreshes;
  const answers = await Promise.all(
    clients.flatMap((client) =>
      [1, 2, 3, 4, 5].map((id) => client.ask(toolCall(id, "crm__whoami", {}))),
    ),
  );
  assert.deepEqual(
    answers.map(({ result }) => result.content[0].text),
    Array(10).fill("ada"),
  );
  assert.equal(issuer.refreshes - before, 1);
});

test("after a restart each is still themselves, until an admin revokes one", async (t) => {
  await stopNodes();
  await startNodes();
  await assertEachIsThemselves(t);

  const [ada, bob] = [await catalogOf(t, nodes[1], "ada"), await catalogOf(t, nodes[1], "bob")];
  assert.equal(await whoami(ada), "ada");
  await callCredentials(nodes[0], "DELETE", "?principal=ada", as("root"));
  await until("Ada's tools to go", async () => (await toolsOf(ada)).join() === "crm__sign_in");
  assert.match(await whoami(ada), /\/sign-in\/crm/);
  assert.equal(await whoami(bob), "bob");
});

test("no token is in a log", () => {
  const text = logs.map((output) => output()).join("");
  assert.ok(issuer.tokens.length >= 8);
  assert.deepEqual(
    issuer.tokens.filter((token) => text.includes(token)),
    [],
  );
});
