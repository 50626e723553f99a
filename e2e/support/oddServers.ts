import { randomUUID } from "node:crypto";
import { type IncomingMessage, type ServerResponse } from "node:http";
import { text } from "node:stream/consumers";
import zlib from "node:zlib";

const JSON_TYPE = { "Content-Type": "application/json" };
const EVENTS = { "Content-Type": "text/event-stream" };
const SESSION = "mcp-session-id";
const NEWS = { jsonrpc: "2.0", method: "notifications/tools/list_changed" };

const event = (message) => `data: ${JSON.stringify(message)}\n\n`;

/** One request to an odd server. `state` is shared by those of one client. */
interface Exchange {
  request: IncomingMessage;
  response: ServerResponse;
  message: { id?: number; method?: string };
  /** The right response to a JSON-RPC request. */
  answer: object;
  state: ReturnType<typeof newState>;
}

type Step = (exchange: Exchange) => unknown;

/** How a server differs from a plain one, which has sessions and answers in JSON. */
export interface OddServer {
  /** The start of its URL, if that is not `http://127.0.0.1`. */
  host?: string;
  query?: string;
  /** Sees each request first. If it responds, nothing else does. */
  first?: Step;
  onRequest?: Step;
  onNotification?: Step;
  onGet?: Step;
  /** It has no sessions, or checks them itself. */
  ownSessions?: true;
  /** It speaks HTTP+SSE, and names this endpoint for its path. */
  endpoint?: (path: string) => string;
  /** The client must also get a notification from the GET stream. */
  pushes?: true;
  /** The major versions of the SDK that do not get along with it. */
  failsSdk?: number[];
  /** The error of a gateway that does not get along with it. */
  failsGateway?: RegExp;
}

const reply =
  (headers, write: (json: string) => string | Buffer = (json) => json, status = 200): Step =>
  ({ response, answer }) =>
    response.writeHead(status, headers).end(write(JSON.stringify(answer)));

const streamed = (write, headers = {}): OddServer => ({
  onRequest: reply({ ...EVENTS, ...headers }, write),
});

const encoded = (encoding, compress): OddServer => ({
  onRequest: reply({ ...JSON_TYPE, "Content-Encoding": encoding }, compress),
});

const status =
  (code, headers = {}, body = ""): Step =>
  ({ response }) =>
    response.writeHead(code, headers).end(body);

const openStream =
  (headers, code = 200): Step =>
  ({ response }) =>
    response.writeHead(code, headers).write(event(NEWS));

const requires = (header): OddServer => ({
  first: (exchange) => exchange.request.headers[header] ?? status(403)(exchange),
});

/** Redirects each request with this method, in `hops` steps, to its URL with a slash. */
const redirects = (code, { method = "", hops = 1, query = "" } = {}): OddServer => ({
  first(exchange) {
    const [path, search = ""] = exchange.request.url.split("?");
    const hop = Number(/\d+/.exec(search)?.[0] ?? 0) + 1;
    if (hop <= hops && exchange.request.method.startsWith(method)) {
      status(code, { Location: `${path.replace(/\/?$/, "/")}?hop=${hop}${query}` })(exchange);
    }
  },
});

/** Writes the response's bytes itself, and then closes the connection. */
const raw = (head): OddServer => ({
  ownSessions: true,
  onRequest: ({ request, answer }) => request.socket.end(head + JSON.stringify(answer)),
});

const sessionId = (id): OddServer => ({
  first: ({ state }) => (state.session = id),
});

/** Compresses an event stream as a middleware does, and leaves it open. */
function gzipStream(response, message) {
  response.writeHead(200, { ...EVENTS, "Content-Encoding": "gzip" });
  const gzip = zlib.createGzip({ flush: zlib.constants.Z_SYNC_FLUSH });
  gzip.pipe(response);
  gzip.write(event(message));
}

