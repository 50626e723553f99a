import { TransomError } from "./TransomError";

/** An event emitter. A handler that fails does not stop the others from being called. */
export class Emitter<A extends unknown[]> {
  readonly #handlers = new Map<string, Set<(...args: A) => unknown>>();
  readonly #onError: (error: unknown) => void;
  readonly #maxHandlers: number;

  constructor(
    onError: (error: unknown) => void = (error) => console.error(error),
    maxHandlers = 100,
  ) {
    this.#onError = onError;
    this.#maxHandlers = maxHandlers;
  }

  /** Adds a handler, and returns a function that removes it. */
  on(name: string, handler: (...args: A) => unknown): () => void {
    const handlers = this.#handlers.get(name) ?? new Set();
    if (typeof handler !== "function") {
      throw new TransomError(400, `The handler of "${name}" must be a function.`);
    } else if (handlers.size >= this.#maxHandlers && !handlers.has(handler)) {
      throw new TransomError(400, `"${name}" already has ${this.#maxHandlers} handlers.`);
    }
    this.#handlers.set(name, handlers.add(handler));
    return () => {
      if (handlers.delete(handler) && handlers.size === 0) {
        this.#handlers.delete(name);
      }
    };
  }

  names(): string[] {
    return [...this.#handlers.keys()];
  }

  handlers(name: string): ((...args: A) => unknown)[] {
    return [...(this.#handlers.get(name) ?? [])];
  }

  emit(name: string, ...args: A): void {
    for (const handler of this.handlers(name)) {
      new Promise((resolve) => resolve(handler(...args))).catch(this.#onError);
    }
  }

  clear(): void {
    this.#handlers.clear();
  }
}
