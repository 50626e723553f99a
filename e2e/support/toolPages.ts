import { once } from "node:events";
import { createServer } from "node:net";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { ToolListChangedNotificationSchema } from "@modelcontextprotocol/sdk/types.js";

/** Returns a port on which nothing listens, for a gateway that starts after its page. */
export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return String(port);
}

/** Connects the SDK's client to a published name. It counts the changes of the list. */
export async function assistant(t, gatewayUrl, name) {
  const client = new Client({ name: "assistant", version: "1" });
  const own = {
    client,
    changes: 0,
    tools: async () => (await client.listTools()).tools,
    names: async () => (await own.tools()).map((tool) => tool.name).sort(),
    call: (tool, args = {}, options = {}) =>
      client.callTool({ name: tool, arguments: args }, undefined, options),
    text: async (tool, args = {}) => (await own.call(tool, args)).content[0].text,
  };
  client.setNotificationHandler(ToolListChangedNotificationSchema, () => void own.changes++);
  await client.connect(new StreamableHTTPClientTransport(new URL(`${gatewayUrl}/mcp/${name}`)));
  t.after(() => client.close());
  return own;
}

/** Records a page's sockets to a gateway, the frames that it sends on them, and what it logs. */
export function record(page) {
  const seen = {
    sockets: 0,
    frames: [],
    errors: [],
    registrations: () =>
      seen.frames
        .filter(({ type, address }) => type === "register" && address.startsWith("pub."))
        .map(({ body }) => body),
    tabIds: () => seen.registrations().map(({ tab }) => tab.id),
  };
  page.on("websocket", (socket) => {
    if (socket.url().includes("/eventbus")) {
      seen.sockets++;
      socket.on("framesent", ({ payload }) => seen.frames.push(JSON.parse(payload)));
    }
  });
  page.on("console", (message) => message.type() === "error" && seen.errors.push(message.text()));
  page.on("pageerror", (error) => seen.errors.push(String(error)));
  return seen;
}
