import { McpTransport } from "../core/McpTransport";
import type { DialectFactory } from "../core/Dialect";
import { listChanged } from "../core/rpc";
import { TransomError } from "../core/TransomError";
import type { Transport } from "../core/Transport";
import { type Tool, type ToolProvider, toolServer } from "../dialects/toolServer";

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

interface ModelContextOwner {
  modelContext?: Partial<ModelContext>;
}

/**
 * Creates a transport to the tools that this page has registered with WebMCP, to publish or to call
 * them.
 */
export function modelContextTransport(): Transport {
  const found =
    (document as ModelContextOwner).modelContext ?? (navigator as ModelContextOwner).modelContext;
  if (!found?.getTools || !found.executeTool) {
    throw new TransomError(
      400,
      "This page has no modelContext that can run its tools. Load @mcp-b/global first.",
    );
  }
  const modelContext = found as ModelContext;
  const tools: ToolProvider = {
    list: async () =>
      (await modelContext.getTools()).map(({ name, description, inputSchema, annotations }) => ({
        name,
        description,
        inputSchema: (typeof inputSchema === "string"
          ? parseIfJsonObject(inputSchema)
          : inputSchema) as object | undefined,
        ...(annotations && { annotations }),
      })),
    async call(name, args, signal) {
      const tool =
        (await modelContext.getTools()).find((candidate) => candidate.name === name) ?? {};
      // Chromium takes an object. Its earlier versions and the polyfill take JSON text, so this
      // object converts to that.
      const input = { ...(args as object), [Symbol.toPrimitive]: () => JSON.stringify(args) };
      const result = await modelContext.executeTool(tool, input, { signal });
      return result === null ? undefined : parseIfJsonObject(result);
    },
  };
  const createDialect: DialectFactory = (context) => {
    modelContext.addEventListener("toolchange", () => context.deliver(listChanged("tools")), {
      signal: transport.signal,
    });
    queueMicrotask(() => context.ready());
    return { send: toolServer(tools, (message) => context.deliver(message)), receive: noop };
  };
  const noop = () => undefined;
  const transport = new McpTransport((self) =>
    self.attach(() => ({ post: noop, close: noop }), createDialect),
  );
  return transport;
}

/**
 * Parses a result, which arrives as text. Only an object is read as JSON, so that "1.10" stays a
 * string.
 */
function parseIfJsonObject(text: string): unknown {
  try {
    return text.startsWith("{") ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}
