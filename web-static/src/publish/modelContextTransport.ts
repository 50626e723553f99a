import { McpTransport } from "../core/McpTransport";
import type { DialectFactory } from "../core/Dialect";
import { listChanged } from "../core/rpc";
import { TransomError } from "../core/TransomError";
import type { Transport } from "../core/Transport";
import { toolServer } from "../dialects/toolServer";
import { canRunTools, findModelContext, modelContextTools } from "./modelContextTools";

/**
 * Creates a transport to the tools that this page has registered with WebMCP, to publish or to call
 * them.
 */
export function modelContextTransport(): Transport {
  const modelContext = findModelContext();
  if (!canRunTools(modelContext)) {
    throw new TransomError(
      400,
      "This page has no modelContext that can run its tools. Load @mcp-b/global first.",
    );
  }
  const tools = modelContextTools(modelContext);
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
