/**
 * The grant for one server, parent and session, in the storage of the gateway's origin, which the
 * parent cannot read. The key's "v1" is the version of this format.
 */
export class GrantStore {
  readonly #key: string;

  constructor(server: string, parentOrigin: string, sessionId: unknown) {
    this.#key = `transom:v1:grant:${JSON.stringify([server.normalize(), parentOrigin, String(sessionId)])}`;
  }

  get(): string | undefined {
    return this.#use((storage) => storage.getItem(this.#key)) ?? undefined;
  }

  /** Returns false if the browser lets this frame store nothing. */
  set(grant: string): boolean {
    this.#use((storage) => storage.setItem(this.#key, grant));
    return this.get() === grant;
  }

  delete(): void {
    this.#use((storage) => storage.removeItem(this.#key));
  }

  #use<T>(action: (storage: Storage) => T): T | undefined {
    try {
      return action(localStorage);
    } catch {
      return undefined;
    }
  }
}
