import {
  createContext,
  createElement,
  type ReactElement,
  type ReactNode,
  useContext,
  useEffect,
  useState,
} from "react";
import { resolveToken } from "../core/Token";
import { TransomError } from "../core/TransomError";
import type { ToolsOptions } from "../tools/keepPublished";
import { SharedTools } from "./SharedTools";
import { useLatest } from "./useLatest";

/** The props of `ToolsProvider`: the name to publish, and the options of `publishTools`. */
export interface ToolsProviderProps extends ToolsOptions {
  name: string;
  children?: ReactNode;
}

/** Null outside a provider, and undefined until the provider has mounted. */
const ToolsContext = createContext<SharedTools | undefined | null>(null);

/** Publishes the tools of the `useTool` hooks below it, while it is mounted. */
export function ToolsProvider({ children, ...props }: ToolsProviderProps): ReactElement {
  const [shared, setShared] = useState<SharedTools>();
  const latest = useLatest(props);
  const { name, gateway, token, origins, principals, validate, approve } = props;
  const tokenKey = typeof token === "function" || token;
  const key = JSON.stringify([name, gateway, tokenKey, origins, principals, validate, !!approve]);
  useEffect(() => {
    const { name, token, ...options } = latest.current;
    const acquired = SharedTools.acquire(key, name, {
      ...options,
      // A function that is written inline is new in each render, which must not reconnect.
      token: token && (async () => (await resolveToken(latest.current.token)) ?? ""),
      approve: options.approve && ((...args) => latest.current.approve?.(...args) ?? false),
    });
    setShared(acquired);
    return () => acquired.release();
  }, [key, latest]);
  return createElement(ToolsContext.Provider, { value: shared }, children);
}

export function useSharedTools(hook: string): SharedTools | undefined {
  const shared = useContext(ToolsContext);
  if (shared === null) {
    throw new TransomError(400, `${hook} needs a <ToolsProvider name="…"> above its component.`);
  }
  return shared;
}
