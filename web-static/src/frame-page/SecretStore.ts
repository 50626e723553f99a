import { storageName } from "../basePath";

/**
 * Stores a grant, its status or a token for one server, parent origin and session. It uses the
 * `localStorage` of the gateway's origin, which the parent cannot read. The key's "v1" is the
 * version of the stored format.
 */
export class SecretStore {
  readonly #key: string;

  constructor(
    kind: "grant" | "status" | "token",
    server: string,
    parentOrigin: string,
    sessionId: unknown,
  ) {
    this.#key = storageName(
      `v1:${kind}:${JSON.stringify([server.normalize(), parentOrigin, String(sessionId)])}`,
    );
  }

  get(): string | undefined {
    return this.#withStorage((storage) => storage.getItem(this.#key)) ?? undefined;
  }

  /** Stores the secret. Returns false if the browser blocks storage for this frame. */
  set(secret: string): boolean {
    this.#withStorage((storage) => storage.setItem(this.#key, secret));
    return this.get() === secret;
  }

  delete(): void {
    this.#withStorage((storage) => storage.removeItem(this.#key));
  }

  #withStorage<T>(action: (storage: Storage) => T): T | undefined {
    try {
      return action(localStorage);
    } catch {
      return undefined;
    }
  }
}

export const STORAGE_BLOCKED_MESSAGE =
  "The browser lets the gateway's frame store nothing. Allow site data for it.";
