import type { Frame } from "../bus/Frame";
import type { Socket } from "../bus/Socket";
import type { TransomError } from "../core/TransomError";

export interface UplinkListener {
  connect(): Promise<Socket>;
  /** Returns the frames that each new connection begins with. */
  preamble(): Frame[];
  onFrame(frame: Frame): void;
  /** All that was sent and not yet answered is lost. */
  onLost(reason: TransomError): void;
}

/** The frame page's socket. After one that could not be resumed, the next frame to send makes a new one. */
export class Uplink {
  readonly #listener: UplinkListener;
  #socket?: Socket;
  #waiting?: Frame[];

  constructor(listener: UplinkListener) {
    this.#listener = listener;
  }

  get idle(): boolean {
    return !this.#socket && !this.#waiting;
  }

  open(): void {
    if (!this.idle) {
      return;
    }
    const waiting = (this.#waiting = this.#listener.preamble());
    const lost = (reason: unknown) => {
      this.#socket = this.#waiting = undefined;
      this.#listener.onLost(reason as TransomError);
    };
    this.#listener.connect().then((socket) => {
      this.#socket = socket;
      this.#waiting = undefined;
      socket.onFrame = (frame) => this.#listener.onFrame(frame);
      socket.onClose = lost;
      waiting.forEach((frame) => socket.send(frame));
    }, lost);
  }

  /** Throws if the frame has no JSON form. */
  send(frame: Frame): void {
    this.open();
    if (this.#socket) {
      this.#socket.send(frame);
    } else {
      this.#waiting?.push(JSON.parse(JSON.stringify(frame)) as Frame);
    }
  }
}
