import type { RpcFields } from "./rpc";

const MAX_REQUEST_IDS = 4096;
const MAX_CACHED_RESPONSES = 64;

/** Drops the oldest entry of a map that has grown too large. */
export function evictOldest(map: Map<unknown, unknown>, maxSize = MAX_REQUEST_IDS): void {
  if (map.size > maxSize) {
    map.delete(map.keys().next().value);
  }
}

/** The latest requests of the other side, so that one that is sent again does not run again. */
export class ReplyCache {
  /** The method of each while it runs, and true after that. */
  readonly #requests = new Map<unknown, string | true>();
  readonly #responses = new Map<unknown, RpcFields>();

  /** Notes a request. For one that has been seen, returns its answer, or else whether it has had one. */
  recordRequest(id: unknown, method: string): RpcFields | boolean | undefined {
    const previous = this.#requests.get(id);
    evictOldest(this.#requests.set(id, previous ?? method));
    return previous === undefined ? undefined : (this.#responses.get(id) ?? previous === true);
  }

  /** Returns the method that it answers. */
  recordResponse(response: RpcFields): unknown {
    const method = this.#requests.get(response.id);
    evictOldest(this.#requests.set(response.id, true));
    evictOldest(this.#responses.set(response.id, response), MAX_CACHED_RESPONSES);
    return method;
  }
}
