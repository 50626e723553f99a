import type { DialectFactory } from "../core/Dialect";
import { isRecord } from "../core/isRecord";
import { ReplyCache } from "../core/ReplyCache";
import { isResponse, randomId, type RpcFields } from "../core/rpc";
import { TransomError } from "../core/TransomError";
import { CHANGED } from "./toolkitDialect";

export type Envelope = Record<string, unknown>;

/** A message together with the envelope that it arrived in. */
export interface EnvelopedMessage extends RpcFields {
  envelope?: Envelope;
}

export interface ParleyDialectOptions {
  senderId: string;
  origin: string;
  /** Whether to announce this side before the other's document has loaded. */
  probeBeforeLoad?: boolean;
  /**
   * Checks an incoming envelope. Returns true to accept it, false to ignore it, or an error to
   * answer it with.
   */
  checkEnvelope?: (createEnvelope: Envelope) => boolean | { code: string; message: string };
  /** Called for each envelope that is sent. For a response, `type` is that of its request. */
  onSent?: (createEnvelope: Envelope, type: string) => void;
  onDisconnect?: (reason: unknown) => void;
}

export const VERSION = "1.0.0";
export const HEARTBEAT = "__parley_heartbeat_ping";
export const DISCONNECT = "__parley_disconnect";
export const ANNOUNCE = "__parley_handshake_init__";
export const ACKNOWLEDGE = "__parley_handshake_ack__";

/**
 * An announcement this soon after the last counts as a repeat, and not as a new document. A child
 * may repeat its announcement until the acknowledgement arrives.
 */
const REPEAT_WINDOW_MS = 1000;

/** The Parley error code for each of this library's numeric codes. */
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
 * The Parley dialect: its envelopes, handshake, heartbeat and disconnect message. A retried request
 * is answered again, but delivered only once.
 *
 * The original library answers an announcement as parent and as child, so both sides announce
 * themselves, and it does not matter which starts first.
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
    // Notifications have their own cache, so that a flood of them does not evict a request that may
    // be retried.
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
          // A request shows that the peer is ready, even if its announcement came too early to be
          // received.
          context.ready();
          handleRequest(data, type, id);
        }
      },
    };
  };
}
