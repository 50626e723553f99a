import type { RpcChannel } from "./RpcChannel";
import { randomId } from "./rpc";
import { TransomError } from "./TransomError";

interface Provider<T> {
  id: string;
  channel: RpcChannel;
  outcome: Promise<T>;
  successor?: Promise<T>;
}

export const replacedError = (): TransomError =>
  new TransomError(
    502,
    "A newer connection to the same window has replaced this one. The call may have run.",
  );

/** Opens a frame's channel to its host. The channel announces itself with `id`. */
type ProviderFactory<T> = (id: string) => { channel: RpcChannel; provided: Promise<T> };

/**
 * Returns a function that keeps at most one provider for each window, because a host can talk to
 * only one there. A framework may run a page's setup code twice, so a later provider replaces the
 * earlier one.
 *
 * An earlier provider that is still starting does not fail. It settles with its successor's
 * outcome, and the successor takes over its id, so that the host sees a single document.
 *
 * @param withoutClose Returns a copy with which the earlier caller cannot close the successor.
 */
export function singleProvider<T>(
  withoutClose: (provided: T) => T,
): (ownWindow: Window, provide: ProviderFactory<T>) => Promise<T> {
  const latest = new WeakMap<Window, Provider<T>>();
  return async (ownWindow, provide) => {
    const previous = latest.get(ownWindow);
    const isStarting = previous && !previous.channel.isReady && !previous.channel.isClosed;
    const id = isStarting ? previous.id : randomId();
    const { channel, provided } = provide(id);
    const provider: Provider<T> = {
      id,
      channel,
      outcome: provided.catch(
        (error: unknown) =>
          provider.successor?.then(withoutClose) ?? Promise.reject(error as Error),
      ),
    };
    latest.set(ownWindow, provider);
    if (previous && !previous.channel.isClosed) {
      previous.successor = provider.outcome;
      previous.channel.close(replacedError());
    }
    return provider.outcome;
  };
}
