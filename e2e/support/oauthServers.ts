// Remote MCP servers that demand OAuth.
import { spawn } from "node:child_process";
import { createPublicKey, randomUUID, verify } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { StreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/streamableHttp.js";
import { freePort } from "./issuer";
import { fixture, fromRoot } from "./paths";
import { until } from "./until";

const METADATA_PATH = "/.well-known/oauth-protected-resource/mcp";

/**
 * Starts an SDK server that takes the tokens of `startOidcProvider`. Its tool `whoami` answers with
 * the account, and `write_note` also needs the scope notes:write. A session serves only the account
 * that began it.
 */
export async function startProtectedServer(issuer) {
  const { keys } = await (await fetch(`${issuer.url}/jwks`)).json();
  const key = createPublicKey({ key: keys[0], format: "jwk" });
  const sessions = new Map();
  const http = createServer(async (request, response) => {
    if (request.url === METADATA_PATH) {
      const metadata = {
        resource: server.url,
        authorization_servers: [issuer.url],
        scopes_supported: ["mcp"],
      };
      response.writeHead(200, { "Content-Type": "application/json" });
      return response.end(JSON.stringify(metadata));
    } else if (request.url !== "/mcp") {
      return response.writeHead(404).end();
    }
    const challenge = (status, error, scope) => {
      const header = `Bearer error="${error}", scope="${scope}", resource_metadata="${origin}${METADATA_PATH}"`;
      response.writeHead(status, { "WWW-Authenticate": header }).end();
    };
    const text = Buffer.concat(await request.toArray()).toString();
    const body = text ? JSON.parse(text) : undefined;
    const { authorization } = request.headers;
    const claims = verifiedClaims(authorization, key, server.url);
    server.requests.push({ method: body?.method, authorization, account: claims?.sub });
    if (!claims || server.rejected.includes(authorization)) {
      return challenge(401, "invalid_token", "mcp");
    } else if (body?.params?.name === "write_note" && !claims.scope?.includes("notes:write")) {
      return challenge(403, "insufficient_scope", "mcp notes:write");
    }
    const id = request.headers["mcp-session-id"];
    const session = id ? sessions.get(id) : await openSession(claims.sub, sessions);
    if (session?.account !== claims.sub) {
      return response.writeHead(404).end();
    }
    await session.transport.handleRequest(request, response, body);
  });
  await once(http.listen(0, "127.0.0.1"), "listening");
  const origin = `http://127.0.0.1:${http.address().port}`;
  const server = {
    url: `${origin}/mcp`,
    /** The `method`, `authorization` and `account` of each request to /mcp, refused ones too. */
    requests: [],
    /** Values of `Authorization` that it refuses, though their token is valid. */
    rejected: [],
    stop: () => http.close().closeAllConnections(),
  };
  return server;
}

function verifiedClaims(authorization, key, audience) {
  const [, signed, payload, signature] =
    /^Bearer ([\w-]+\.([\w-]+))\.([\w-]+)$/.exec(authorization) ?? [];
  if (!signed || !verify("sha256", Buffer.from(signed), key, Buffer.from(signature, "base64url"))) {
    return undefined;
  }
  const claims = JSON.parse(Buffer.from(payload, "base64url").toString());
  return claims.aud === audience && claims.exp > Date.now() / 1000 ? claims : undefined;
}

async function openSession(account, sessions) {
  const answer = (text) => () => ({ content: [{ type: "text", text }] });
  const server = new McpServer({ name: "protected", version: "1" });
  server.registerTool("whoami", { description: "Names the account" }, answer(account));
  server.registerTool("write_note", { description: "Writes" }, answer(`${account} wrote a note`));
  const transport = new StreamableHTTPServerTransport({
    sessionIdGenerator: randomUUID,
    onsessioninitialized: (id) => sessions.set(id, session),
  });
  const session = { account, transport };
  await server.connect(transport);
  return session;
}

/**
 * Starts the SDK's example `simpleStreamableHttp.js --oauth`, whose tools include `greet({ name })`.
 * Its authorization server approves at once, with no page, and checks the `resource`.
 */
export async function startSdkExample() {
  const example = "node_modules/@modelcontextprotocol/sdk/dist/esm/examples/server";
  const env = { ...process.env, MCP_PORT: await freePort(), MCP_AUTH_PORT: await freePort() };
  const child = spawn(
    process.execPath,
    [
      ...["--import", fixture("listen-on-loopback.js")],
      ...[fromRoot(`${example}/simpleStreamableHttp.js`), "--oauth", "--oauth-strict"],
    ],
    { env, stdio: ["pipe", "pipe", "inherit"] },
  );
  let output = "";
  child.stdout.setEncoding("utf8").on("data", (text) => (output += text));
  await until("the SDK's example", () => output.match(/listening on/g)?.length === 2, 60_000);
  return {
    url: `http://localhost:${env.MCP_PORT}/mcp`,
    issuerUrl: `http://localhost:${env.MCP_AUTH_PORT}`,
    stop: () => child.kill(),
  };
}
