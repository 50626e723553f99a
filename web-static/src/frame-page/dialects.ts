import { isRecord } from "../core/isRecord";
import { createEnvelope } from "../dialects/parley";

import { TOKEN, VERSION } from "../dialects/phases";

export type Body = Record<string, unknown>;

/** The little that the page must know of a dialect. The gateway does the translating. */
export interface FrameDialect {
  /** Whether the gateway opens with a handshake of the phases. */
  hasPhases?: true;
  /** Whether a call may come again under its id, and must then not run again. */
  hasRetries?: true;
  /** What the page repeats until the parent answers. */
  announcement?(): Body;
  /** Tells the dialect's messages from whatever else a parent posts to its frames. */
  accepts(body: Body): boolean;
  /** Returns the method and the id of a call, where the id is missing if no answer is due. */
  parseCall(body: Body): { method?: unknown; id?: unknown; params?: unknown };
  /** Returns the id of the call that this answers. */
  responseId(body: Body): unknown;
  /** Makes the answer to a call that the gateway will never answer. */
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

/** What the gateway would announce, for when it cannot be asked before the parent has answered. */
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
