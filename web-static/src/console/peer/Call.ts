import type { Progress, RequestOptions } from "@modelcontextprotocol/client";
import { signal } from "@preact/signals";
import type { JsonObject } from "../untypedJson";

export type Outcome =
  | { state: "running"; progress?: Progress }
  | { state: "cancelled" }
  | { state: "answered"; result: JsonObject; ms: number }
  | { state: "failed"; error: unknown; ms: number };

/** One request that a person has made, and what has become of it. */
export class Call {
  readonly outcome = signal<Outcome>({ state: "running" });
  /** Rejects if it fails or is cancelled. */
  readonly result: Promise<JsonObject>;
  readonly #stop = new AbortController();

  constructor(
    readonly params: JsonObject,
    send: (options: RequestOptions) => Promise<JsonObject>,
  ) {
    const began = performance.now();
    const ms = () => performance.now() - began;
    const report = (outcome: Outcome) => {
      if (this.running) {
        this.outcome.value = outcome;
      }
    };
    this.result = send({
      signal: this.#stop.signal,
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
      this.#stop.abort("The person cancelled the call.");
    }
  }
}
