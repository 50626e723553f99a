import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { client } from "./BusClient";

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
