import { isRecord } from "./isRecord";
import { CANCELLED, failure, isRequest, isResponse, LISTEN, randomId, type Rpc } from "./rpc";
import type { JsonRpcMessage, Transport } from "./Transport";

const MARK = "transom-guest:";
const SUBSCRIPTION = "io.modelcontextprotocol/subscriptionId";

/** Tells whether this notification names a call of any guest, also one that has left. */
export function namesGuestCall({ params }: Rpc): boolean {
  const named = params?.progressToken ?? subscriptionOf(params);
  return typeof named === "string" && named.startsWith(MARK);
}

function subscriptionOf(body: unknown): unknown {
  return isRecord(body) && isRecord(body._meta) ? body._meta[SUBSCRIPTION] : undefined;
}

/**
 * A second client on a connection. Its ids and progress tokens travel under a mark of its own, so
 * they collide neither with the first client's nor with an earlier guest's.
 */
export class SharedTransport implements Transport {
  onmessage?: (message: JsonRpcMessage) => void;
  onclose?: () => void;

  readonly #prefix = `${MARK}${randomId()}:`;
  readonly #post: (message: Rpc) => Promise<void>;
  readonly #leave: () => void;
  /** The methods of the connection's open calls by their ids, whoever made them. */
  readonly #pending: ReadonlyMap<unknown, unknown>;
  /** The ids of the server's requests that went to the guest. */
  readonly #asked = new Set<unknown>();
  #closed = false;

  constructor(
    readonly start: () => Promise<void>,
    post: (message: Rpc) => Promise<void>,
    pending: ReadonlyMap<unknown, unknown>,
    leave: () => void,
  ) {
    this.#post = post;
    this.#pending = pending;
    this.#leave = leave;
  }

  readonly #mark = (id: unknown) => this.#prefix + JSON.stringify(id);
  readonly #isOwn = (id: unknown): id is string =>
    typeof id === "string" && id.startsWith(this.#prefix);
  readonly #unmark = (id: string): unknown => JSON.parse(id.slice(this.#prefix.length));

  send(message: JsonRpcMessage): Promise<void> {
    const rpc: Rpc = message;
    const { id, params } = rpc;
    if (isRequest(rpc)) {
      const meta = params?._meta;
      const tokened = isRecord(meta) &&
        "progressToken" in meta && {
          params: { ...params, _meta: { ...meta, progressToken: this.#mark(meta.progressToken) } },
        };
      return this.#post({ ...rpc, ...tokened, id: this.#mark(id) });
    }
    this.#asked.delete(id);
    return this.#post(
      rpc.method === CANCELLED
        ? { ...rpc, params: { ...params, requestId: this.#mark(params?.requestId) } }
        : rpc,
    );
  }

  /**
   * Delivers what is the guest's, and tells whether it is the guest's alone.
   *
   * @param alone Whether the connection has no other client.
   */
  takes(message: Rpc, alone: boolean): boolean {
    const { id, method = "", params } = message;
    const token = params?.progressToken;
    const stream = subscriptionOf(params);
    if (isResponse(message)) {
      return this.#isOwn(id) && this.#deliver({ ...message, id: this.#unmark(id) });
    } else if (method === "notifications/progress") {
      return (
        this.#isOwn(token) &&
        this.#deliver({ ...message, params: { ...params, progressToken: this.#unmark(token) } })
      );
    } else if (stream !== undefined) {
      return (
        this.#isOwn(stream) &&
        this.#deliver({
          ...message,
          params: {
            ...params,
            _meta: { ...(params?._meta as object), [SUBSCRIPTION]: this.#unmark(stream) },
          },
        })
      );
    } else if (method === CANCELLED && this.#isOwn(params?.requestId)) {
      // That is how a server may end a subscription.
      return this.#deliver({
        ...message,
        params: { ...params, requestId: this.#unmark(params.requestId) },
      });
    } else if (method === CANCELLED) {
      return this.#asked.delete(params?.requestId) && this.#deliver(message);
    } else if (/\/(list_changed|updated)$/.test(method)) {
      return !this.#deliver(message);
    }
    // It names no call, so it belongs to the client whose calls are the only ones running.
    const ids = [...this.#pending].filter(([, called]) => called !== LISTEN).map(([id]) => id);
    if (!alone && !ids.some(this.#isOwn)) {
      return false;
    } else if (!ids.every(this.#isOwn)) {
      if (isRequest(message)) {
        this.#tell(
          failure(
            id,
            503,
            "Several clients have calls running, so it cannot be known which to ask.",
          ),
        );
      }
      return true;
    }
    if (isRequest(message)) {
      this.#asked.add(id);
    }
    return this.#deliver(message);
  }

  #deliver(message: Rpc): true {
    this.onmessage?.(message);
    return true;
  }

  /** If the connection has closed, nobody is left to tell. */
  #tell(message: Rpc): void {
    this.#post(message).catch(() => undefined);
  }

  close(): Promise<void> {
    if (!this.#closed) {
      this.#closed = true;
      const reason = "The client has gone.";
      for (const requestId of [...this.#pending.keys()].filter(this.#isOwn)) {
        this.#tell({ jsonrpc: "2.0", method: CANCELLED, params: { requestId, reason } });
      }
      this.#asked.forEach((id) => this.#tell(failure(id, 503, reason)));
      this.#leave();
      this.onclose?.();
    }
    return Promise.resolve();
  }
}
