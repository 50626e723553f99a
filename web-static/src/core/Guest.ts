import { isRecord } from "./isRecord";
import { CANCELLED, failure, isRequest, isResponse, type Rpc } from "./rpc";
import type { JsonRpcMessage, Transport } from "./Transport";

const MARK = "transom-guest:";

const mark = (id: unknown) => MARK + JSON.stringify(id);
const isMarked = (id: unknown): id is string => typeof id === "string" && id.startsWith(MARK);
const unmark = (id: string): unknown => JSON.parse(id.slice(MARK.length));

/** A second client on a connection. Its ids and progress tokens travel marked, so none can collide. */
export class Guest implements Transport {
  onmessage?: (message: JsonRpcMessage) => void;
  onclose?: () => void;

  readonly #post: (message: Rpc) => Promise<void>;
  readonly #leave: () => void;
  /** The ids of the server's requests that went to the guest. */
  readonly #asked = new Set<unknown>();

  constructor(
    readonly start: () => Promise<void>,
    post: (message: Rpc) => Promise<void>,
    leave: () => void,
  ) {
    this.#post = post;
    this.#leave = leave;
  }

  send(message: JsonRpcMessage): Promise<void> {
    const rpc: Rpc = message;
    const { id, params } = rpc;
    if (isRequest(rpc)) {
      const meta = params?._meta;
      const tokened = isRecord(meta) &&
        "progressToken" in meta && {
          params: { ...params, _meta: { ...meta, progressToken: mark(meta.progressToken) } },
        };
      return this.#post({ ...rpc, ...tokened, id: mark(id) });
    }
    this.#asked.delete(id);
    return this.#post(
      rpc.method === CANCELLED
        ? { ...rpc, params: { ...params, requestId: mark(params?.requestId) } }
        : rpc,
    );
  }

  /**
   * Delivers what is the guest's, and tells whether it is the guest's alone.
   *
   * @param pending The ids of all open calls, unless the guest is the only client.
   */
  takes(message: Rpc, pending?: Set<unknown>): boolean {
    const { id, method = "", params } = message;
    const token = params?.progressToken;
    if (isResponse(message)) {
      return isMarked(id) && this.#deliver({ ...message, id: unmark(id) });
    } else if (method === "notifications/progress") {
      return (
        isMarked(token) &&
        this.#deliver({ ...message, params: { ...params, progressToken: unmark(token) } })
      );
    } else if (method === CANCELLED) {
      return this.#asked.delete(params?.requestId) && this.#deliver(message);
    } else if (/\/(list_changed|updated)$/.test(method)) {
      return !this.#deliver(message);
    }
    // It names no call, so it belongs to the client whose calls are the only ones running.
    const ids = [...(pending ?? [])];
    if (pending && !ids.some(isMarked)) {
      return false;
    } else if (!ids.every(isMarked)) {
      if (isRequest(message)) {
        void this.#post(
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

  close(): Promise<void> {
    this.#leave();
    this.onclose?.();
    return Promise.resolve();
  }
}
