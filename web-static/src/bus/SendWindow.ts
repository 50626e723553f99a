/** The gateway lets this much wait, and pauses us by holding back its ack. */
const WINDOW_SIZE = 1024 * 1024;

/** What a frame counts for in a window, so that tiny ones cannot pile up either. */
export const frameCost = (frame: string) => frame.length + 128;

/** The frames that the gateway has yet to acknowledge: first those on their way, then those that wait. */
export class SendWindow {
  readonly #frames: string[] = [];
  readonly #drainListeners: (() => void)[] = [];
  #write?: (frame: string) => void;
  #acknowledged = 0;
  #written = 0;
  #inFlightSize = 0;

  add(frame: string): void {
    this.#frames.push(frame);
    this.#flush();
  }

  /** Takes the number of frames that the gateway has had so far. */
  acknowledge(count: number): void {
    for (const frame of this.#frames.splice(0, count - this.#acknowledged)) {
      this.#acknowledged++;
      this.#written--;
      this.#inFlightSize -= frameCost(frame);
    }
    this.#flush();
  }

  /** Goes on over a new connection, with all that the gateway has not had. */
  start(count: number, write: (frame: string) => void): void {
    this.acknowledge(count);
    this.#written = this.#inFlightSize = 0;
    this.#write = write;
    this.#flush();
  }

  stop(): void {
    this.#write = undefined;
  }

  clear(): void {
    this.#frames.length = this.#written = 0;
    this.#flush();
  }

  /** Resolves when no frame waits. */
  drained(): Promise<void> {
    return new Promise((resolve) => {
      this.#drainListeners.push(resolve);
      this.#flush();
    });
  }

  #flush(): void {
    let frame;
    while (
      this.#write &&
      this.#inFlightSize < WINDOW_SIZE &&
      (frame = this.#frames[this.#written])
    ) {
      this.#written++;
      this.#inFlightSize += frameCost(frame);
      this.#write(frame);
    }
    if (this.#written === this.#frames.length) {
      this.#drainListeners.splice(0).forEach((resolve) => resolve());
    }
  }
}
