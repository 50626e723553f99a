import { startTimer } from "../core/time";
import { messageOf } from "../core/TransomError";
import { ConfigurationError, ValidationError } from "./errors";
import type { validate as Validate } from "./validator";

let validate: typeof Validate | undefined;

/**
 * Loads the JSON Schema validator when an instance registers its first schema, and keeps that
 * instance's messages in order while it loads.
 */
export class ValidatorLoader {
  /** The end of the queue of steps that wait for the validator. Undefined when nothing waits. */
  #queue?: Promise<unknown>;
  #loading?: AbortController;

  /**
   * Starts loading the validator. Steps wait for it for at most `timeout` milliseconds. If it
   * arrives later, it is used from then on.
   */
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

  /**
   * Runs `step` immediately, or if the validator is loading, after it and after the earlier steps.
   */
  runInOrder<T>(step: () => T): T | Promise<T> {
    // Wrap the result in an array, so that the next step does not wait for a promise that this one
    // returns.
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

/** Throws if a payload does not match its schema, or if it cannot be validated. */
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
