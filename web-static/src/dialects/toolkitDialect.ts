import type { DialectFactory } from "../core/Dialect";
import { isRecord } from "../core/isRecord";
import { type RpcFields, isRpc, randomId } from "../core/rpc";
import { TransomError } from "../core/TransomError";

const HELLO = "TRANSOM_HELLO";
const HELLO_ACK = "TRANSOM_WELCOME";
const MESSAGE = "TRANSOM_MESSAGE";
const VERSION = 1;

/** The request for the list of functions that the peer offers. */
export const DESCRIBE = "__transom_describe";

/** The notification that the list of functions has changed. */
export const CHANGED = "__transom_changed";

export const isToolkitHandshake = (style: string) => (data: Record<string, unknown>) =>
  data.style === style && (data.type === HELLO || data.type === HELLO_ACK);

/**
 * Transom's own dialect, for the API styles of the toolkit that have no public format.
 *
 * Either side may start first: each sends hello until it hears from the other. The `id` in a
 * handshake message tells a new document from a repeat.
 *
 * @param initiates Whether this side sends hello before it has received anything.
 */
export function toolkitDialect(
  style: string,
  initiates = true,
  id = randomId(),
): DialectFactory<RpcFields> {
  return (context) => {
    const postHandshake = (type: string) => context.post({ type, style, version: VERSION, id });
    let peerId: unknown;
    return {
      probeBeforeLoad: true,
      probe: () => (initiates || peerId !== undefined) && postHandshake(HELLO),
      send: (message) =>
        context.post({ type: MESSAGE, style, message: { jsonrpc: "2.0", ...message } }),
      receive(data) {
        if (!isRecord(data) || data.style !== style) {
          return;
        }
        if (isToolkitHandshake(style)(data) && data.version !== VERSION) {
          context.fail(
            new TransomError(
              "VERSION_MISMATCH",
              `The other window speaks version ${String(data.version)}, and this one ${VERSION}.`,
            ),
          );
        } else if (isToolkitHandshake(style)(data)) {
          if (peerId !== data.id) {
            context.announced();
          }
          peerId = data.id;
          if (data.type === HELLO) {
            postHandshake(HELLO_ACK);
          }
          context.ready();
        } else if (data.type === MESSAGE && peerId !== undefined && isRpc(data.message)) {
          const { method } = data.message;
          if (method === CHANGED) {
            context.emit("change", undefined);
          } else if (method === undefined || typeof method === "string") {
            context.deliver(data.message);
          }
        }
      },
    };
  };
}
