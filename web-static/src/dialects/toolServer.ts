import { isRecord } from "../core/isRecord";
import { CANCELLED, errorResponse, isRequest, type RpcMessage } from "../core/rpc";

export interface Tool {
  name: string;
  title?: string;
  description?: string;
  /** The JSON Schema of the arguments. The default accepts any object. */
  inputSchema?: object;
  annotations?: object;
}

/** Tells the caller how far a call has come. `progress` must grow with each report. */
export type ReportProgress = (progress: number, total?: number, message?: string) => void;

/** Lists and calls plain functions, which need not know about MCP. */
export interface ToolProvider {
  list(): Tool[] | Promise<Tool[]>;
  call(
    name: string,
    args: unknown,
    signal: AbortSignal,
    progress: ReportProgress,
  ): Promise<unknown>;
}

const REVISIONS: unknown[] = ["2025-11-25", "2025-06-18", "2025-03-26", "2024-11-05"];

/** A minimal MCP server that offers only tools. Returns the handler for a client's messages. */
export function toolServer(
  tools: ToolProvider,
  reply: (message: RpcMessage) => void,
  closed?: AbortSignal,
  name = location.host,
): (message: RpcMessage) => void {
  const running = new Map<unknown, AbortController>();
  closed?.addEventListener("abort", () => running.forEach((call) => call.abort()));

  async function handleRequest(
    { id, method, params = {} }: RpcMessage,
    signal: AbortSignal,
  ): Promise<RpcMessage> {
    const succeed = (result: unknown): RpcMessage => ({ jsonrpc: "2.0", id, result });
    switch (method) {
      case "initialize":
        return succeed({
          protocolVersion: REVISIONS.includes(params.protocolVersion)
            ? params.protocolVersion
            : REVISIONS[0],
          capabilities: { tools: { listChanged: true } },
          serverInfo: { name, version: "1" },
        });
      case "ping":
        return succeed({});
      case "tools/list":
        return succeed({
          tools: (await tools.list()).map((tool) => ({
            ...tool,
            inputSchema: { type: "object", ...tool.inputSchema },
          })),
        });
      case "tools/call": {
        const tool = (await tools.list()).find(({ name }) => name === params.name);
        const progressToken = isRecord(params._meta) ? params._meta.progressToken : undefined;
        const report: ReportProgress = (progress, total, message) => {
          if (progressToken !== undefined && running.get(id)?.signal === signal) {
            reply({
              jsonrpc: "2.0",
              method: "notifications/progress",
              params: { progressToken, progress, total, message },
            });
          }
        };
        signal.throwIfAborted();
        return tool
          ? succeed(
              await tools
                .call(tool.name, params.arguments ?? {}, signal, report)
                .then(toResult)
                .catch(toErrorResult),
            )
          : errorResponse(
              id,
              -32602,
              `There is no tool ${JSON.stringify(params.name)}. See tools/list.`,
            );
      }
      default:
        return errorResponse(id, -32601, "This frame has only tools.");
    }
  }

  return (message) => {
    const { id, method, params } = message;
    if (method === CANCELLED) {
      running.get(params?.requestId)?.abort();
      running.delete(params?.requestId);
    } else if (isRequest(message)) {
      const call = new AbortController();
      running.set(id, call);
      void handleRequest(message, call.signal)
        .catch((error: unknown) => errorResponse(id, -32603, String(error)))
        .then((response) => {
          if (!call.signal.aborted) {
            running.delete(id);
            reply(response);
          }
        });
    }
  };
}

/**
 * Converts a function's return value to a tool result. One that is already a result is not changed.
 */
async function toResult(value: unknown): Promise<unknown> {
  if (value instanceof Blob) {
    return { content: [await toContentBlock(value)] };
  }
  if (
    isRecord(value) &&
    Array.isArray(value.content) &&
    value.content.every((block) => isRecord(block) && "type" in block)
  ) {
    return value;
  }
  if (value === undefined) {
    return { content: [] };
  }
  const json = JSON.stringify(value, toPlain);
  const plain: unknown = JSON.parse(json);
  return {
    content: [{ type: "text", text: typeof value === "string" ? value : json }],
    ...(isRecord(plain) && { structuredContent: plain }),
  };
}

/** A JSON replacer that converts a Map or a Set, which would otherwise become `{}`. */
function toPlain(_key: string, value: unknown): unknown {
  if (value instanceof Map && [...value.keys()].every((key) => typeof key === "string")) {
    return Object.fromEntries(value as Map<string, unknown>);
  }
  return value instanceof Map || value instanceof Set ? [...value] : value;
}

async function toContentBlock(blob: Blob): Promise<unknown> {
  const mimeType = blob.type || "application/octet-stream";
  const [type] = mimeType.split("/");
  const data = btoa(
    Array.from(new Uint8Array(await blob.arrayBuffer()), (byte) => String.fromCharCode(byte)).join(
      "",
    ),
  );
  return type === "image" || type === "audio"
    ? { type, data, mimeType }
    : { type: "resource", resource: { uri: "blob:result", mimeType, blob: data } };
}

function toErrorResult(error: unknown): unknown {
  return {
    content: [{ type: "text", text: error instanceof Error ? error.message : String(error) }],
    isError: true,
  };
}
