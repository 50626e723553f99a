import { isRecord } from "../core/isRecord";
import { ReplyCache } from "../core/ReplyCache";
import type { Body, Dialect } from "./dialects";

/** The outer window's calls: those that wait for an answer, and those that it may send again. */
export class PendingCalls {
  readonly #dialect: Dialect;
  readonly #answer: (body: Body) => void;
  readonly #pending: unknown[] = [];
  readonly #replies = new ReplyCache();

  constructor(dialect: Dialect, answer: (body: Body) => void) {
    this.#dialect = dialect;
    this.#answer = answer;
  }

  /** Notes a message. Returns false for a retry, which must not run again and is answered here. */
  admit(body: Body): boolean {
    const { method, id, params } = this.#dialect.call(body);
    const earlier =
      id !== undefined && this.#dialect.retries ? this.#replies.see(id, "") : undefined;
    if (earlier === true) {
      this.#answer(
        this.#dialect.failure(id, 502, "The call has run, and its answer is not kept any more."),
      );
    } else if (earlier) {
      this.#answer(earlier.result as Body);
    } else if (earlier === undefined && id !== undefined) {
      this.#pending.push(id);
    }
    if (method === "notifications/cancelled" && isRecord(params)) {
      this.#settle(params.requestId);
    }
    return earlier === undefined;
  }

  /** Gives a body to the outer window. */
  pass(body: Body): void {
    const id = this.#dialect.answers(body);
    this.#settle(id);
    if (id !== undefined && this.#dialect.retries) {
      this.#replies.keep({ id, result: body });
    }
    this.#answer(body);
  }

  fail(id: unknown, code: number, message: string): void {
    if (id !== undefined) {
      this.pass(this.#dialect.failure(id, code, message));
    }
  }

  failAll(code: number, message: string): void {
    [...this.#pending].forEach((id) => this.fail(id, code, message));
  }

  #settle(id: unknown): void {
    const index = this.#pending.indexOf(id);
    if (index >= 0) {
      this.#pending.splice(index, 1);
    }
  }
}
