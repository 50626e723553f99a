// What an issuer's rules give, refuse and ask for, with one gateway that has no `gateway.url`.
import assert from "node:assert/strict";
import { once } from "node:events";
import { request as httpRequest } from "node:http";
import { after, before, test } from "node:test";
import { UnauthorizedError } from "@modelcontextprotocol/sdk/client/auth.js";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { client, parley, request, toolCall } from "./support/BusClient";
import { rawServer, startGateway } from "./support/gateway";
import { events, HEADERS, session } from "./support/HttpClient";
import { bearer, newKey, startIssuer } from "./support/issuer";
import { sessionless } from "./support/sessionless";
import { until } from "./support/until";

const CHANGED = "notifications/tools/list_changed";
let gateway, issuer;

const config = ({ readable = ["files__echo"], ...settings } = {}) => ({
  mcpServers: { files: rawServer({ shared: true }), git: rawServer() },
  gateway: {
    issuer: {
      url: issuer.url,
      audience: "transom",
      rules: [
        {
          claims: { scope: "read" },
          servers: ["files", "board"],
          tools: readable,
          publish: ["board"],
        },
        { claims: { scope: "write" }, servers: ["files"] },
        { claims: { scope: "git" }, servers: ["git*"] },
      ],
      ...settings,
    },
  },
});

before(async () => {
  issuer = await startIssuer("transom");
  gateway = await startGateway(config());
});
after(async () => {
  issuer.stop();
  await gateway.stop();
});

const reader = (sub, claims = {}) => issuer.token(sub, { scope: "read", ...claims });

/** Returns the status and the challenge that an `initialize` gets. */
async function initialize(path, token, headers = {}) {
  const sent = httpRequest(gateway.url + path, {
    method: "POST",
    headers: { ...HEADERS, ...bearer(token), ...headers },
    agent: false,
  });
  const params = { protocolVersion: "2025-11-25", capabilities: {} };
  const [response] = await once(
    sent.end(JSON.stringify(request(1, "initialize", params))),
    "response",
  );
  return [response.resume().statusCode, response.headers["www-authenticate"]];
}

async function advertised(path) {
  const response = await fetch(`${gateway.url}/.well-known/oauth-protected-resource${path}`);
  return (await response.json()).resource;
}

test("a token for one server is told the scope of another, whether or not that exists", async () => {
  for (const path of ["/mcp/git", "/mcp/git2"]) {
    assert.deepEqual(await initialize(path, reader("ann")), [
      403,
      `Bearer realm="transom", error="insufficient_scope", resource_metadata="${gateway.url}/.well-known/oauth-protected-resource${path}", scope="read git"`,
    ]);
  }
  assert.deepEqual(await initialize("/mcp/other", reader("ann")), [403, undefined]);
});

test("the official client asks for the scope that a tool needs, and goes on in its session", async (t) => {
  let token = reader("ann");
  let asked;
  const authProvider = {
    redirectUrl: "http://127.0.0.1/callback",
    clientMetadata: { redirect_uris: [] },
    clientInformation: () => ({ client_id: "assistant" }),
    tokens: () => ({ access_token: token, token_type: "Bearer" }),
    saveCodeVerifier() {},
    redirectToAuthorization: (url) => void (asked = url.searchParams),
  };
  const sdk = new Client({ name: "test", version: "1" });
  t.after(() => sdk.close());
  await sdk.connect(
    new StreamableHTTPClientTransport(new URL(`${gateway.url}/mcp`), { authProvider }),
  );
  const listed = async () => (await sdk.listTools()).tools.map(({ name }) => name);
  assert.deepEqual(await listed(), ["files__echo"]);

  await assert.rejects(sdk.callTool({ name: "files__about" }), UnauthorizedError);
  assert.equal(asked.get("scope"), "read write");
  token = issuer.token("ann", { scope: asked.get("scope"), aud: asked.get("resource") });

  assert.ok((await sdk.callTool({ name: "files__about" })).pid);
  assert.ok((await listed()).includes("files__about"));
});

test("a token for an advertised resource is taken beside the audience, and none for another's URL", async () => {
  for (const path of ["", "/mcp", "/mcp/files"]) {
    const token = reader("ann", { aud: await advertised(path) });
    assert.equal((await initialize("/mcp/files", token))[0], 200);
  }
  const foreign = reader("ann", { aud: "http://localhost:1/mcp" });
  assert.equal((await initialize("/mcp", foreign, { Host: "localhost:1" }))[0], 401);
});

test("the log shows a wrong iss or aud, and says if the token is unverified", async () => {
  await initialize("/mcp", reader("ann", { aud: "wrong-aud" }));
  await initialize("/mcp", issuer.token("ann", { iss: "wrong-iss" }, newKey()));
  for (const line of [
    /the issuer has signed is refused.*\["transom",.*its aud is "wrong-aud"/,
    /unverified.*url is "http:.*\/realm", but its iss is "wrong-iss"/,
  ]) {
    await until(`the log to have ${line}`, () => line.test(gateway.output()));
  }
});

test("a reload changes the tools of open sessions, and ends all that a blocked subject has", async (t) => {
  const open = async (sub) => {
    const headers = bearer(reader(sub));
    const http = await session(t, gateway.url, undefined, headers);
    const stream = events(await http.send("GET"));
    const modern = sessionless(t, gateway.url, undefined, { headers });
    const listen = await modern.listen({ toolsListChanged: true });
    const bus = await client(t, gateway);
    bus.write({ type: "auth", headers: { authorization: headers.Authorization } });
    bus.register("files");
    await bus.call("files", "echo");
    return { http, stream, listen, bus };
  };
  const [ann, bob] = [await open("ann"), await open("bob")];
  const body = { principals: ["sub:ann"] };
  bob.bus.write({ type: "register", address: "pub.board", replyAddress: "published", body });
  await bob.bus.take((frame) => frame.address === "published");
  const board = async () => {
    const post = { method: "POST", headers: { ...HEADERS, ...bearer(reader("ann")) } };
    const body = JSON.stringify(request(1, "ping"));
    return (await fetch(`${gateway.url}/mcp/board`, { ...post, body })).status;
  };
  // It is there, and wants a session.
  assert.equal(await board(), 400);
  const refusal = (await ann.bus.ask("files", parley("about"))).error;
  assert.equal(refusal.code, "ERR_SECURITY_UNAUTHORIZED");

  const next = { readable: ["files__about"], blocked: [{ sub: "bob" }], resource: "api://transom" };
  assert.match(await gateway.reconfigure(config(next)), /applied/);

  await ann.bus.take((frame) => frame.text.includes(CHANGED));
  for await (const { message } of ann.stream) {
    if (message?.method === CHANGED) {
      break;
    }
  }
  assert.ok((await ann.http.call("files__about")).pid);
  assert.equal((await ann.http.send("POST", toolCall(1, "files__echo"))).status, 403);
  await assert.rejects(ann.bus.call("files", "echo"), { code: 403 });
  await ann.listen.take(CHANGED);

  assert.equal((await bob.bus.closed).code, 1008);
  await until("the publication to end", async () => (await board()) === 404);
  while (!(await bob.stream.next()).done) {
    // It may still have the announcement of his own page.
  }
  assert.equal((await bob.listen.take()).error.code, 403);
  assert.deepEqual(await initialize("/mcp", reader("bob")), [403, undefined]);
  assert.equal(await advertised("/mcp/files"), "api://transom");
  assert.equal((await initialize("/mcp", reader("ann", { aud: "api://transom" })))[0], 200);
});
