import { Emitter } from "../core/Emitter";
import { type ParleyError, SecurityError } from "./errors";

export const SYSTEM_EVENTS = {
  CONNECTED: "system:connected",
  DISCONNECTED: "system:disconnected",
  CONNECTION_LOST: "system:connection_lost",
  CONNECTION_STATE_CHANGED: "system:connection_state_changed",
  HEARTBEAT_MISSED: "system:heartbeat_missed",
  ERROR: "system:error",
  TIMEOUT: "system:timeout",
  MESSAGE_SENT: "system:message_sent",
  MESSAGE_RECEIVED: "system:message_received",
  RESPONSE_SENT: "system:response_sent",
  RESPONSE_RECEIVED: "system:response_received",
  HANDSHAKE_START: "system:handshake_start",
  HANDSHAKE_COMPLETE: "system:handshake_complete",
  HANDSHAKE_FAILED: "system:handshake_failed",
} as const;

export type TargetType = "iframe" | "window";
export type ConnectionState = "connecting" | "connected" | "disconnecting" | "disconnected";

interface Handshake {
  targetType: TargetType;
}
interface About {
  messageId: string;
  messageType: string;
}
interface Answer extends About {
  responseId: string;
  requestId: string;
  success: boolean;
}

/** What each event says besides its `targetId` and its `timestamp`. */
export interface SystemEvents {
  "system:connected": Handshake & { origin: string };
  "system:disconnected": { reason: string };
  "system:connection_lost": { reason: string };
  "system:connection_state_changed": {
    previousState: ConnectionState;
    currentState: ConnectionState;
    reason?: string;
  };
  "system:heartbeat_missed": { consecutiveMissed: number };
  "system:error": Partial<About> & { code: string; message: string; details?: unknown };
  "system:timeout": About & { timeoutMs: number; retriesAttempted: number };
  "system:message_sent": About & { expectsResponse: boolean };
  "system:message_received": About & { origin: string };
  "system:response_sent": Answer;
  "system:response_received": Answer & { duration: number };
  "system:handshake_start": Handshake;
  "system:handshake_complete": Handshake;
  "system:handshake_failed": Handshake & { error: { code: string; message: string } };
  "error:security": { origin?: string; reason: string };
}

export type SystemEventName = keyof SystemEvents;
export type SystemEvent<N extends SystemEventName> = SystemEvents[N] & {
  targetId: string;
  timestamp: number;
};

export interface AnalyticsEvent extends Partial<Answer> {
  type:
    | "message_sent"
    | "message_received"
    | "response_sent"
    | "response_received"
    | "error"
    | "timeout";
  targetId: string;
  timestamp: number;
  duration?: number;
  errorCode?: string;
  errorMessage?: string;
}

export type LogLevel = "none" | "error" | "warn" | "info" | "debug";

export const LEVELS: LogLevel[] = ["none", "error", "warn", "info", "debug"];
export const ANALYTICS = "analytics";

const TRAFFIC = /_(sent|received)$/;

/** Tells the handlers of system and analytics events, and the console, what happens. */
export class Events extends Emitter<[never]> {
  constructor(
    readonly level: LogLevel,
    readonly onError: (error: ParleyError) => void,
    most?: number,
  ) {
    super(undefined, most);
  }

  tell<N extends SystemEventName>(name: N, targetId: string, data: SystemEvents[N]): void {
    const event = { ...data, targetId, timestamp: Date.now() };
    const type = name.slice("system:".length);
    const level = name.includes("error")
      ? "error"
      : /timeout|lost|missed|failed/.test(name)
        ? "warn"
        : TRAFFIC.test(name)
          ? "debug"
          : "info";
    if (LEVELS.indexOf(level) <= LEVELS.indexOf(this.level)) {
      console[level]("[Parley] %s", name, event);
    }
    this.emit(name, event as never);
    if (TRAFFIC.test(name) || type === "timeout" || type === "error") {
      const {
        code = type === "timeout" ? "ERR_TIMEOUT_NO_RESPONSE" : undefined,
        message,
        ...rest
      } = event as Record<string, unknown>;
      // Details may quote a payload, and analytics leave the page.
      this.emit(ANALYTICS, {
        ...rest,
        details: undefined,
        type,
        errorCode: code,
        errorMessage: message,
      } as never);
    }
  }

  fail(error: ParleyError, targetId: string, about?: About): void {
    const { code, message, details } = error;
    this.tell(SYSTEM_EVENTS.ERROR, targetId, { ...about, code, message, details });
    if (error instanceof SecurityError) {
      this.tell("error:security", targetId, { origin: error.origin, reason: message });
    }
    this.onError(error);
  }
}
