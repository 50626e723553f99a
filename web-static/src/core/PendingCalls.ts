import { randomId, type RpcFields } from "./rpc";
import { after } from "./time";
import { TransomError } from "./TransomError";

export interface CallOptions {
  /** Milliseconds for each attempt. */
  timeout: number;
  /** How often it is sent again, under the same id, when an attempt has had no answer. */
  retries?: number;
  signal?: AbortSignal;
}

/** The requests that the other side has yet to answer. Each ends exactly once. */
export class PendingCalls {
  readonly #open = new Map<unknown, (outcome: RpcFields | Error) => void>();
  readonly #send: (request: RpcFields) => void;

  constructor(send: (request: RpcFields) => void) {
    this.#send = send;
  }

  has(id: unknown): boolean {
    return this.#open.has(id);
  }

  /** Resolves with the response, whatever that says. */
  make(message: RpcFields, { timeout, retries = 0, signal }: CallOptions): Promise<RpcFields> {
    const request = { ...message, id: message.id ?? randomId() };
    return new Promise((resolve, reject) => {
      const over = new AbortController();
      const end = (outcome: RpcFields | Error) => {
        over.abort();
        this.#open.delete(request.id);
        if (outcome instanceof Error) {
          reject(outcome);
        } else {
          resolve(outcome);
        }
      };
      const abort = () => end(new TransomError(499, "The call was cancelled."));
      const giveUp = () =>
        end(
          new TransomError(
            504,
            `The other window did not answer "${String(request.method)}" within ${timeout} ms. The call may have run.`,
          ),
        );
      const attempt = (left: number) => {
        after(timeout, over.signal, left > 0 ? () => attempt(left - 1) : giveUp);
        try {
          this.#send(request);
        } catch (error) {
          end(error as Error);
        }
      };
      signal?.throwIfAborted();
      signal?.addEventListener("abort", abort, over);
      this.#open.set(request.id, end);
      attempt(retries);
    });
  }

  /** A response that comes twice, or late, is dropped. */
  answer(response: RpcFields): void {
    this.#open.get(response.id)?.(response);
  }

  failAll(reason: Error): void {
    [...this.#open.values()].forEach((end) => end(reason));
  }
}
