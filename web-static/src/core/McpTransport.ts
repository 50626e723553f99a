import { PeerLifecycle, HANDSHAKE_MS } from "./PeerLifecycle";
import type { DialectFactory } from "./Dialect";
import { SharedTransport, namesGuestCall } from "./SharedTransport";
import { isRecord } from "./isRecord";
import { CANCELLED, failure, isRequest, isResponse, LISTEN, listChanged, type Rpc } from "./rpc";
import { TransomError } from "./TransomError";
import type { JsonRpcMessage, Transport } from "./Transport";
import type { MessengerFactory } from "./Messenger";

const REPLAY = "transom-replay";
const MOST_EARLY = 1000;

/**
 * The SDK transport under every dialect and on every wire.
 *
 * Each request gets an answer: the peer's, or an error when the peer goes. A peer that reloads is
 * initialized as the last one was, so the client's session goes on, with a notice that the lists
 * have changed. What is sent in between waits for it.
 *
 * Events: `unload`, `reload`, `setuprequired`, and `close`, whose `detail` is the reason, if any.
 */
export class McpTransport extends EventTarget implements Transport {
  onmessage?: (message: JsonRpcMessage) => void;
  onerror?: (error: Error) => void;
  onclose?: () => void;

  readonly #establish?: (connection: McpTransport) => Promise<void>;
  readonly #closed = new AbortController();
  /** The methods of the requests that have yet to be answered, by their ids. */
  readonly #pending = new Map<unknown, unknown>();
  /** The ids of the peer's own requests. An answer to an earlier document's must not reach the next. */
  readonly #asked = new Set<unknown>();
  /** What the peer said before `start`, which is undefined from then on. */
  #early?: Rpc[] = [];
  #waiting: Rpc[] = [];
  #attachment?: PeerLifecycle;
  #greeting?: Rpc;
  #guest?: SharedTransport;
  #starting?: Promise<void>;
  #replaying = false;

  /** @param establish Attaches the connection when it starts, unless that was done before. */
  constructor(establish?: (connection: McpTransport) => Promise<void>) {
    super();
    this.#establish = establish;
  }

  /** Aborts when the connection closes. */
  get signal(): AbortSignal {
    return this.#closed.signal;
  }

