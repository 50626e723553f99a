import type { DialectFactory } from "../core/Dialect";
import { isRecord } from "../core/isRecord";
import { ReplyCache } from "../core/ReplyCache";
import { isResponse, randomId, type RpcFields } from "../core/rpc";
import { TransomError } from "../core/TransomError";
import { CHANGED } from "./toolkitDialect";

export type Envelope = Record<string, unknown>;

/** A message as it came. */
export interface Enveloped extends RpcFields {
  envelope?: Envelope;
}

export interface ParleyHooks {
  senderId: string;
  origin: string;
  /** Whether to announce this side before the other's document has loaded. */
  eager?: boolean;
  /** Returns false for an envelope that is to be ignored, or an error to answer it with. */
  admit?: (envelope: Envelope) => boolean | { code: string; message: string };
  /** For a response, the type is its request's. */
  onSent?: (envelope: Envelope, type: string) => void;
  onDisconnect?: (reason: unknown) => void;
}

export const VERSION = "1.0.0";
export const HEARTBEAT = "__parley_heartbeat_ping";
export const DISCONNECT = "__parley_disconnect";
export const ANNOUNCE = "__parley_handshake_init__";
export const ACKNOWLEDGE = "__parley_handshake_ack__";

/** A child may repeat its announcement until it has heard the acknowledgement. */
const ECHO_MS = 1000;

/** The codes of our own errors, in Parley. */
const CODES: Partial<Record<string, string>> = {
  400: "ERR_VALIDATION_SCHEMA_MISMATCH",
  404: "ERR_NO_HANDLER",
  413: "ERR_VALIDATION_SCHEMA_MISMATCH",
  429: "ERR_RATE_LIMITED",
  500: "ERR_HANDLER_ERROR",
};

export const parleyCode = (code: unknown): string => CODES[String(code)] ?? String(code);

export const isEnvelope = (data: unknown): data is Envelope =>
  isRecord(data) && data._parley === "__parley__";

export const envelope = (origin: string, fields: Envelope): Envelope => ({
  _parley: "__parley__",
  _v: VERSION,
  _id: randomId(),
  _timestamp: Date.now(),
  _origin: origin,
  ...fields,
});

/**
 * Parley's envelopes, with its handshake, heartbeat and goodbye. A request that is sent again is
 * answered again, and delivered once.
 *
 * The original answers an announcement whichever side it is, so both sides announce themselves, and
 * it does not matter who was there first.
 */
export function parley({
  senderId,
  origin,
  eager,
  admit,
  onSent,
  onDisconnect,
}: ParleyHooks): DialectFactory<RpcFields> {
  return (peer) => {
    const ownId = randomId();
    let replies = new ReplyCache();
    // Apart, so that a flood of them does not push out a request that may be sent again.
    const notifications = new ReplyCache();
    let announcement: unknown;
    let announcedAt = -Infinity;

    const post = (fields: Envelope, type = fields._type) => {
      const made = envelope(origin, fields);
      peer.post(made);
      onSent?.(made, String(type));
    };
    const tell = (_type: string, payload: unknown, _id = randomId()) =>
      post({ _id, _type, _expectsResponse: false, payload });
    const respond = ({ id, result, error }: RpcFields, type: unknown) =>
      post(
        isRecord(error)
          ? {
              _requestId: id,
              success: false,
              error: { code: parleyCode(error.code), message: error.message, details: error.data },
            }
          : { _requestId: id, success: true, payload: result },
        type,
      );

    const announced = ({ _id }: Envelope) => {
      if (_id !== announcement && performance.now() - announcedAt > ECHO_MS) {
        replies = new ReplyCache();
        peer.announced();
      }
      announcement = _id;
      announcedAt = performance.now();
      tell(ACKNOWLEDGE, { acknowledged: true });
      peer.ready();
    };

    const request = (data: Envelope, method: string, id: unknown) => {
      const { payload } = data;
      const timestamp = Date.now();
      const answer = (outcome: Partial<RpcFields>) =>
        id !== undefined && respond({ id, ...outcome }, method);

      if (method === HEARTBEAT) {
        answer({
          result: {
            senderId,
            timestamp,
            receivedPingAt: isRecord(payload) ? payload.timestamp : timestamp,
          },
        });
      } else if (method === DISCONNECT) {
        answer({ result: { acknowledged: true, timestamp } });
        onDisconnect?.(isRecord(payload) ? payload.reason : undefined);
        peer.stopped();
      } else if (method === CHANGED) {
        peer.emit("change", undefined);
      } else {
        const earlier = (id === undefined ? notifications : replies).see(data._id, method);
        if (earlier === undefined) {
          const message: Enveloped = {
            id,
            method,
            params: { payload },
            envelope: data,
          };
          peer.deliver(message);
        } else if (earlier) {
          answer(
            earlier === true
              ? { error: { code: 500, message: "The call has already run." } }
              : earlier,
          );
        }
      }
    };

    return {
      eager,
      probe: () => tell(ANNOUNCE, { ready: true }, ownId),
      send(message) {
        const { id, method, params } = message;
        if (isResponse(message)) {
          respond(message, replies.keep(message));
        } else {
          post({
            _id: id ?? randomId(),
            _type: method,
            _expectsResponse: id !== undefined,
            payload: params?.payload,
          });
        }
      },
      receive(data) {
        if (!isEnvelope(data) || typeof data._id !== "string") {
          return;
        }
        const { _type: type, _requestId, _v } = data;
        const id = data._expectsResponse === true ? data._id : undefined;
        const verdict = admit?.(data) ?? true;
        if (!/^1(\.|$)/.test(String(_v))) {
          peer.fail(
            new TransomError(
              "VERSION_MISMATCH",
              `The other window speaks Parley ${String(_v)}, and not 1.x.`,
            ),
          );
        } else if (verdict !== true) {
          if (verdict && id !== undefined) {
            respond({ id, error: verdict }, type);
          }
        } else if (type === ANNOUNCE) {
          announced(data);
        } else if (type === ACKNOWLEDGE) {
          peer.ready();
        } else if (_requestId !== undefined) {
          const { code, message, details } = isRecord(data.error) ? data.error : ({} as Envelope);
          const outcome =
            data.success === true
              ? { result: data.payload }
              : { error: { code, message, data: details } };
          const response: Enveloped = {
            id: _requestId,
            ...outcome,
            envelope: data,
          };
          peer.deliver(response);
        } else if (typeof type === "string") {
          // Who sends a request is there, though its announcement may have come too early.
          peer.ready();
          request(data, type, id);
        }
      },
    };
  };
}
