import type { Envelope } from "../dialects/parley";
import { passesCheck, type Settings } from "./config";
import { ERROR_CODES, SecurityError } from "./errors";

/** Decides what one window may send, and reports what it refuses. */
export class MessageFilter {
  /** Empty until the window's first message has pinned it. */
  origin = "";
  /** Why the window was last refused for its origin. */
  originError?: SecurityError;

  readonly #settings: Settings;
  readonly #report: (error: SecurityError) => void;

  constructor(settings: Settings, report: (error: SecurityError) => void) {
    this.#settings = settings;
    this.#report = report;
  }

  /** A window that announces itself does so ten times a second, and is reported once. */
  rejectOrigin(origin: string): void {
    if (this.originError?.origin !== origin) {
      const expectedOrigin = this.origin || this.#settings.allowedOrigins.join(", ");
      this.originError = new SecurityError(
        `The message was refused for its origin, ${origin}.`,
        { origin, expectedOrigin, violationType: "origin" },
        ERROR_CODES.ORIGIN_MISMATCH,
      );
      this.#report(this.originError);
    }
  }

  checkEnvelope(envelope: Envelope): true | SecurityError {
    const { maxMessageAge = Infinity, securityLayer } = this.#settings;
    const { _type, _timestamp, _requestId } = envelope;
    // A response is what its request was, whatever type it claims. The ids of the protocol's own
    // requests begin with their types.
    if (String(_requestId ?? _type).startsWith("__parley_")) {
      return true;
    }
    const isFresh =
      maxMessageAge === Infinity ||
      _requestId !== undefined ||
      Math.abs(Date.now() - Number(_timestamp)) <= maxMessageAge;
    if (isFresh && passesCheck(() => securityLayer?.validateMessage?.(envelope, this.origin))) {
      return true;
    }
    const violationType = isFresh ? "content" : "age";
    const error = new SecurityError(
      `The message was refused for its ${violationType}.`,
      { origin: this.origin, violationType },
      ERROR_CODES.CONTENT_BLOCKED,
    );
    this.#report(error);
    return error;
  }
}
