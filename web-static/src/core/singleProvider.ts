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

/** Opens a frame's channel, which announces itself under `id`. */
type ProviderFactory<T> = (id: string) => { channel: RpcChannel; provided: Promise<T> };

/**
 * Returns what keeps one provider for each window, as a host can have only one there. A framework may
 * run a page's setup twice, so a later provider replaces the earlier.
 *
 * An earlier one that is still starting does not fail. It settles as its successor does, which takes
 * over its id, so that the host sees one document.
 *
 * @param withoutClose Returns a copy with which the earlier caller cannot end the successor.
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
