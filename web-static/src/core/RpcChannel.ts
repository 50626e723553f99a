import { PeerLifecycle, HANDSHAKE_TIMEOUT_MS } from "./PeerLifecycle";
import { type CallOptions, PendingCalls } from "./PendingCalls";
import type { DialectFactory } from "./Dialect";
import { isRecord } from "./isRecord";
import { type PayloadLimits, type PayloadRule, sanitize, payloadError } from "./payload";
import { type Rate, rateLimit } from "./RateLimit";
import { isResponse, type RpcFields } from "./rpc";
import { messageOf, TransomError } from "./TransomError";
import type { MessengerFactory } from "./Messenger";

/** The limits that every API style of the toolkit accepts. */
export interface Limits extends PayloadLimits {
  /** The timeout of the handshake, in milliseconds. */
  timeout?: number;
  /** The timeout of a call, in milliseconds. The default is 300,000. */
  callTimeout?: number;
  /** The rate limit, applied to each direction separately. The default is no limit. */
  rateLimit?: Rate;
}

/**
 * Thrown to reject a call with a code that the caller gets to see. Any other error counts as a
 * failure of the handler, and its code is not sent.
 */
export class CallRejectedError extends Error {
  constructor(
    readonly code: number | string,
    message: string,
    readonly data?: unknown,
  ) {
    super(message);
  }
}

/** Receives a channel's incoming calls and the changes of its state. */
export interface RpcChannelListener {
  /** Handles a call and returns its result. The result of a message with no id is discarded. */
  onCall(name: string, payload: unknown, message: RpcFields): unknown;
  /** Called after each handshake, so again when the peer's document has been replaced. */
  onReady?(): void;
  onLost?(): void;
  /** Called for an error that cannot be reported to a caller. */
  onError?(error: TransomError): void;
  onClose?(reason: TransomError): void;
}

const MAX_QUEUED_MESSAGES = 1000;

/**
 * A two-way channel for calls and notifications, which every API style of the toolkit is built on.
 * Its dialect translates between the format that is posted and JSON-RPC fields with
 * `params.payload`.
 *
 * Each call settles once, each payload is checked against the limits, and messages are queued until
 * the peer is ready. Events: `change` when what the peer offers may have changed, and `close`.
 */
export class RpcChannel extends EventTarget {
  /** Settles with the first handshake. */
  readonly ready: Promise<void>;

  readonly #lifecycle: PeerLifecycle<RpcFields>;
  readonly #listener: RpcChannelListener;
  readonly #limits: Limits;
  readonly #strictRules?: PayloadRule[];
  readonly #calls = new PendingCalls((request) => this.#post(request));
  readonly #countSent: () => void;
  readonly #countReceived: () => void;
  readonly #queue: RpcFields[] = [];
  /** Identifies the peer's current document, so that a reply to one does not reach the next. */
  #documentId = {};
  #settleReady: (failure?: TransomError) => void = () => undefined;
  #closeReason?: TransomError;

