import { Emitter } from "../core/Emitter";
import { type ParleyError, SecurityError } from "./errors";

/** The names of the events that `Parley.onSystem` accepts. */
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

interface HandshakeInfo {
  targetType: TargetType;
}
interface MessageInfo {
  messageId: string;
  messageType: string;
}
interface ResponseInfo extends MessageInfo {
  responseId: string;
  requestId: string;
  success: boolean;
}

/** The fields of each system event, besides `targetId` and `timestamp`. */
export interface SystemEvents {
  "system:connected": HandshakeInfo & { origin: string };
  "system:disconnected": { reason: string };
  "system:connection_lost": { reason: string };
  "system:connection_state_changed": {
    previousState: ConnectionState;
    currentState: ConnectionState;
    reason?: string;
  };
  "system:heartbeat_missed": { consecutiveMissed: number };
  "system:error": Partial<MessageInfo> & { code: string; message: string; details?: unknown };
  "system:timeout": MessageInfo & { timeoutMs: number; retriesAttempted: number };
  "system:message_sent": MessageInfo & { expectsResponse: boolean };
  "system:message_received": MessageInfo & { origin: string };
  "system:response_sent": ResponseInfo;
  "system:response_received": ResponseInfo & { duration: number };
  "system:handshake_start": HandshakeInfo;
  "system:handshake_complete": HandshakeInfo;
  "system:handshake_failed": HandshakeInfo & { error: { code: string; message: string } };
  "error:security": { origin?: string; reason: string };
}

export type SystemEventName = keyof SystemEvents;
export type SystemEvent<N extends SystemEventName> = SystemEvents[N] & {
  targetId: string;
  timestamp: number;
};

export interface AnalyticsEvent extends Partial<ResponseInfo> {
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

export const LOG_LEVELS: LogLevel[] = ["none", "error", "warn", "info", "debug"];
export const ANALYTICS = "analytics";

const TRAFFIC_EVENT = /_(sent|received)$/;

/** Emits system events and analytics events, and logs them to the console. */
export class SystemEventEmitter extends Emitter<[never]> {
  constructor(
    readonly level: LogLevel,
    readonly onError: (error: ParleyError) => void,
    maxListeners?: number,
  ) {
    super(undefined, maxListeners);
  }

  emitSystem<N extends SystemEventName>(name: N, targetId: string, data: SystemEvents[N]): void {
    const event = { ...data, targetId, timestamp: Date.now() };
    const type = name.slice("system:".length);
    const level = name.includes("error")
      ? "error"
      : /timeout|lost|missed|failed/.test(name)
        ? "warn"
        : TRAFFIC_EVENT.test(name)
          ? "debug"
          : "info";
    if (LOG_LEVELS.indexOf(level) <= LOG_LEVELS.indexOf(this.level)) {
      console[level]("[Parley] %s", name, event);
    }
    this.emit(name, event as never);
    if (TRAFFIC_EVENT.test(name) || type === "timeout" || type === "error") {
      const {
        code = type === "timeout" ? "ERR_TIMEOUT_NO_RESPONSE" : undefined,
        message,
        ...rest
      } = event as Record<string, unknown>;
      // Omit the details: they may quote a payload, and analytics leave the page.
      this.emit(ANALYTICS, {
        ...rest,
        details: undefined,
        type,
        errorCode: code,
        errorMessage: message,
      } as never);
    }
  }

  emitError(error: ParleyError, targetId: string, messageInfo?: MessageInfo): void {
    const { code, message, details } = error;
    this.emitSystem(SYSTEM_EVENTS.ERROR, targetId, { ...messageInfo, code, message, details });
    if (error instanceof SecurityError) {
      this.emitSystem("error:security", targetId, { origin: error.origin, reason: message });
    }
    this.onError(error);
  }
}
