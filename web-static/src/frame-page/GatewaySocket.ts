import type { BusFrame } from "../bus/BusFrame";
import type { ResumableSocket } from "../bus/ResumableSocket";
import type { TransomError } from "../core/TransomError";

export interface GatewaySocketListener {
  connect(): Promise<ResumableSocket>;
  /** Returns the frames that each new connection begins with. */
  initialFrames(): BusFrame[];
  onFrame(frame: BusFrame): void;
  /** All that was sent and not yet answered is lost. */
  onLost(reason: TransomError): void;
}

/** The frame page's socket. After one that could not be resumed, the next frame to send makes a new one. */
export class GatewaySocket {
  readonly #listener: GatewaySocketListener;
  #socket?: ResumableSocket;
  #queue?: BusFrame[];

  constructor(listener: GatewaySocketListener) {
    this.#listener = listener;
  }

  get idle(): boolean {
    return !this.#socket && !this.#queue;
  }

  open(): void {
    if (!this.idle) {
      return;
    }
    const queue = (this.#queue = this.#listener.initialFrames());
    const handleLoss = (reason: unknown) => {
      this.#socket = this.#queue = undefined;
      this.#listener.onLost(reason as TransomError);
    };
    this.#listener.connect().then((socket) => {
      this.#socket = socket;
      this.#queue = undefined;
      socket.onFrame = (frame) => this.#listener.onFrame(frame);
      socket.onClose = handleLoss;
      queue.forEach((frame) => socket.send(frame));
    }, handleLoss);
  }

  /** Throws if the frame has no JSON form. */
  send(frame: BusFrame): void {
    this.open();
    if (this.#socket) {
      this.#socket.send(frame);
    } else {
      this.#queue?.push(JSON.parse(JSON.stringify(frame)) as BusFrame);
    }
  }
}
