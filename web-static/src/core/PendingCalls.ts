import { randomId, type RpcFields } from "./rpc";
import { startTimer } from "./time";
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
  readonly #pending = new Map<unknown, (outcome: RpcFields | Error) => void>();
  readonly #send: (request: RpcFields) => void;

  constructor(send: (request: RpcFields) => void) {
    this.#send = send;
  }

  has(id: unknown): boolean {
    return this.#pending.has(id);
  }

  /** Resolves with the response, whatever that says. */
  request(message: RpcFields, { timeout, retries = 0, signal }: CallOptions): Promise<RpcFields> {
    const request = { ...message, id: message.id ?? randomId() };
    return new Promise((resolve, reject) => {
      const settled = new AbortController();
      const settle = (outcome: RpcFields | Error) => {
        settled.abort();
        this.#pending.delete(request.id);
        if (outcome instanceof Error) {
          reject(outcome);
        } else {
          resolve(outcome);
        }
      };
      const abort = () => settle(new TransomError(499, "The call was cancelled."));
      const timeOut = () =>
        settle(
          new TransomError(
            504,
            `The other window did not answer "${String(request.method)}" within ${timeout} ms. The call may have run.`,
          ),
        );
      const attempt = (retriesLeft: number) => {
        startTimer(
          timeout,
          settled.signal,
          retriesLeft > 0 ? () => attempt(retriesLeft - 1) : timeOut,
        );
        try {
          this.#send(request);
        } catch (error) {
          settle(error as Error);
        }
      };
      signal?.throwIfAborted();
      signal?.addEventListener("abort", abort, settled);
      this.#pending.set(request.id, settle);
      attempt(retries);
    });
  }

  /** A response that comes twice, or late, is dropped. */
  handleResponse(response: RpcFields): void {
    this.#pending.get(response.id)?.(response);
  }

  failAll(reason: Error): void {
    [...this.#pending.values()].forEach((settle) => settle(reason));
  }
}
