import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { client, notification } from "./BusClient";

/**
 * Publishes a stdio server from a socket, as a page would. Returns a function that withdraws it.
 */
export async function publishProcess(t, gateway, name, { command, args, env = {} }, origin?) {
  const bus = await client(t, gateway, { origin });
  const child = spawn(command, args, { env, stdio: ["pipe", "pipe", "inherit"] });
  const address = `pub.${name}`;
  t.after(() => child.kill());
  createInterface({ input: child.stdout }).on("line", (line) =>
    bus.write(`{"type":"send","address":${JSON.stringify(address)},"body":${line}}`),
  );
  bus.socket.on("message", (data) => {
    const frame = JSON.parse(data);
    if (frame.address === address && frame.body) {
      child.stdin.write(`${JSON.stringify(frame.body)}\n`);
    }
  });
  bus.write({ type: "register", address, replyAddress: "published" });
  await bus.take((frame) => frame.address === "published");
  return () => (bus.close(), bus.closed);
}

/** Publishes as a page that names its tab. Its one tool, `where`, answers with the tab's id. */
export async function publishTab(t, gateway, name, origin, tab) {
  const bus = await client(t, gateway, { origin });
  const address = `pub.${name}`;
  const send = (body) => bus.write({ type: "send", address, body });
  const results = {
    initialize: { protocolVersion: "2025-11-25", capabilities: { tools: {} } },
    "tools/list": { tools: [{ name: "where", inputSchema: { type: "object" } }] },
    "tools/call": { content: [{ type: "text", text: tab.id }] },
  };
  bus.socket.on("message", (data) => {
    const { id, method } = JSON.parse(data).body ?? {};
    if (id !== undefined) {
      send({ jsonrpc: "2.0", id, result: results[method] ?? {} });
    }
  });
  bus.write({ type: "register", address, replyAddress: "published", body: { tab } });
  await bus.take((frame) => frame.address === "published");
  return {
    report: (changes) => send(notification("notifications/transom/tab", changes)),
    ended: () => bus.take((frame) => frame.failureType === "SESSION_ENDED"),
    close: () => bus.close(),
  };
}

/** Returns the text blocks of a tool's result, each on a line. */
export const textOf = ({ content }) => content.map(({ text }) => text).join("\n");
