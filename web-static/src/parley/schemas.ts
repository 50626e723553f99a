import { messageOf } from "../core/TransomError";
import { ConfigurationError, ValidationError } from "./errors";
import type { validate as Validate } from "./validator";

let validate: typeof Validate | undefined;

/** While the validator loads: that, and the steps that wait for it. */
let queue: Promise<unknown> | undefined;

function wait(step: Promise<unknown>): void {
  const leave = () => (queue = queue === last ? undefined : queue) && undefined;
  const last: Promise<unknown> = (queue = step.then(leave, leave));
}

export function loadValidator(): void {
  if (!validate && !queue) {
    wait(import("./validator").then((loaded) => (validate = loaded.validate)));
  }
}

/** Runs `step` now, or while the validator loads, after that and after the steps before it. */
export function inTurn<T>(step: () => T): T | Promise<T> {
  // In a list, so that the next step does not wait for what this one has begun.
  const taken = queue?.then(() => [step()] as const);
  if (!taken) {
    return step();
  }
  wait(taken);
  return taken.then(([outcome]) => outcome);
}

/** Throws what is wrong with a payload. If that cannot be found out, it does not pass. */
export function check(type: string, schema: object | undefined, payload: unknown): void {
  const subject = `The payload of "${type}"`;
  let violations;
  try {
    violations = schema ? validate?.(schema, payload) : [];
  } catch (error) {
    throw new ConfigurationError(`${subject} cannot be checked. ${messageOf(error)}`);
  }
  if (!violations) {
    throw new ConfigurationError(`${subject} cannot be checked. The validator did not load.`);
  } else if (violations[0]) {
    const { path, message } = violations[0];
    throw Object.assign(
      new ValidationError(`${subject} is wrong at "${path}". ${message}`, violations),
      { schema, payload },
    );
  }
}