  /** @param strictRules Passed to `sanitize` for each payload. */
  constructor(
    createMessenger: MessengerFactory,
    createDialect: DialectFactory<RpcFields>,
    limits: Limits,
    listener: RpcChannelListener,
    strictRules?: PayloadRule[],
  ) {
    super();
    this.#listener = listener;
    this.#limits = limits;
    this.#strictRules = strictRules;
    this.#countSent = rateLimit(limits.rateLimit);
    this.#countReceived = rateLimit(limits.rateLimit);
    this.ready = new Promise(
      (resolve, reject) =>
        (this.#settleReady = (failure) => (failure ? reject(failure) : resolve())),
    );
    this.ready.catch(() => undefined);
    this.#lifecycle = new PeerLifecycle(
      createMessenger,
      createDialect,
      limits.timeout ?? HANDSHAKE_TIMEOUT_MS,
      {
        deliver: (message) =>
          isResponse(message)
            ? this.#calls.handleResponse(message)
            : void this.#handleCall(message),
        emit: (event) => this.dispatchEvent(new Event(event)),
        onReady: () => this.#handleReady(),
        onLost: () => {
          this.#documentId = {};
          this.#calls.failAll(
            new TransomError(502, "The other window has navigated away. The call may have run."),
          );
          listener.onLost?.();
        },
        onError: (error) => listener.onError?.(error),
        onFail: (reason) => this.close(reason),
      },
    );
  }

  get isReady(): boolean {
    return this.#lifecycle.ready;
  }

  get isClosed(): boolean {
    return this.#closeReason !== undefined;
  }

  /** Makes a call. Resolves with the response's payload, or rejects with a TransomError. */
  async call(name: string, payload: unknown, options?: Partial<CallOptions>): Promise<unknown> {
    return this.readResponse(await this.request(this.createMessage(name, payload), options));
  }

  /** Sends a notification. Throws if it cannot be sent. */
  notify(name: string, payload: unknown): void {
    this.send(this.createMessage(name, payload));
  }

  /**
   * Creates a message that is within the limits. `createMessage`, `request` and `readResponse` are
   * the three steps of `call`, for an API style that emits an event for each.
   */
  createMessage(method: string, payload: unknown): RpcFields {
    const params = { payload: this.#sanitize(payload) };
    this.#countSent();
    return { method, params };
  }

  send(message: RpcFields): void {
    this.#post(message);
  }

  request(message: RpcFields, options?: Partial<CallOptions>): Promise<RpcFields> {
    return this.#calls.request(message, {
      ...options,
      timeout: options?.timeout ?? this.#limits.callTimeout ?? 300_000,
    });
  }

  readResponse({ result, error }: RpcFields): unknown {
    if (error === undefined) {
      return this.#sanitize(result);
    }
    const { code, message, data } = isRecord(error) ? error : ({} as Record<string, unknown>);
    throw new TransomError(
      typeof code === "number" || typeof code === "string" ? code : 500,
      messageOf(message),
      this.#sanitize(data),
    );
  }

  close(reason = new TransomError(502, "The connection was closed. The call may have run.")): void {
    if (!this.#closeReason) {
      this.#closeReason = reason;
      this.#documentId = {};
      this.#queue.length = 0;
      this.#lifecycle.close();
      this.#calls.failAll(reason);
      this.#settleReady(reason);
      this.#listener.onClose?.(reason);
      this.dispatchEvent(new Event("close"));
    }
  }

  #sanitize(payload: unknown): unknown {
    return sanitize(payload, this.#limits, this.#strictRules);
  }

  #post(message: RpcFields): void {
    if (this.#closeReason) {
      throw this.#closeReason;
    } else if (this.isReady) {
      try {
        void this.#lifecycle.send(message);
      } catch (error) {
        throw payloadError("clone", `cannot be sent. ${messageOf(error)}`);
      }
    } else if (this.#queue.length < MAX_QUEUED_MESSAGES) {
      this.#queue.push(message);
    } else {
      throw new TransomError(
        429,
        `More than ${MAX_QUEUED_MESSAGES} messages wait for the other window.`,
      );
    }
  }

  #handleReady(): void {
    this.#settleReady();
    // The listener's first messages must go out before the queued ones.
    this.#listener.onReady?.();
    for (const message of this.#queue
      .splice(0)
      .filter(({ id }) => id === undefined || this.#calls.has(id))) {
      try {
        this.#post(message);
      } catch (error) {
        this.#replyWithError(message, error as TransomError, (response) =>
          this.#calls.handleResponse(response),
        );
      }
    }
    this.dispatchEvent(new Event("change"));
  }

  async #handleCall(message: RpcFields): Promise<void> {
    const { id, method = "", params } = message;
    const callerDocumentId = this.#documentId;
    const reply = (response: RpcFields) =>
      callerDocumentId === this.#documentId && this.#post(response);
    try {
      this.#countReceived();
      const payload = this.#sanitize(params?.payload);
      let result: unknown;
      try {
        result = await this.#listener.onCall(method, payload, message);
      } catch (error) {
        const { code = 500, data } = error instanceof CallRejectedError ? error : {};
        throw new TransomError(code, messageOf(error), data);
      }
      if (id !== undefined) {
        reply({ id, result: this.#sanitize(result) });
      }
    } catch (error) {
      this.#replyWithError(
        message,
        error instanceof TransomError ? error : new TransomError(500, messageOf(error)),
        reply,
      );
    }
  }

  #replyWithError(
    { id }: RpcFields,
    error: TransomError,
    reply: (response: RpcFields) => unknown,
  ): void {
    if (id === undefined) {
      this.#listener.onError?.(error);
    } else {
      try {
        reply({ id, error: { code: error.code, message: error.message, data: error.data } });
      } catch {
        // The error's data cannot be cloned. The caller is still waiting, so reply without it.
        reply({ id, error: { code: error.code, message: error.message } });
      }
    }
  }
}
