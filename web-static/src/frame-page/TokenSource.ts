import { ResumableSocket } from "../bus/ResumableSocket";
import { TransomError } from "../core/TransomError";
import { TOKEN_WANTED } from "../dialects/phases";
import { CANNOT_STORE, SecretStore } from "./SecretStore";
import { showForm, showStatus } from "./view";

/** A parent that is not the library does not know the question. */
const PATIENCE_MS = 2000;

export const GATEWAY = new URL("/", location.href);

export const isRefusal = (error: unknown): error is TransomError =>
  error instanceof TransomError && (error.code === 401 || error.code === 403);

/** Where the frame page's token comes from: the parent, or else the person, whose token it keeps. */
export class TokenSource {
  readonly #server: string;
  readonly #outer: Window;
  readonly #origin: string;
  readonly #store: SecretStore;
  #given?: string;
  #used = false;
  #onGiven?: () => void;
  #asking?: Promise<void>;

  constructor(server: string, outer: Window, origin: string, sessionId: unknown) {
    this.#server = server;
    this.#outer = outer;
    this.#origin = origin;
    this.#store = new SecretStore("token", server, origin, sessionId);
  }

  /** Takes what the parent has sent as its token. */
  give(token: unknown): void {
    if (typeof token === "string") {
      this.#given = token;
      this.#onGiven?.();
    }
  }

  /** Opens a socket, and in a setup asks the person until the gateway takes a token. */
  async connect(inSetup: boolean): Promise<ResumableSocket> {
    if (this.#given !== undefined) {
      return ResumableSocket.open(GATEWAY, () => this.#fromParent());
    }
    for (let objection: string | undefined; ;) {
      if (inSetup && this.#store.get() === undefined) {
        await this.ask(objection);
      }
      try {
        return await ResumableSocket.open(GATEWAY, this.#store.get());
      } catch (error) {
        if (isRefusal(error)) {
          this.#store.delete();
        }
        if (!isRefusal(error) || !inSetup) {
          throw error;
        }
        objection = error.message;
      }
    }
  }

  /** Resolves when the person has typed a token. */
  ask(objection?: string): Promise<void> {
    const input = {
      id: "token",
      description: "Your token for this gateway",
      password: true,
      options: [],
      objection,
    };
    this.#asking ??= new Promise<void>((resolve, reject) => {
      showForm({ server: this.#server, inputs: [input] }, this.#origin, (values) => {
        showStatus(this.#server, `In use by ${this.#origin}. Keep this window open.`);
        if (values?.token === undefined) {
          reject(new TransomError("USER_CANCELLED", "The person cancelled the setup."));
        } else if (this.#store.set(values.token)) {
          resolve();
        } else {
          reject(new TransomError("CONFIG_ERROR", CANNOT_STORE));
        }
      });
    }).finally(() => (this.#asking = undefined));
    return this.#asking;
  }

  async #fromParent(): Promise<string> {
    if (this.#used) {
      this.#outer.postMessage({ type: TOKEN_WANTED }, this.#origin);
      await new Promise<void>((resolve) => {
        this.#onGiven = resolve;
        setTimeout(resolve, PATIENCE_MS);
      });
    }
    this.#used = true;
    return this.#given ?? "";
  }
}
