import { TransomError } from "../core/TransomError";
import type { Frame } from "./Frame";

const OPEN_MS = 10_000;
const HIGH_WATER_BYTES = 1024 * 1024;
const POLL_MS = 10;

/** What a WebSocket and a SockJS socket have in common. */
type Wire = Pick<WebSocket, "send" | "close" | "onopen" | "onmessage" | "onclose"> & {
  bufferedAmount?: number;
};

/** One connection to a gateway's event bus. */
export class Socket {
  onFrame: (frame: Frame) => void = () => undefined;
  onClose: (reason: TransomError) => void = () => undefined;

  readonly #wire: Wire;
  #closed = false;

  private constructor(wire: Wire) {
    this.#wire = wire;
    wire.onmessage = (event: MessageEvent<string>) => this.onFrame(JSON.parse(event.data) as Frame);
    wire.onclose = ({ reason }) => {
      this.#closed = true;
      const message = `The connection to the gateway was lost. ${reason}`.trim();
      this.onClose(new TransomError(502, message));
    };
  }

  /** Tries a WebSocket, and loads the SockJS client for xhr only if that fails. */
  static async open(gateway: URL): Promise<Socket> {
    const endpoint = new URL("eventbus", gateway).href;
    const webSocket = () => new WebSocket(`${endpoint.replace(/^http/, "ws")}/websocket`);
    const xhr = async () => {
      const { default: SockJS } = await import("sockjs-client");
      return new SockJS(endpoint, null, {
        transports: ["xhr-streaming", "xhr-polling"],
        timeout: OPEN_MS,
      });
    };
    const socket = (await Socket.#attempt(webSocket)) ?? (await Socket.#attempt(xhr));
    if (!socket) {
      const page = "location" in globalThis ? location.origin : "this page";
      throw new TransomError(
        502,
        `Cannot connect to the gateway at ${gateway.href}. Check that it runs, and that it ` +
          `allows ${page} with --origin or in gateway.origins.`,
      );
    }
    return socket;
  }

  static async #attempt(dial: () => Wire | Promise<Wire>): Promise<Socket | undefined> {
    let wire: Wire;
    try {
      wire = await dial();
    } catch {
      return undefined;
    }
    const clock = setTimeout(() => wire.close(), OPEN_MS);
    const opened = new Promise<Socket | undefined>((resolve) => {
      wire.onopen = () => resolve(new Socket(wire));
      wire.onclose = () => resolve(undefined);
    });
    return opened.finally(() => clearTimeout(clock));
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** Throws if the frame has no JSON form. After a close, the frame is dropped. */
  send(frame: Frame): void {
    const text = JSON.stringify(frame);
    if (!this.#closed) {
      this.#wire.send(text);
    }
  }

  /** Resolves when the network has taken most of what was sent. A WebSocket has no event for it. */
  async drained(): Promise<void> {
    while (!this.#closed && (this.#wire.bufferedAmount ?? 0) > HIGH_WATER_BYTES) {
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    }
  }

  /** Closes without calling `onClose`. */
  close(): void {
    this.#closed = true;
    this.#wire.onmessage = this.#wire.onclose = null;
    this.#wire.close();
  }
}