  /** Resolves when the peer is ready. If it rejects, another attempt may be made. */
  attach(open: MessengerFactory, speak: DialectFactory, timeout = HANDSHAKE_MS): Promise<void> {
    return new Promise((resolve, reject) => {
      let attached = false;
      const abort = () => {
        attachment.close();
        reject(this.signal.reason as Error);
      };
      const attachment = new PeerLifecycle(open, speak, timeout, {
        deliver: (message) => this.#receive(message),
        emit: (event, detail) => this.#emit(event, detail),
        onReady: () => {
          if (attached) {
            this.#resume();
          }
          attached = true;
          resolve();
        },
        onLost: () => {
          this.#replaying = false;
          this.#failPending("The frame has reloaded or navigated away. The call may have run.");
          this.#emit("unload");
        },
        onError: (error) => this.onerror?.(error),
        onFail: (reason) => (attached ? this.#end(reason) : reject(reason)),
      });
      this.#attachment = attachment;
      this.signal.addEventListener("abort", abort);
      if (this.signal.aborted) {
        abort();
      }
    });
  }

  async start(): Promise<void> {
    this.signal.throwIfAborted();
    if (!this.#early) {
      throw new TransomError(400, "A transport can be started only once. Make a new one.");
    }
    await this.#established();
    const early = this.#early;
    this.#early = undefined;
    early.forEach((message) => this.onmessage?.(message));
  }

  #established(): Promise<void> {
    return (this.#starting ??= (this.#establish?.(this) ?? Promise.resolve()).catch(
      (error: unknown) => {
        this.#end();
        throw error;
      },
    ));
  }

  /** Returns a second transport to the same server, so a page can both publish it and call it. */
  guest(): Transport {
    if (this.#guest) {
      throw new TransomError(400, "This transport is already published.");
    }
    return (this.#guest = new SharedTransport(
      () => this.#established(),
      (message) => this.send(message),
      this.#pending,
      () => (this.#guest = undefined),
    ));
  }

  async send(message: JsonRpcMessage): Promise<void> {
    const rpc: Rpc = message;
    await this.#starting;
    this.signal.throwIfAborted();
    if (!this.#attachment) {
      throw new TransomError(400, "The transport has not been started. Call start() first.");
    }
    if (isRequest(rpc)) {
      this.#pending.set(rpc.id, rpc.method);
    } else if (rpc.method === CANCELLED) {
      this.#pending.delete(rpc.params?.requestId);
    } else if (isResponse(rpc) && !this.#asked.delete(rpc.id)) {
      return;
    }
    if (this.#attachment.ready && !this.#replaying) {
      await this.#post(rpc);
    } else if (!isResponse(rpc)) {
      this.#waiting.push(rpc);
    }
  }

  #post(message: Rpc): Promise<void> | undefined {
    try {
      return this.#attachment?.send(
        message.method === "initialize" ? this.#greet(message) : message,
      );
    } catch (error) {
      this.#pending.delete(message.id);
      throw error;
    }
  }

  /** A server keeps the capabilities of its last `initialize`, so with two clients that has both's. */
  #greet(initialize: Rpc): Rpc {
    const [earlier, own] = [this.#greeting, initialize].map((one) => one?.params?.capabilities);
    const both = isRecord(earlier) &&
      isRecord(own) && { params: { ...initialize.params, capabilities: { ...earlier, ...own } } };
    return (this.#greeting = { ...initialize, ...both });
  }

  #resume(): void {
    if (this.#greeting) {
      this.#replaying = true;
      void this.#attachment?.send({ ...this.#greeting, id: REPLAY });
    } else {
      this.#resumed();
    }
  }

  #resumed(welcome?: Rpc): void {
    this.#replaying = false;
    if (welcome?.result) {
      void this.#attachment?.send({ jsonrpc: "2.0", method: "notifications/initialized" });
    }
    for (const message of this.#waiting.splice(0)) {
      this.send(message).catch((error: unknown) =>
        this.#dispatch(failure(message.id, -32600, String(error))),
      );
    }
    const capabilities = isRecord(welcome?.result) && welcome.result.capabilities;
    for (const list of ["tools", "prompts", "resources"]) {
      if (isRecord(capabilities) && list in capabilities) {
        this.#dispatch(listChanged(list));
      }
    }
    this.#emit("reload");
  }

  #receive(message: Rpc): void {
    if (isRequest(message)) {
      this.#asked.add(message.id);
    } else if (message.method === CANCELLED) {
      const id = message.params?.requestId;
      if (!this.#asked.delete(id) && this.#pending.get(id) === LISTEN) {
        this.#pending.delete(id);
      }
    }
    if (!isResponse(message)) {
      this.#dispatch(message);
    } else if (message.id === REPLAY) {
      this.#resumed(message);
    } else if (this.#pending.delete(message.id) || (message.id ?? null) === null) {
      this.#dispatch(message);
    }
  }

  #dispatch(message: Rpc): void {
    if (
      this.#guest?.takes(message, this.#early !== undefined) === true ||
      namesGuestCall(message)
    ) {
      return;
    }
    if (!this.#early) {
      this.onmessage?.(message);
    } else if (this.#early.length < MOST_EARLY && !this.#guest) {
      this.#early.push(message);
    }
  }

  #failPending(why: string): void {
    const ids = [...this.#pending.keys()];
    const questions = [...this.#asked];
    this.#pending.clear();
    this.#asked.clear();
    this.#waiting = [];
    questions.forEach((requestId) =>
      this.#dispatch({ jsonrpc: "2.0", method: CANCELLED, params: { requestId, reason: why } }),
    );
    ids.forEach((id) => this.#dispatch(failure(id, 502, why)));
  }

  #emit(event: string, detail?: unknown): void {
    this.dispatchEvent(new CustomEvent(event, { detail }));
  }

  close(): Promise<void> {
    this.#end();
    return Promise.resolve();
  }

  #end(reason?: TransomError): void {
    if (this.signal.aborted) {
      return;
    }
    const error = reason ?? new TransomError(502, "The transport is closed.");
    this.#closed.abort(error);
    this.#failPending(error.message);
    if (reason) {
      this.onerror?.(reason);
    }
    void this.#guest?.close();
    this.onclose?.();
    this.#emit("close", reason);
  }
}
