import type { DialectFactory } from "../core/Dialect";
import { isRecord } from "../core/isRecord";
import { type RpcFields, isRpc, randomId } from "../core/rpc";
import { TransomError } from "../core/TransomError";

const HELLO = "TRANSOM_HELLO";
const WELCOME = "TRANSOM_WELCOME";
const MESSAGE = "TRANSOM_MESSAGE";
const VERSION = 1;

/** Asks what the other side offers. */
export const DESCRIBE = "__transom_describe";

/** Says that this has changed. */
export const CHANGED = "__transom_changed";

export const opens = (style: string) => (data: Record<string, unknown>) =>
  data.style === style && (data.type === HELLO || data.type === WELCOME);

/**
 * Our own format, for the styles that have no public one. Either side may be there first: each says
 * hello until it hears of the other. The `id` of a greeting tells a new document from a repetition.
 *
 * @param first Whether this side speaks before it has ever been spoken to.
 */
export function toolkitDialect(
  style: string,
  first = true,
  id = randomId(),
): DialectFactory<RpcFields> {
  return (peer) => {
    const greet = (type: string) => peer.post({ type, style, version: VERSION, id });
    let other: unknown;
    return {
      eager: true,
      probe: () => (first || other !== undefined) && greet(HELLO),
      send: (message) =>
        peer.post({ type: MESSAGE, style, message: { jsonrpc: "2.0", ...message } }),
      receive(data) {
        if (!isRecord(data) || data.style !== style) {
          return;
        }
        if (opens(style)(data) && data.version !== VERSION) {
          peer.fail(
            new TransomError(
              "VERSION_MISMATCH",
              `The other window speaks version ${String(data.version)}, and this one ${VERSION}.`,
            ),
          );
        } else if (opens(style)(data)) {
          if (other !== data.id) {
            peer.announced();
          }
          other = data.id;
          if (data.type === HELLO) {
            greet(WELCOME);
          }
          peer.ready();
        } else if (data.type === MESSAGE && other !== undefined && isRpc(data.message)) {
          const { method } = data.message;
          if (method === CHANGED) {
            peer.emit("change", undefined);
          } else if (method === undefined || typeof method === "string") {
            peer.deliver(data.message);
          }
        }
      },
    };
  };
}
