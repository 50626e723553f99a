import { MAX_TIMER_MS } from "./time";
import type { Dialect, DialectContext, DialectFactory } from "./Dialect";
import type { RpcMessage } from "./rpc";
import { TransomError } from "./TransomError";
import type { MessengerFactory, Messenger } from "./Messenger";

export const HANDSHAKE_TIMEOUT_MS = 30_000;
const PROBE_INTERVAL_MS = 100;
const PING_TIMEOUT_MS = 1000;

/** Receives the peer's messages and the changes of its state. */
export interface PeerLifecycleListener<M> extends Pick<DialectContext<M>, "deliver" | "emit"> {
  onReady(): void;
  /** The document that was ready is gone, and so is everything that was sent to it. */
  onLost(): void;
  onError(error: TransomError): void;
  /** The lifecycle has failed and closed itself. */
  onFail(reason: TransomError): void;
}

/**
 * Runs a dialect over a messenger, and tracks whether the document at the other end is ready or has
 * been replaced.
 *
 * A document loads once and becomes ready once, in either order. So an announcement after it was
 * ready means that another document has replaced it. A second `load` event proves less: the first
 * may have come from a page that redirected, and browsers also fire one when only the URL's
 * fragment changes. So the document is pinged, and counts as lost if it cannot be pinged or does
 * not answer in time. A late answer makes it ready again.
 */
export class PeerLifecycle<M = RpcMessage> {
  readonly #listener: PeerLifecycleListener<M>;
  readonly #timeout: number;
  readonly #messenger: Messenger;
  readonly #dialect: Dialect<M>;
  #document = { loaded: false, ready: false };
  #wasReady = false;
  #closed = false;
  #handshakeTimer?: ReturnType<typeof setTimeout>;
  #pingTimer?: ReturnType<typeof setTimeout>;
  #probeTimer?: ReturnType<typeof setInterval>;

  constructor(
    createMessenger: MessengerFactory,
    createDialect: DialectFactory<M>,
    timeout: number,
    listener: PeerLifecycleListener<M>,
  ) {
    this.#listener = listener;
    this.#timeout = timeout;
    this.#messenger = createMessenger({
      onMessage: (data) => this.#dialect.receive(data),
      onLoad: () => this.#handleLoad(),
      onUnload: () => this.#handleDocumentReplaced(),
      onPong: () => this.#markReady(),
      onError: (error) => (this.#wasReady ? listener.onError(error) : this.#fail(error)),
      onClose: (reason) => this.#fail(reason),
    });
    this.#dialect = createDialect({
      post: (data) => this.#messenger.post(data),
      ready: () => this.#markReady(),
      announced: () => {
        if (this.#document.ready) {
          this.#handleDocumentReplaced();
        }
      },
      stopped: () => this.#handleDocumentReplaced(this.#document.loaded),
      deliver: (message) => listener.deliver(message),
      emit: (event, detail) => listener.emit(event, detail),
      fail: (error) => this.#fail(error),
    });
    this.#startHandshakeTimer();
    this.#probe();
  }

  get ready(): boolean {
    return this.#document.ready;
  }

  send(message: M): Promise<void> | undefined {
    this.#dialect.send(message);
    return this.#messenger.drained?.();
  }

  close(): void {
    this.#closed = true;
    this.#clearTimers();
    this.#document.ready = false;
    this.#messenger.close();
  }

  #handleLoad(): void {
    const { loaded, ready } = this.#document;
    const ping = this.#dialect.ping ?? this.#messenger.ping;
    this.#document.loaded = true;
    if (loaded && ready && ping) {
      this.#pingTimer ??= setTimeout(() => this.#handleDocumentReplaced(), PING_TIMEOUT_MS);
      ping();
    } else if (loaded) {
      this.#handleDocumentReplaced(true);
    }
    this.#probe();
  }

  /**
   * Marks the document as gone. If a ping is pending, the `load` that caused it was the new
   * document's.
   */
  #handleDocumentReplaced(loaded = !!this.#pingTimer): void {
    const { ready } = this.#document;
    this.#document = { loaded, ready: false };
    if (ready) {
      this.#clearTimers();
      this.#startHandshakeTimer();
      this.#listener.onLost();
      this.#probe();
    }
  }

  /**
   * Starts probing the peer. This waits for `load` unless the dialect opts out, because an earlier
   * message to the frame's origin would reach about:blank.
   */
  #probe(): void {
    const { probeBeforeLoad, probe } = this.#dialect;
    if (
      (this.#document.loaded || probeBeforeLoad) &&
      !this.#document.ready &&
      !this.#closed &&
      probe
    ) {
      this.#probeTimer ??= setInterval(probe, PROBE_INTERVAL_MS);
      probe();
    }
  }

  #markReady(): void {
    this.#clearTimers();
    if (!this.#document.ready && !this.#closed) {
      this.#document.ready = this.#wasReady = true;
      this.#messenger.ready?.();
      this.#listener.onReady();
    }
  }

  #startHandshakeTimer(): void {
    const timedOut = `did not answer within ${this.#timeout / 1000} s.`;
    const message = this.#wasReady
      ? `The other window has navigated away, and ${timedOut}`
      : `The other window ${timedOut} Check its URL, dialect and allowed origins.`;
    this.#handshakeTimer = setTimeout(
      () => this.#fail(new TransomError("TIMEOUT", message)),
      Math.min(this.#timeout, MAX_TIMER_MS),
    );
  }

  #clearTimers(): void {
    clearTimeout(this.#handshakeTimer);
    clearTimeout(this.#pingTimer);
    clearInterval(this.#probeTimer);
    this.#pingTimer = this.#probeTimer = undefined;
  }

  #fail(reason: TransomError): void {
    this.close();
    this.#listener.onFail(reason);
  }
}