export const oddServers: Record<string, OddServer> = {
  "is plain": { onGet: openStream(EVENTS), pushes: true },

  "wants a User-Agent": requires("user-agent"),
  "wants a Content-Length": {
    first: (exchange) => exchange.message.method && requires("content-length").first(exchange),
  },

  "answers in gzip": encoded("gzip", zlib.gzipSync),
  "answers in X-GZIP": encoded("X-GZIP", zlib.gzipSync),
  "answers in deflate": encoded("deflate", zlib.deflateSync),
  "answers in deflate with no header": encoded("deflate", zlib.deflateRawSync),
  "compresses twice": encoded("deflate, gzip", (json) => zlib.gzipSync(zlib.deflateSync(json))),
  "leaves out the end of its gzip": encoded("gzip", (json) => zlib.gzipSync(json).subarray(0, -8)),
  "calls UTF-8 an encoding": encoded("utf-8", (json) => json),
  "streams in gzip": {
    onRequest: ({ response, answer }) => gzipStream(response, answer),
    onGet: ({ response }) => gzipStream(response, NEWS),
    pushes: true,
  },
  "gzips each event by itself": streamed(
    (json) => Buffer.concat([zlib.gzipSync(": hi\n\n"), zlib.gzipSync(`data: ${json}\n\n`)]),
    { "Content-Encoding": "gzip" },
  ),
  "calls its empty 202 gzip": { onNotification: status(202, { "Content-Encoding": "gzip" }) },
  "answers in Brotli if it may": {
    onRequest: (exchange) =>
      exchange.request.headers["accept-encoding"]?.includes("br") === false
        ? reply(JSON_TYPE)(exchange)
        : encoded("br", zlib.brotliCompressSync).onRequest(exchange),
  },
  "answers in Brotli unasked": {
    ...encoded("br", zlib.brotliCompressSync),
    failsGateway: /it is in br, and not in gzip or deflate/,
  },

  "writes its JSON type oddly": {
    onRequest: reply({ "content-TYPE": 'Application/JSON ; Charset="UTF-8"' }),
  },
  "writes its stream's type oddly": streamed((json) => `data: ${json}\n\n`, {
    "Content-Type": "Text/Event-Stream;charset=ISO-8859-1",
  }),
  "calls its JSON text": { onRequest: reply({ "Content-Type": "text/plain" }), failsSdk: [1, 2] },
  "begins its JSON with a BOM": { onRequest: reply(JSON_TYPE, (json) => `\uFEFF${json}`) },
  "indents its JSON": {
    onRequest: reply(JSON_TYPE, (json) => `\r\n ${JSON.stringify(JSON.parse(json), null, 2)}\r\n`),
  },
  "answers with a batch of one": { onRequest: reply(JSON_TYPE, (json) => `[${json}]`) },
  "turns the id into a string": {
    onRequest: reply(JSON_TYPE, (json) => json.replace(/"id":(\d+)/, '"id":"$1"')),
  },
  "writes the id as a decimal": {
    onRequest: reply(JSON_TYPE, (json) => json.replace(/"id":(\d+)/, '"id":$1.0')),
  },
  "has a byte that is not UTF-8": {
    onRequest: reply(JSON_TYPE, (json) =>
      Buffer.concat([Buffer.from(json.slice(0, -2)), Buffer.from(',"x":"\xE9"}}', "latin1")]),
    ),
    // The SDK replaces the byte, and the gateway changes nothing that it relays.
    failsGateway: /expected UTF-8/,
  },
  "answers with 201": { onRequest: reply(JSON_TYPE, undefined, 201) },
  "streams with 201": { onRequest: reply(EVENTS, (json) => `data: ${json}\n\n`, 201) },

  "begins its stream with a BOM": streamed((json) => `\uFEFFdata: ${json}\n\n`),
  "ends lines with CRLF": streamed((json) => `event: message\r\ndata: ${json}\r\n\r\n`),
  "ends lines with CR": streamed((json) => `event: message\rdata: ${json}\r\r:\r`),
  "sends comments and unknown fields": streamed(
    (json) => `: hi\n\nretry: x\nother\ndata:${json}\n: between\nid\n\n`,
  ),
  "sends events of its own": streamed(
    (json) => `event: ping\ndata: {}\n\ndata: [DONE]\n\ndata:\n\ndata: ${json}\n\n`,
  ),
  "spreads a message over lines": streamed(
    (json) => `${JSON.stringify(JSON.parse(json), null, 1).replace(/^/gm, "data: ")}\n\n`,
  ),
  "leaves its stream open": {
    onRequest: ({ response, answer }) => response.writeHead(200, EVENTS).write(event(answer)),
  },
  "answers on the GET stream": {
    onGet: ({ response, state }) => state.stream.resolve(response.writeHead(200, EVENTS)),
    async onRequest(exchange) {
      if (exchange.message.method === "initialize") {
        return reply(JSON_TYPE)(exchange);
      }
      status(202)(exchange);
      (await exchange.state.stream.promise).write(event(exchange.answer));
    },
  },

  "takes notifications with 200": { onNotification: status(200) },
  "takes notifications with 204": { onNotification: status(204) },
  "takes notifications with a text": { onNotification: status(202, {}, "Accepted") },
  "takes notifications with a result": {
    onNotification: status(200, JSON_TYPE, '{"jsonrpc":"2.0","id":null,"result":{}}'),
  },
  "takes notifications with an empty stream": { onNotification: status(200, EVENTS) },

  "answers GET with 404": { onGet: status(404) },
  "answers GET with 400": { onGet: status(400) },
  "answers GET with 500": { onGet: status(500) },
  "answers GET with a page": { onGet: status(200, { "Content-Type": "text/html" }, "<p>Hi") },
  "never answers GET": { onGet: () => undefined },
  "gives its GET stream no type": { onGet: openStream({}), pushes: true },

  "adds a slash with 307": { ...redirects(307), onGet: openStream(EVENTS), pushes: true },
  "adds a slash with 308": redirects(308),
  "redirects five times": redirects(307, { hops: 5 }),
  "redirects to a URL that is not escaped": redirects(307, { query: '&x={"a": b|c}' }),
  "redirects GET with 302": {
    ...redirects(302, { method: "GET" }),
    onGet: openStream(EVENTS),
    pushes: true,
  },
  "redirects POST with 301": { ...redirects(301), failsSdk: [1, 2], failsGateway: /HTTP 301/ },

  "has no sessions": { ownSessions: true },
  "has a long session id with signs": sessionId(`a b,c;"d"=${"e".repeat(2000)}`),
  "has an empty session id": {
    ownSessions: true,
    first(exchange) {
      exchange.response.setHeader(SESSION, "");
      return SESSION in exchange.request.headers && status(400)(exchange);
    },
  },
  "names its session late": {
    ownSessions: true,
    onNotification: status(202, { [SESSION]: "late" }),
    first: (exchange) =>
      exchange.message.method?.startsWith("tools/") && requires(SESSION).first(exchange),
    failsSdk: [2],
  },
  "changes its session id": {
    ownSessions: true,
    first(exchange) {
      const { request, response, state } = exchange;
      if (request.method === "POST" && request.headers[SESSION] !== state.last) {
        status(403)(exchange);
      } else if (request.method === "POST") {
        response.setHeader(SESSION, (state.last = randomUUID()));
      }
    },
    failsSdk: [2],
  },

  "speaks HTTP/1.0": raw("HTTP/1.0 200 OK\r\nContent-Type: application/json\r\n\r\n"),
  "gives no reason after its status": raw("HTTP/1.1 200\r\nContent-Type:application/json\r\n\r\n"),
  "closes each connection": { first: ({ response }) => response.setHeader("Connection", "close") },
  "sends 102 first": { first: ({ response }) => response.writeProcessing() },
  "sends 103 first": {
    first: ({ response }) => response.writeEarlyHints({ link: "</a>; rel=preload" }),
  },
  "has 15 KB of headers": {
    first: ({ response }) => response.setHeader("Content-Security-Policy", "x".repeat(15_000)),
  },
  "sets cookies that are none": {
    first: ({ response }) => response.setHeader("Set-Cookie", ["", "=", ";", "a", 'b="', "c=\xE9"]),
  },

  "is at an IPv6 address": { host: "http://[::1]" },
  "has an underscore in its name": { host: "http://my_server.direct.test" },
  "has a name that is not ASCII": { host: "http://bücher.direct.test" },
  "has a name that ends with a dot": { host: "http://dot.direct.test." },
  "has a name in capitals": { host: "HTTP://UPPER.direct.test" },
  "listens only on its second address": { host: "http://two.direct.test" },
  "has JSON in its query": { query: '?config={"a":"b|c^d"}&rate=5%' },

  "speaks HTTP+SSE": { endpoint: (path) => `${path}/post?session=1` },
  "names a relative endpoint": { endpoint: () => "?session=1" },
  "names an endpoint that is not escaped": { endpoint: (path) => `${path}/post?session={a|b c}` },
  "redirects its HTTP+SSE stream with 301": {
    ...redirects(301, { method: "GET" }),
    endpoint: (path) => path,
  },
};

