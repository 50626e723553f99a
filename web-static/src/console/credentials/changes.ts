// Tells the gateway's other tabs that a credential has been replaced, as in a popup of the console.
import { storageName } from "../../basePath";

const channel = new BroadcastChannel(storageName("v1:console:credentials"));

export const announceChange = (server: string): void => channel.postMessage(server);

export function onChange(listener: (server: string) => void): void {
  channel.addEventListener("message", ({ data }) => listener(String(data)));
}
