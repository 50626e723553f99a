import type { Speak } from "../core/Dialect";
import { isRecord } from "../core/isRecord";
import { randomId } from "../core/rpc";
import { TransomError } from "../core/TransomError";
import { parleyEnvelope } from "./parleyEnvelope";
import { type Tool, toolServer } from "./toolServer";

/** By the message type that each is sent as. */
export type ParleyTools = Record<string, Omit<Tool, "name">>;

const HEARTBEAT = "__parley_heartbeat_ping";
/** A child may repeat its announcement until it has heard the acknowledgement. */
const ECHO_MS = 1000;

/** A Parley child, whose message types the host has named as tools. */
export function parley(tools: ParleyTools | undefined): Speak {
  if (!tools) {
    throw new TransomError(
      400,
      "Name the frame's message types, as { tools: { add: { inputSchema } } }.",
    );
  }
  return (peer) => {
    const waiting = new Map<unknown, (response: Record<string, unknown>) => void>();
    let heardAt = -Infinity;
    const request = (_type: string, payload: unknown, _expectsResponse = true, _id = randomId()) =>
      peer.post(parleyEnvelope({ _id, _type, _expectsResponse, payload }));

    const call = (name: string, args: unknown, signal: AbortSignal) =>
      new Promise((resolve, reject) => {
        const id = randomId();
        signal.onabort = () => waiting.delete(id);
        waiting.set(id, ({ success, payload, error }) => {
          waiting.delete(id);
          if (success === true) {
            resolve(payload);
          } else {
            reject(
              new Error(isRecord(error) ? String(error.message) : "The frame's handler failed."),
            );
          }
        });
        request(name, args, true, id);
      });

    const answer = ({ _id, _type, payload }: Record<string, unknown>) => {
      const timestamp = Date.now();
      const beat = {
        senderId: "transom",
        timestamp,
        receivedPingAt: isRecord(payload) ? payload.timestamp : timestamp,
      };
      const outcome =
        _type === HEARTBEAT || _type === "__parley_disconnect"
          ? {
              success: true,
              payload: _type === HEARTBEAT ? beat : { acknowledged: true, timestamp },
            }
          : {
              success: false,
              error: { code: "ERR_NO_HANDLER", message: "The host only calls this frame." },
            };
      peer.post(parleyEnvelope({ _requestId: _id, ...outcome }));
    };

    return {
      probe: () => request(HEARTBEAT, { senderId: "transom", timestamp: Date.now() }),
      send: toolServer(
        { list: () => Object.entries(tools).map(([name, tool]) => ({ ...tool, name })), call },
        (message) => peer.deliver(message),
      ),
      receive(data) {
        if (!isRecord(data) || data._parley !== "__parley__") {
          return;
        }
        if (!/^1(\.|$)/.test(String(data._v))) {
          peer.fail(
            new TransomError(
              "VERSION_MISMATCH",
              `The frame speaks Parley ${String(data._v)}, and not 1.x.`,
            ),
          );
        } else if (data._type === "__parley_handshake_init__") {
          request("__parley_handshake_ack__", { acknowledged: true }, false);
          if (performance.now() - heardAt > ECHO_MS) {
            peer.announced();
          }
          heardAt = performance.now();
          peer.ready();
        } else if ("_requestId" in data) {
          peer.ready();
          waiting.get(data._requestId)?.(data);
        } else if (data._expectsResponse === true) {
          answer(data);
          if (data._type === "__parley_disconnect") {
            peer.stopped();
          }
        }
      },
    };
  };
}
