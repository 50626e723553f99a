import { randomId, type RpcFields } from "./rpc";
import { startTimer } from "./time";
import { TransomError } from "./TransomError";

export interface CallOptions {
  /** The timeout of each attempt, in milliseconds. */
  timeout: number;
  /** How many times the request is sent again, with the same id, after an attempt times out. */
  retries?: number;
  signal?: AbortSignal;
}

/** Tracks the requests that the peer has not answered yet. Each settles exactly once. */
export class PendingCalls {
  readonly #pending = new Map<unknown, (outcome: RpcFields | Error) => void>();
  readonly #send: (request: RpcFields) => void;

  constructor(send: (request: RpcFields) => void) {
    this.#send = send;
  }

  has(id: unknown): boolean {
    return this.#pending.has(id);
  }

  /** Sends a request and resolves with its response, also if that is an error response. */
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

  /** Settles the request that a response belongs to. A duplicate or late response is dropped. */
  handleResponse(response: RpcFields): void {
    this.#pending.get(response.id)?.(response);
  }

  failAll(reason: Error): void {
    [...this.#pending.values()].forEach((settle) => settle(reason));
  }
}
