import { LONGEST_MS } from "./time";
import type { Dialect, Peer, Speak } from "./Dialect";
import type { Rpc } from "./rpc";
import { TransomError } from "./TransomError";
import type { OpenWire, Wire } from "./Wire";

export const HANDSHAKE_MS = 30_000;
const PROBE_MS = 100;

export interface AttachmentListener<M> extends Pick<Peer<M>, "deliver" | "emit"> {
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
 * A document loads once and gets ready once, in either order. So a second `load`, or an announcement
 * after it was ready, means that another document has taken its place.
 */
export class Attachment<M = Rpc> {
  readonly #listener: AttachmentListener<M>;
  readonly #timeout: number;
  readonly #wire: Wire;
  readonly #dialect: Dialect<M>;
  #document = { loaded: false, ready: false };
  #wasReady = false;
  #closed = false;
  #clock?: ReturnType<typeof setTimeout>;
  #probing?: ReturnType<typeof setInterval>;

  constructor(open: OpenWire, speak: Speak<M>, timeout: number, listener: AttachmentListener<M>) {
    this.#listener = listener;
    this.#timeout = timeout;
    this.#wire = open({
      onMessage: (data) => this.#dialect.receive(data),
      onLoad: () => this.#loaded(),
      onUnload: () => this.#replaced(),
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
    if (this.#document.loaded) {
      this.#replaced();
    }
    this.#document.loaded = true;
    this.#probe();
  }

  #replaced(loaded = false): void {
    const { ready } = this.#document;
    this.#document = { loaded, ready: false };
    if (ready) {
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
    if (!this.#document.ready && !this.#closed) {
      this.#stopWaiting();
      this.#document.ready = this.#wasReady = true;
      this.#wire.ready?.();
      this.#listener.onReady();
    }
  }

  #startClock(): void {
    const seconds = this.#timeout / 1000;
    const message = this.#wasReady
      ? `The frame has navigated away, and no page has answered in its place within ${seconds} s.`
      : `The other window did not answer within ${seconds} s. Check its URL, its dialect, and the origins that it allows.`;
    this.#clock = setTimeout(
      () => this.#fail(new TransomError("TIMEOUT", message)),
      Math.min(this.#timeout, LONGEST_MS),
    );
  }

  #stopWaiting(): void {
    clearTimeout(this.#clock);
    clearInterval(this.#probing);
    this.#probing = undefined;
  }

  #fail(reason: TransomError): void {
    this.close();
    this.#listener.onFail(reason);
  }
}