function resultOf({ method, params }) {
  switch (method) {
    case "initialize":
      return {
        protocolVersion: params.protocolVersion,
        capabilities: { tools: { listChanged: true } },
        serverInfo: { name: "odd", version: "1" },
      };
    case "tools/list":
      return { tools: [{ name: "echo", inputSchema: { type: "object" } }] };
    default:
      return { content: [{ type: "text", text: params?.arguments?.text ?? "" }] };
  }
}

function newState() {
  let resolve: (stream: ServerResponse) => void;
  const promise = new Promise<ServerResponse>((settle) => (resolve = settle));
  return { session: randomUUID() as string, last: undefined, stream: { promise, resolve } };
}

/** Returns a request handler for `/{server}/{client}`, where `server` is an index of `servers`. */
export function serveOddly(servers: OddServer[]) {
  const states = new Map();
  return async (request: IncomingMessage, response: ServerResponse) => {
    const [path, index] = /^\/(\d+)\/\w+/.exec(request.url);
    const message = JSON.parse((await text(request)) || "{}");
    const state = states.get(path) ?? states.set(path, newState()).get(path);
    const answer = { jsonrpc: "2.0", id: message.id, result: resultOf(message) };
    const exchange = { request, response, message, answer, state };
    const server = servers[index];
    server.first?.(exchange);
    if (!response.headersSent) {
      await (server.endpoint ? overSse(server.endpoint(path), exchange) : serve(server, exchange));
    }
  };
}

function serve(server: OddServer, exchange: Exchange) {
  const { request, response, message, state } = exchange;
  if (!server.ownSessions && message.method === "initialize") {
    response.setHeader(SESSION, state.session);
  } else if (!server.ownSessions && request.headers[SESSION] !== state.session) {
    return status(403)(exchange);
  }
  if (request.method === "GET") {
    return (server.onGet ?? status(405))(exchange);
  }
  return "id" in message
    ? (server.onRequest ?? reply(JSON_TYPE))(exchange)
    : (server.onNotification ?? status(202))(exchange);
}

async function overSse(endpoint: string, exchange: Exchange) {
  const { request, response, message, answer, state } = exchange;
  if (request.method === "GET") {
    response.writeHead(200, EVENTS).write(`event: endpoint\ndata: ${endpoint}\n\n`);
    state.stream.resolve(response);
    return;
  }
  status(202)(exchange);
  if ("id" in message) {
    (await state.stream.promise).write(event(answer));
  }
}
