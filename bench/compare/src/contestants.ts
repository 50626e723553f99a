// Starts each compared program on each path, ready for calls.
import { join } from "node:path";
import {
  dial,
  type Echo,
  onJson,
  ORIGIN,
  overBus,
  overHttp,
  overStdio,
  overWebSocket,
  PLAIN,
  session,
  TOKEN,
} from "./clients";
import { freePort, Program } from "./Program";
import { ECHO, ECHO_TOOL, echoed, publishEcho, startTransom } from "./transom";

export interface Contestant {
  program: Program;
  echo: Echo;
}

const here = (path: string) => join(import.meta.dirname, "..", path);

const peer = (file: string, args: (string | number)[], flags: string[] = []) =>
  new Program(process.execPath, [...flags, here(`node_modules/${file}`), ...args.map(String)]);

async function overItsHttp(program: Program, port: number, path: string): Promise<Contestant> {
  return { program, echo: await program.until(() => session(overHttp(port, path))) };
}

export async function transomOverHttp(checkout?: string): Promise<Contestant> {
  const { program, port } = await startTransom({ checkout });
  return overItsHttp(program, port, "/mcp/own");
}

export async function transomOverWebSocket(
  checkout?: string,
  framing = PLAIN,
): Promise<Contestant> {
  const { program, socket } = await startTransom({ checkout });
  return { program, echo: await session(overBus(await socket(framing), "own", TOKEN, framing)) };
}

export async function transomToPage(checkout?: string): Promise<Contestant> {
  const { program, port, socket } = await startTransom({ checkout });
  publishEcho(await socket());
  return overItsHttp(program, port, "/mcp/page");
}

export async function mcpProxy(): Promise<Contestant> {
  const port = await freePort();
  const args = ["--host", "127.0.0.1", "--port", port, "--", process.execPath, ECHO];
  return overItsHttp(peer("mcp-proxy/dist/bin/mcp-proxy.mjs", args), port, "/mcp");
}

/** Also returns a function that opens more clients. */
export async function supergateway(): Promise<Contestant & { another: () => Promise<Echo> }> {
  const port = await freePort();
  const server = `"${process.execPath}" "${ECHO}"`;
  const program = peer(
    "supergateway/dist/index.js",
    ["--stdio", server, "--outputTransport", "ws", "--port", port, "--logLevel", "none"],
    ["--require", here("loopback.cjs")],
  );
  const another = async () => session(overWebSocket(await dial(`ws://127.0.0.1:${port}/message`)));
  return { program, echo: await program.until(another), another };
}

export async function localRelay(): Promise<Contestant> {
  const port = await freePort();
  const args = ["--host", "127.0.0.1", "--port", port, "--widget-origin", ORIGIN];
  const program = peer("@mcp-b/webmcp-local-relay/dist/cli.js", args);
  const page = await program.until(() => dial(`ws://127.0.0.1:${port}`));
  const send = (frame: object) => page.send(JSON.stringify(frame));
  onJson(page, ({ type, callId, args }: { type: string; callId: string; args: unknown }) => {
    if (type === "invoke") {
      send({ type: "result", callId, result: echoed(args) });
    } else if (type === "ping") {
      send({ type: "pong" });
    }
  });
  send({ type: "hello", tabId: "tab", origin: ORIGIN });
  send({ type: "tools/list", tools: [ECHO_TOOL] });
  const echo = await session(overStdio(program.child));
  await program.until(() => echo("ready?"));
  return { program, echo };
}
