import type { RpcFields } from "./rpc";

const MOST_IDS = 4096;
const MOST_KEPT = 64;

/** Drops the oldest entry of a map that has grown too large. */
export function trim(map: Map<unknown, unknown>, most = MOST_IDS): void {
  if (map.size > most) {
    map.delete(map.keys().next().value);
  }
}

/** The latest requests of the other side, so that one that is sent again does not run again. */
export class ReplyCache {
  /** The method of each while it runs, and true after that. */
  readonly #seen = new Map<unknown, string | true>();
  readonly #kept = new Map<unknown, RpcFields>();

  /** Notes a request. For one that has been seen, returns its answer, or else whether it has had one. */
  see(id: unknown, method: string): RpcFields | boolean | undefined {
    const earlier = this.#seen.get(id);
    trim(this.#seen.set(id, earlier ?? method));
    return earlier === undefined ? undefined : (this.#kept.get(id) ?? earlier === true);
  }

  /** Returns the method that it answers. */
  keep(response: RpcFields): unknown {
    const method = this.#seen.get(response.id);
    trim(this.#seen.set(response.id, true));
    trim(this.#kept.set(response.id, response), MOST_KEPT);
    return method;
  }
}
