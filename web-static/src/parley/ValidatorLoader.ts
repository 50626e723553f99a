import { startTimer } from "../core/time";
import { messageOf } from "../core/TransomError";
import { ConfigurationError, ValidationError } from "./errors";
import type { validate as Validate } from "./validator";

let validate: typeof Validate | undefined;

/** One instance's use of the validator, which is loaded with its first schema. */
export class ValidatorLoader {
  /** While the validator loads: that, and the steps that wait for it. */
  #queue?: Promise<unknown>;
  #loading?: AbortController;

  /** Steps wait for it for so many milliseconds at most. If it comes later, it is used from then on. */
  load(timeout: number): void {
    if (!validate && !this.#queue) {
      const { signal } = (this.#loading = new AbortController());
      const stop = () => this.stopWaiting();
      this.#enqueue(new Promise((resolve) => signal.addEventListener("abort", resolve)));
      startTimer(timeout, signal, stop);
      import("./validator").then((loaded) => (validate = loaded.validate)).then(stop, stop);
    }
  }

  stopWaiting(): void {
    this.#loading?.abort();
  }

  /** Runs `step` now, or while the validator loads, after that and after the steps before it. */
  runInOrder<T>(step: () => T): T | Promise<T> {
    // In a list, so that the next step does not wait for what this one has begun.
    const queued = this.#queue?.then(() => [step()] as const);
    if (!queued) {
      return step();
    }
    this.#enqueue(queued);
    return queued.then(([outcome]) => outcome);
  }

  #enqueue(step: Promise<unknown>): void {
    const clearIfLast = () => this.#queue === last && (this.#queue = undefined);
    const last: Promise<unknown> = (this.#queue = step.then(clearIfLast, clearIfLast));
  }
}

/** Throws what is wrong with a payload. If that cannot be found out, it does not pass. */
export function assertValidPayload(type: string, schema: object, payload: unknown): void {
  const subject = `The payload of "${type}"`;
  let failure;
  try {
    if (!validate) {
      throw new Error("The validator did not load.");
    }
    failure = validate(schema, payload);
  } catch (error) {
    throw new ConfigurationError(`${subject} cannot be checked. ${messageOf(error)}`);
  }
  if (failure) {
    const [message, details, errorFields] = failure;
    throw Object.assign(new ValidationError(subject + message, details), errorFields);
  }
}
