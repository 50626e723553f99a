import { isRecord } from "../core/isRecord";
import { createEnvelope } from "../dialects/parley";

import { TOKEN, VERSION } from "../dialects/phases";

export type Body = Record<string, unknown>;

/** What the frame page needs to know about a dialect. The gateway does the translation. */
export interface FrameDialect {
  /** Whether the dialect starts with the handshake of the setup or transport phase. */
  hasPhases?: true;
  /** Whether a call may be retried with the same id, and must then not run again. */
  hasRetries?: true;
  /** Creates the message that the page repeats until the parent answers. */
  announcement?(): Body;
  /**
   * Tells whether a message belongs to the dialect. A parent may post other messages to its frames.
   */
  accepts(body: Body): boolean;
  /** Returns the method and the id of a call. The id is missing if no response is expected. */
  parseCall(body: Body): { method?: unknown; id?: unknown; params?: unknown };
  /** Returns the id of the call that a message responds to. */
  responseId(body: Body): unknown;
  /** Creates the error response to a call that the gateway will never answer. */
  errorResponse(id: unknown, code: number, message: string): Body;
}

const jsonrpc: FrameDialect = {
  accepts: (body) => "jsonrpc" in body,
  parseCall: (body) => ("method" in body ? body : {}),
  responseId: (body) => ("method" in body ? undefined : body.id),
  errorResponse: (id, code, message) => ({ jsonrpc: "2.0", id, error: { code, message } }),
};

const PARENT_MESSAGE_TYPES: unknown[] = [
  "MCP_SETUP_HANDSHAKE_REPLY",
  "MCP_TRANSPORT_HANDSHAKE_REPLY",
  "MCP_MESSAGE",
  TOKEN,
];

const payload = (body: Body) => (isRecord(body.payload) ? body.payload : {});

const mcp: FrameDialect = {
  hasPhases: true,
  accepts: (body) => PARENT_MESSAGE_TYPES.includes(body.type),
  parseCall: (body) => jsonrpc.parseCall(payload(body)),
  responseId: (body) => jsonrpc.responseId(payload(body)),
  errorResponse: (id, code, message) => ({
    type: "MCP_MESSAGE",
    payload: jsonrpc.errorResponse(id, code, message),
  }),
};

const PARLEY_CODES: Partial<Record<number, string>> = {
  401: "ERR_SECURITY_UNAUTHORIZED",
  403: "ERR_SECURITY_UNAUTHORIZED",
  502: "ERR_TARGET_CLOSED",
};

const parley: FrameDialect = {
  hasRetries: true,
  announcement: () =>
    createEnvelope(location.origin, {
      _type: "__parley_handshake_init__",
      _expectsResponse: false,
      payload: { ready: true },
    }),
  accepts: (body) => "_parley" in body,
  parseCall: (body) => ({
    method: body._type,
    id: "_type" in body && body._expectsResponse !== false ? body._id : undefined,
    params: body.payload,
  }),
  responseId: (body) => body._requestId,
  errorResponse: (id, code, message) =>
    createEnvelope(location.origin, {
      _requestId: id,
      success: false,
      error: {
        code: PARLEY_CODES[code] ?? "ERR_SERIALIZATION_SERIALIZE_FAILED",
        message,
      },
    }),
};

/**
 * The handshakes that the gateway would send. The page sends them itself if it cannot connect
 * before the parent has answered.
 */
export const handshakes = {
  setup: {
    type: "MCP_SETUP_HANDSHAKE",
    minProtocolVersion: VERSION,
    maxProtocolVersion: VERSION,
    requiresVisibleSetup: true,
  },
  transport: { type: "MCP_TRANSPORT_HANDSHAKE", protocolVersion: VERSION },
};

export const dialects: Partial<Record<string, FrameDialect>> = { mcp, jsonrpc, parley };
