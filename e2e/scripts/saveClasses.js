// The tests start over a hundred JVMs. With the classes of one run saved, each starts in half the time.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { createInterface } from "node:readline";
import WebSocket from "ws";
import { jdk } from "./jdk.js";

const archive = join(import.meta.dirname, "../../target/classes.jsa");
const server = join(import.meta.dirname, "../fixtures/raw-server.js");
const call = { jsonrpc: "2.0", id: 1, method: "tools/call", params: { name: "echo" } };

async function callOverBothRoutes(url) {
  const headers = { "content-type": "application/json", accept: "application/json" };
  const body = JSON.stringify({ ...call, method: "initialize" });
  await (await globalThis.fetch(`${url}/mcp/default`, { method: "POST", headers, body })).text();
  const socket = new WebSocket(`${url}/eventbus/websocket`);
  await once(socket, "open");
  socket.send(
    JSON.stringify({ type: "send", address: "mcp.default", replyAddress: "r", body: call }),
  );
  await once(socket, "message");
  socket.terminate();
}

/** Runs the jar once, and returns the archive for `-XX:SharedArchiveFile`. */
export async function saveClasses(jar) {
  mkdirSync(dirname(archive), { recursive: true });
  const options = [
    "-XX:TieredStopAtLevel=1",
    "-XX:+UseSerialGC",
    "-Djacoco-agent.output=none",
    `-XX:ArchiveClassesAtExit=${archive}`,
  ];
  const gateway = spawn(
    jdk("java"),
    [...options, "-jar", jar, "serve", "--port", "0", "--", process.execPath, server],
    { stdio: ["ignore", "pipe", "pipe"], timeout: 120_000 },
  );
  const exited = once(gateway, "close");
  for (const input of [gateway.stdout, gateway.stderr]) {
    createInterface({ input }).on("line", (line) => {
      const url = /listening on (\S+)$/.exec(line)?.[1];
      if (url) {
        callOverBothRoutes(url).finally(() => gateway.kill());
      }
    });
  }
  await exited;
  return archive;
}
