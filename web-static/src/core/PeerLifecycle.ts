import { LONGEST_MS } from "./time";
import type { Dialect, DialectContext, DialectFactory } from "./Dialect";
import type { Rpc } from "./rpc";
import { TransomError } from "./TransomError";
import type { MessengerFactory, Messenger } from "./Messenger";

export const HANDSHAKE_MS = 30_000;
const PROBE_MS = 100;
const DOUBT_MS = 1000;

export interface PeerLifecycleListener<M> extends Pick<DialectContext<M>, "deliver" | "emit"> {
  onReady(): void;
  /** The document that was ready has gone, with all that it had been sent. */
  onLost(): void;
  onError(error: TransomError): void;
  /** The attachment has closed itself. */
  onFail(reason: TransomError): void;
}

/**
 * A dialect on a wire, and the life of the document at its far end.
 *
 * A document loads once and gets ready once, in either order. So an announcement after it was ready
 * means that another document has taken its place. A second `load` only casts doubt, as the first may
 * have been that of a page that redirected, and a new fragment causes one too. The document is asked
 * then, and is lost if it cannot be asked or does not answer. An answer that comes late brings it back.
 */
export class PeerLifecycle<M = Rpc> {
  readonly #listener: PeerLifecycleListener<M>;
  readonly #timeout: number;
  readonly #wire: Messenger;
  readonly #dialect: Dialect<M>;
  #document = { loaded: false, ready: false };
  #wasReady = false;
  #closed = false;
  #clock?: ReturnType<typeof setTimeout>;
  #doubt?: ReturnType<typeof setTimeout>;
  #probing?: ReturnType<typeof setInterval>;

  constructor(
    open: MessengerFactory,
    speak: DialectFactory<M>,
    timeout: number,
    listener: PeerLifecycleListener<M>,
  ) {
    this.#listener = listener;
    this.#timeout = timeout;
    this.#wire = open({
      onMessage: (data) => this.#dialect.receive(data),
      onLoad: () => this.#loaded(),
      onUnload: () => this.#replaced(),
      onStay: () => this.#ready(),
      onError: (error) => (this.#wasReady ? listener.onError(error) : this.#fail(error)),
      onClose: (reason) => this.#fail(reason),
    });
    this.#dialect = speak({
      post: (data) => this.#wire.post(data),
      ready: () => this.#ready(),
      announced: () => {
        if (this.#document.ready) {
          this.#replaced();
        }
      },
      stopped: () => this.#replaced(this.#document.loaded),
      deliver: (message) => listener.deliver(message),
      emit: (event, detail) => listener.emit(event, detail),
      fail: (error) => this.#fail(error),
    });
    this.#startClock();
    this.#probe();
  }

  get ready(): boolean {
    return this.#document.ready;
  }

  send(message: M): Promise<void> | undefined {
    this.#dialect.send(message);
    return this.#wire.drained?.();
  }

  close(): void {
    this.#closed = true;
    this.#stopWaiting();
    this.#document.ready = false;
    this.#wire.close();
  }

  #loaded(): void {
    const { loaded, ready } = this.#document;
    const ask = this.#dialect.ask ?? this.#wire.ask;
    this.#document.loaded = true;
    if (loaded && ready && ask) {
      this.#doubt ??= setTimeout(() => this.#replaced(), DOUBT_MS);
      ask();
    } else if (loaded) {
      this.#replaced(true);
    }
    this.#probe();
  }

  /** A load that has cast doubt was the new document's. */
  #replaced(loaded = !!this.#doubt): void {
    const { ready } = this.#document;
    this.#document = { loaded, ready: false };
    if (ready) {
      this.#stopWaiting();
      this.#startClock();
      this.#listener.onLost();
      this.#probe();
    }
  }

  /** Before a load, a message to the frame's origin would meet about:blank. */
  #probe(): void {
    const { eager, probe } = this.#dialect;
    if ((this.#document.loaded || eager) && !this.#document.ready && !this.#closed && probe) {
      this.#probing ??= setInterval(probe, PROBE_MS);
      probe();
    }
  }

  #ready(): void {
    this.#stopWaiting();
    if (!this.#document.ready && !this.#closed) {
      this.#document.ready = this.#wasReady = true;
      this.#wire.ready?.();
      this.#listener.onReady();
    }
  }

  #startClock(): void {
    const late = `did not answer within ${this.#timeout / 1000} s.`;
    const message = this.#wasReady
      ? `The other window has navigated away, and ${late}`
      : `The other window ${late} Check its URL, dialect and allowed origins.`;
    this.#clock = setTimeout(
      () => this.#fail(new TransomError("TIMEOUT", message)),
      Math.min(this.#timeout, LONGEST_MS),
    );
  }

  #stopWaiting(): void {
    clearTimeout(this.#clock);
    clearTimeout(this.#doubt);
    clearInterval(this.#probing);
    this.#doubt = this.#probing = undefined;
  }

  #fail(reason: TransomError): void {
    this.close();
    this.#listener.onFail(reason);
  }
}
