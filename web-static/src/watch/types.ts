/** A server of the gateway, as it is now. */
export interface ServerStatus {
  name: string;
  kind: "process" | "remote" | "builtin" | "published";
  /** It is `idle` while no session has it open, and `failed` from a failure until it next answers. */
  state: "idle" | "starting" | "running" | "failed" | "needs-setup";
  sessions: number;
  /** The newest revision of MCP that it has been heard to speak. */
  revision?: string;
  /** Of the page that publishes it. */
  origin?: string;
  /** Why it has failed. */
  cause?: string;
  /** The last lines that it printed before it failed. Only an admin gets them. */
  stderr?: string[];
}

/** Who is watching. */
export interface Viewer {
  principal: string;
  /** Whether it sees stderr, and other principals' traffic. */
  admin: boolean;
  /** Whether the gateway asks for tokens. */
  authenticated: boolean;
}

/** A message as text, so that no number in it is changed. Secrets read `***`. */
export interface Excerpt {
  text: string;
  /** The size of the whole message. */
  bytes: number;
  /** Whether `text` is only its beginning. */
  cut: boolean;
}

/** A message in both dialects. One that Parley has no form for has only `jsonrpc`. */
export interface Forms {
  jsonrpc: Excerpt;
  parley?: Excerpt;
}

interface RequestDetails {
  /** When it ended, in milliseconds since 1970, by the gateway's clock. */
  time: number;
  /** Absent for a caller with no good token. */
  principal?: string;
  address: string;
  origin?: string;
  server?: string;
  method?: string;
  tool?: string;
  traceId?: string;
  route: "bus" | "http";
  /** The form that was on the client's wire. The other is a translation. */
  dialect?: "jsonrpc" | "parley";
  request?: Forms;
}

/** A request that was let through, and has ended. */
export interface CallEvent extends RequestDetails {
  type: "call";
  outcome: "ok" | "failed" | "error" | "refused" | "cancelled" | "unanswered";
  ms?: number;
  code?: number;
  reason?: string;
  answer?: Forms;
}

/** A request, a frame or a socket that the gateway turned away. */
export interface RefusalEvent extends RequestDetails {
  type: "refusal";
  code: number;
  reason: string;
}

/** The sum of the events that were left out between `since` and `time`. */
export interface DroppedEvent {
  type: "dropped";
  since: number;
  time: number;
  calls: number;
  refusals: number;
  /** The durations of these calls, added up. */
  ms: number;
}

export type TrafficEvent = CallEvent | RefusalEvent | DroppedEvent;
