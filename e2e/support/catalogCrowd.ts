// Pages that publish many names, and crowds of idle sessions on /mcp.
import assert from "node:assert/strict";
import { client, request } from "./BusClient";
import { session } from "./HttpClient";
import { collect } from "./sessionless";

/** Returns `count` names, from `{prefix}0` on. */
export const numbered = (prefix, count) => Array.from({ length: count }, (_, n) => `${prefix}${n}`);

/** Returns `count` tools, from `tool0` on, each of which takes a string `text`. */
export const sampleTools = (count = 3, description = "Gives its text back") =>
  numbered("tool", count).map((name) => ({
    name,
    description,
    inputSchema: { type: "object", properties: { text: { type: "string" } }, required: ["text"] },
  }));

/**
 * Publishes names from one socket, as a page would. Each has the same tools, which answer with the
 * server's name and their text. `headers` and `body` go into each `register` frame.
 */
export async function publishNames(
  t,
  gateway,
  names,
  {
    tools = sampleTools(),
    transport = "raw",
    origin = undefined,
    headers = undefined,
    body = undefined,
  } = {},
) {
  const bus = await client(t, gateway, { transport, origin });
  const send = (name, message) =>
    bus.write({ type: "send", address: `pub.${name}`, body: { jsonrpc: "2.0", ...message } });
  const page = {
    tools,
    /** How many requests of each method it has had. */
    requests: {} as Record<string, number>,
    announce: (name) => send(name, { method: "notifications/tools/list_changed" }),
    close: () => (bus.close(), bus.closed),
  };
  const results = {
    initialize: (name) => ({
      protocolVersion: "2025-11-25",
      capabilities: { tools: { listChanged: true } },
      serverInfo: { name, version: "1" },
    }),
    "tools/list": () => ({ tools: page.tools }),
    "tools/call": (name, params) => ({
      content: [{ type: "text", text: `${name}: ${params.arguments.text}` }],
    }),
  };
  bus.socket.onmessage = ({ data }) => {
    const frame = JSON.parse(data);
    const { id, method, params } = frame.body ?? {};
    if (!frame.address?.startsWith("pub.")) {
      bus.frames.push(frame);
    } else if (method && id !== undefined) {
      const name = frame.address.slice("pub.".length);
      const result = results[method]?.(name, params);
      page.requests[method] = (page.requests[method] ?? 0) + 1;
      send(name, result ? { id, result } : { id, error: { code: -32601, message: method } });
    }
  };
  for (const name of names) {
    bus.write({
      type: "register",
      address: `pub.${name}`,
      replyAddress: "published",
      headers,
      body,
    });
  }
  for (const name of names) {
    const frame = await bus.take(({ address }) => address === "published");
    assert.equal(frame.type, "rec", `${name}: ${JSON.stringify(frame)}`);
  }
  return page;
}

/**
 * Opens a session on /mcp that lists the tools once. With `stream`, it also keeps a GET open, and
 * `heard` has what has come there. The session with a stream is never evicted.
 */
export async function idleSession(t, gateway, { headers = {}, stream = false } = {}) {
  const opened = await session(t, gateway.url, undefined, headers);
  const countTools = async () => (await opened.ask(request(1, "tools/list"))).result?.tools.length;
  const listed = await countTools();
  const { heard } = stream ? collect(await opened.send("GET")) : { heard: [] };
  return { ...opened, listed, countTools, heard };
}
