import type { DialectFactory } from "../core/Dialect";
import { isRecord } from "../core/isRecord";
import { isRpc } from "../core/rpc";

/** The dialect of `@mcp-b/transports`, with the frame as the server. */
export function mcpB(channel = "mcp-iframe"): DialectFactory {
  return (context) => {
    const send = (payload: unknown) =>
      context.post({ channel, type: "mcp", direction: "client-to-server", payload });
    return {
      probe: () => send("mcp-check-ready"),
      send,
      receive(data) {
        if (
          !isRecord(data) ||
          data.channel !== channel ||
          data.type !== "mcp" ||
          data.direction !== "server-to-client"
        ) {
          return;
        }
        if (data.payload === "mcp-server-ready") {
          context.ready();
        } else if (data.payload === "mcp-server-stopped") {
          context.stopped();
        } else if (isRpc(data.payload)) {
          context.deliver(data.payload);
        }
      },
    };
  };
}
