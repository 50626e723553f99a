import { McpTransport } from "../core/McpTransport";
import type { DialectFactory } from "../core/Dialect";
import { listChanged } from "../core/rpc";
import { TransomError } from "../core/TransomError";
import type { Transport } from "../core/Transport";
import { type Tool, type Tools, toolServer } from "../dialects/toolServer";

/** The part of WebMCP's `modelContext` that lists and runs tools. */
interface ModelContext extends EventTarget {
  getTools(): Promise<
    (Omit<Tool, "inputSchema"> & { inputSchema?: object | string; annotations?: object })[]
  >;
  executeTool(
    tool: object,
    input: object,
    options: { signal: AbortSignal },
  ): Promise<string | null>;
}

interface Holder {
  modelContext?: Partial<ModelContext>;
}

/** A transport to the tools that this page has registered with WebMCP, to publish or to call. */
export function modelContextTransport(): Transport {
  const found = (document as Holder).modelContext ?? (navigator as Holder).modelContext;
  if (!found?.getTools || !found.executeTool) {
    throw new TransomError(
      400,
      "This page has no modelContext that can run its tools. Load @mcp-b/global first.",
    );
  }
  const context = found as ModelContext;
  const tools: Tools = {
    list: async () =>
      (await context.getTools()).map(({ name, description, inputSchema, annotations }) => ({
        name,
        description,
        inputSchema: (typeof inputSchema === "string" ? parse(inputSchema) : inputSchema) as
          object | undefined,
        ...(annotations && { annotations }),
      })),
    async call(name, args, signal) {
      const tool = (await context.getTools()).find((one) => one.name === name) ?? {};
      // Chromium takes an object. Its earlier versions and the polyfill take JSON, which this turns into.
      const input = { ...(args as object), [Symbol.toPrimitive]: () => JSON.stringify(args) };
      const result = await context.executeTool(tool, input, { signal });
      return result === null ? undefined : parse(result);
    },
  };
  const speak: DialectFactory = (peer) => {
    context.addEventListener("toolchange", () => peer.deliver(listChanged("tools")), {
      signal: connection.signal,
    });
    queueMicrotask(() => peer.ready());
    return { send: toolServer(tools, (message) => peer.deliver(message)), receive: nothing };
  };
  const nothing = () => undefined;
  const connection = new McpTransport((self) =>
    self.attach(() => ({ post: nothing, close: nothing }), speak),
  );
  return connection;
}

/** A result comes as text. Only an object is taken for JSON, so that "1.10" stays what it is. */
function parse(text: string): unknown {
  try {
    return text.startsWith("{") ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}
