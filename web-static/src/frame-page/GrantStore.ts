import { SecretStore } from "./SecretStore";

/**
 * Keeps the grant of one server, parent origin and session, and the status that the gateway has
 * given it: whether the server took what was typed.
 */
export class GrantStore {
  readonly #grant: SecretStore;
  readonly #status: SecretStore;
  /** The grant that the gateway has been shown. Another frame may have replaced it since. */
  #presented?: string;

  constructor(server: string, parentOrigin: string, sessionId: unknown) {
    this.#grant = new SecretStore("grant", server, parentOrigin, sessionId);
    this.#status = new SecretStore("status", server, parentOrigin, sessionId);
  }

  /** Returns the headers for the reply to a handshake. */
  present(): Record<string, string | undefined> {
    this.#presented = this.#grant.get();
    return { grant: this.#presented, grantStatus: this.#status.get() };
  }

  /** Tells whether another frame has replaced or forgotten the grant that was presented. */
  get isOutdated(): boolean {
    return this.#grant.get() !== this.#presented;
  }

  /** Stores a new grant. Returns false if the browser blocks storage for this frame. */
  save(grant: string): boolean {
    // First, since other frames read both as soon as the grant changes.
    this.#status.delete();
    this.#presented = grant;
    return this.#grant.set(grant);
  }

  /** Records the status of the presented grant. The status "ended" deletes the grant. */
  setStatus(status: string): void {
    if (this.isOutdated) {
      return;
    }
    if (status === "ended") {
      this.#status.delete();
      this.#grant.delete();
      this.#presented = undefined;
    } else {
      this.#status.set(status);
    }
  }
}
