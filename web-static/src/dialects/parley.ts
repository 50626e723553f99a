import type { DialectFactory } from "../core/Dialect";
import { isRecord } from "../core/isRecord";
import { ReplyCache } from "../core/ReplyCache";
import { isResponse, randomId, type RpcFields } from "../core/rpc";
import { TransomError } from "../core/TransomError";
import { CHANGED } from "./toolkitDialect";

export type Envelope = Record<string, unknown>;

/** A message as it came. */
export interface EnvelopedMessage extends RpcFields {
  envelope?: Envelope;
}

export interface ParleyDialectOptions {
  senderId: string;
  origin: string;
  /** Whether to announce this side before the other's document has loaded. */
  probeBeforeLoad?: boolean;
  /** Returns false for an envelope that is to be ignored, or an error to answer it with. */
  checkEnvelope?: (createEnvelope: Envelope) => boolean | { code: string; message: string };
  /** For a response, the type is its request's. */
  onSent?: (createEnvelope: Envelope, type: string) => void;
  onDisconnect?: (reason: unknown) => void;
}

export const VERSION = "1.0.0";
export const HEARTBEAT = "__parley_heartbeat_ping";
export const DISCONNECT = "__parley_disconnect";
export const ANNOUNCE = "__parley_handshake_init__";
export const ACKNOWLEDGE = "__parley_handshake_ack__";

/** A child may repeat its announcement until it has heard the acknowledgement. */
const REPEAT_WINDOW_MS = 1000;

/** The codes of our own errors, in Parley. */
const PARLEY_CODES: Partial<Record<string, string>> = {
  400: "ERR_VALIDATION_SCHEMA_MISMATCH",
  404: "ERR_NO_HANDLER",
  413: "ERR_VALIDATION_SCHEMA_MISMATCH",
  429: "ERR_RATE_LIMITED",
  500: "ERR_HANDLER_ERROR",
};

export const parleyCode = (code: unknown): string => PARLEY_CODES[String(code)] ?? String(code);

export const isEnvelope = (data: unknown): data is Envelope =>
  isRecord(data) && data._parley === "__parley__";

export const createEnvelope = (origin: string, fields: Envelope): Envelope => ({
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
  probeBeforeLoad,
  checkEnvelope,
  onSent,
  onDisconnect,
}: ParleyDialectOptions): DialectFactory<RpcFields> {
  return (context) => {
    const ownId = randomId();
    let replies = new ReplyCache();
    // Apart, so that a flood of them does not push out a request that may be sent again.
    const notifications = new ReplyCache();
    let announcementId: unknown;
    let announcedAt = -Infinity;

    const post = (fields: Envelope, type = fields._type) => {
      const envelope = createEnvelope(origin, fields);
      context.post(envelope);
      onSent?.(envelope, String(type));
    };
    const notify = (_type: string, payload: unknown, _id = randomId()) =>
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

    const handleAnnouncement = ({ _id }: Envelope) => {
      if (_id !== announcementId && performance.now() - announcedAt > REPEAT_WINDOW_MS) {
        replies = new ReplyCache();
        context.announced();
      }
      announcementId = _id;
      announcedAt = performance.now();
      notify(ACKNOWLEDGE, { acknowledged: true });
      context.ready();
    };

    const handleRequest = (data: Envelope, method: string, id: unknown) => {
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
        context.stopped();
      } else if (method === CHANGED) {
        context.emit("change", undefined);
      } else {
        const cached = (id === undefined ? notifications : replies).recordRequest(data._id, method);
        if (cached === undefined) {
          const message: EnvelopedMessage = {
            id,
            method,
            params: { payload },
            envelope: data,
          };
          context.deliver(message);
        } else if (cached) {
          answer(
            cached === true
              ? { error: { code: 500, message: "The call has already run." } }
              : cached,
          );
        }
      }
    };

    return {
      probeBeforeLoad,
      probe: () => notify(ANNOUNCE, { ready: true }, ownId),
      send(message) {
        const { id, method, params } = message;
        if (isResponse(message)) {
          respond(message, replies.recordResponse(message));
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
        const checkResult = checkEnvelope?.(data) ?? true;
        if (!/^1(\.|$)/.test(String(_v))) {
          context.fail(
            new TransomError(
              "VERSION_MISMATCH",
              `The other window speaks Parley ${String(_v)}, and not 1.x.`,
            ),
          );
        } else if (checkResult !== true) {
          if (checkResult && id !== undefined) {
            respond({ id, error: checkResult }, type);
          }
        } else if (type === ANNOUNCE) {
          handleAnnouncement(data);
        } else if (type === ACKNOWLEDGE) {
          context.ready();
        } else if (_requestId !== undefined) {
          const { code, message, details } = isRecord(data.error) ? data.error : ({} as Envelope);
          const outcome =
            data.success === true
              ? { result: data.payload }
              : { error: { code, message, data: details } };
          const response: EnvelopedMessage = {
            id: _requestId,
            ...outcome,
            envelope: data,
          };
          context.deliver(response);
        } else if (typeof type === "string") {
          // Who sends a request is there, though its announcement may have come too early.
          context.ready();
          handleRequest(data, type, id);
        }
      },
    };
  };
}
