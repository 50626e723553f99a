import { useSyncExternalStore } from "react";
import type { PublicationState } from "../reconnect/PersistentPublication";
import { useSharedTools } from "./ToolsProvider";

const subscribeToNothing = () => () => undefined;

/** Returns the state of the nearest provider's tools, and renders again when it changes. */
export function useToolsState(): PublicationState {
  const published = useSharedTools("useToolsState")?.published;
  return useSyncExternalStore(
    published?.subscribe ?? subscribeToNothing,
    () => published?.state ?? "connecting",
    () => "connecting",
  );
}
