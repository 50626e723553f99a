/** The gateway lets this much wait, and pauses us by holding back its ack. */
const WINDOW = 1024 * 1024;

/** What a frame counts for in a window, so that tiny ones cannot pile up either. */
export const cost = (frame: string) => frame.length + 128;

/** The frames that the gateway has yet to acknowledge: first those on their way, then those that wait. */
export class SendWindow {
  readonly #frames: string[] = [];
  readonly #waiters: (() => void)[] = [];
  #write?: (frame: string) => void;
  #acknowledged = 0;
  #written = 0;
  #onTheWay = 0;

  add(frame: string): void {
    this.#frames.push(frame);
    this.#pump();
  }

  /** Takes the number of frames that the gateway has had so far. */
  acknowledge(count: number): void {
    for (const frame of this.#frames.splice(0, count - this.#acknowledged)) {
      this.#acknowledged++;
      this.#written--;
      this.#onTheWay -= cost(frame);
    }
    this.#pump();
  }

  /** Goes on over a new connection, with all that the gateway has not had. */
  start(count: number, write: (frame: string) => void): void {
    this.acknowledge(count);
    this.#written = this.#onTheWay = 0;
    this.#write = write;
    this.#pump();
  }

  stop(): void {
    this.#write = undefined;
  }

  clear(): void {
    this.#frames.length = this.#written = 0;
    this.#pump();
  }

  /** Resolves when no frame waits. */
  drained(): Promise<void> {
    return new Promise((resolve) => {
      this.#waiters.push(resolve);
      this.#pump();
    });
  }

  #pump(): void {
    let frame;
    while (this.#write && this.#onTheWay < WINDOW && (frame = this.#frames[this.#written])) {
      this.#written++;
      this.#onTheWay += cost(frame);
      this.#write(frame);
    }
    if (this.#written === this.#frames.length) {
      this.#waiters.splice(0).forEach((resolve) => resolve());
    }
  }
}
