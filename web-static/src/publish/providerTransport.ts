import { listChanged } from "../core/rpc";
import type { Transport } from "../core/Transport";
import { type ToolProvider, toolServer } from "../dialects/toolServer";

/**
 * A transport to an MCP server in this page that has a provider's tools.
 *
 * @param changes Emits `toolchange` when the list of tools has changed.
 */
export function providerTransport(
  provider: ToolProvider,
  changes: EventTarget,
  name?: string,
): Transport {
  const closed = new AbortController();
  const serve = toolServer(
    provider,
    (message) => transport.onmessage?.(message),
    closed.signal,
    name,
  );
  const transport: Transport = {
    start() {
      changes.addEventListener("toolchange", () => transport.onmessage?.(listChanged("tools")), {
        signal: closed.signal,
      });
      return Promise.resolve();
    },
    send(message) {
      serve(message);
      return Promise.resolve();
    },
    close() {
      closed.abort();
      return Promise.resolve();
    },
  };
  return transport;
}
