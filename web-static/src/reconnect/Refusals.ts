import { messageOf, TransomError } from "../core/TransomError";

export const ORIGIN_REFUSED = "The gateway does not allow this page's origin.";

/** The codes of failures that pass by themselves: there is no gateway, or it is lost or stopping. */
const TRANSIENT_CODES: unknown[] = [409, 410, 502, 503];

/** Explains why attempts fail, and prints each cause to the console once. */
export class Refusals {
  readonly #printed = new Set<string>();
  readonly #subject: string;
  readonly #flag: string;

  /**
   * @param subject Says what has failed.
   * @param flag The gateway's flag that allows an origin to do it.
   */
  constructor(subject: string, flag: string) {
    this.#subject = subject;
    this.#flag = flag;
  }

  /** Returns the refusal, with what to do about it, or undefined for a failure that will pass. */
  report(error: unknown): TransomError | undefined {
    const code = error instanceof TransomError ? error.code : 400;
    const cause = messageOf(error);
    if (TRANSIENT_CODES.includes(code)) {
      return undefined;
    }
    const message =
      cause !== ORIGIN_REFUSED && !cause.includes("--publisher")
        ? cause
        : origin === "null"
          ? "A page with no origin, such as a file, may not use a gateway. Serve it over HTTP."
          : `The gateway does not allow this page's origin. Start it with ${this.#flag} ${origin}`;
    // Numbers are left out, because a limit's message says how long to wait.
    const key = message.replace(/\d+/g, "");
    if (!this.#printed.has(key)) {
      this.#printed.add(key);
      console.error(`Transom: ${this.#subject} ${message}`);
    }
    return new TransomError(code, message);
  }
}
