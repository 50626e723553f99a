import type { RpcFields } from "./rpc";

const MAX_REQUEST_IDS = 4096;
const MAX_CACHED_RESPONSES = 64;

/** Drops the oldest entry of a map that has grown too large. */
export function evictOldest(map: Map<unknown, unknown>, maxSize = MAX_REQUEST_IDS): void {
  if (map.size > maxSize) {
    map.delete(map.keys().next().value);
  }
}

/** Remembers the peer's latest requests and their responses, so that a retry does not run twice. */
export class ReplyCache {
  /** For each request id: its method while it runs, and true once it has been answered. */
  readonly #requests = new Map<unknown, string | true>();
  readonly #responses = new Map<unknown, RpcFields>();

  /**
   * Records a request, and returns undefined if it is new. For a retry, returns the cached
   * response, or else whether the request has been answered.
   */
  recordRequest(id: unknown, method: string): RpcFields | boolean | undefined {
    const previous = this.#requests.get(id);
    evictOldest(this.#requests.set(id, previous ?? method));
    return previous === undefined ? undefined : (this.#responses.get(id) ?? previous === true);
  }

  /** Caches a response, and returns the method of its request. */
  recordResponse(response: RpcFields): unknown {
    const method = this.#requests.get(response.id);
    evictOldest(this.#requests.set(response.id, true));
    evictOldest(this.#responses.set(response.id, response), MAX_CACHED_RESPONSES);
    return method;
  }
}
