import type { Progress, RequestOptions } from "@modelcontextprotocol/client";
import { signal } from "@preact/signals";
import type { JsonObject } from "../untypedJson";

export type CallOutcome =
  | { state: "running"; progress?: Progress }
  | { state: "cancelled" }
  | { state: "answered"; result: JsonObject; ms: number }
  | { state: "failed"; error: unknown; ms: number };

/** The session has ended before a request's answer came, so the request may have run. */
export class NoAnswerError extends Error {}

/** One request that the user has made, and its outcome. */
export class Call {
  readonly outcome = signal<CallOutcome>({ state: "running" });
  /** The request's result. Rejects if it fails or is cancelled. */
  readonly result: Promise<JsonObject>;
  readonly #abort = new AbortController();

  constructor(
    readonly params: JsonObject,
    send: (options: RequestOptions) => Promise<JsonObject>,
  ) {
    const startedAt = performance.now();
    const ms = () => performance.now() - startedAt;
    const report = (outcome: CallOutcome) => {
      if (this.running) {
        this.outcome.value = outcome;
      }
    };
    this.result = send({
      signal: this.#abort.signal,
      onprogress: (progress) => report({ state: "running", progress }),
    });
    this.result.then(
      (result) => report({ state: "answered", result, ms: ms() }),
      (error: unknown) => report({ state: "failed", error, ms: ms() }),
    );
  }

  get running(): boolean {
    return this.outcome.value.state === "running";
  }

  cancel(): void {
    if (this.running) {
      this.outcome.value = { state: "cancelled" };
      this.#abort.abort("The person cancelled the call.");
    }
  }
}
