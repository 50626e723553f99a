import type { DialectFactory } from "../core/Dialect";
import { isRecord } from "../core/isRecord";
import { type RpcFields, isRpc, randomId } from "../core/rpc";
import { TransomError } from "../core/TransomError";

const HELLO = "TRANSOM_HELLO";
const HELLO_ACK = "TRANSOM_WELCOME";
const MESSAGE = "TRANSOM_MESSAGE";
const VERSION = 1;

/** Asks what the other side offers. */
export const DESCRIBE = "__transom_describe";

/** Says that this has changed. */
export const CHANGED = "__transom_changed";

export const isToolkitHandshake = (style: string) => (data: Record<string, unknown>) =>
  data.style === style && (data.type === HELLO || data.type === HELLO_ACK);

/**
 * Our own format, for the styles that have no public one. Either side may be there first: each says
 * hello until it hears of the other. The `id` of a greeting tells a new document from a repetition.
 *
 * @param initiates Whether this side speaks before it has ever been spoken to.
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
