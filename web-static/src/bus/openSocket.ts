export const OPEN_MS = 10_000;

/** What a WebSocket and a SockJS socket have in common. */
export type Line = Pick<WebSocket, "send" | "close" | "onopen" | "onmessage" | "onclose">;

export type Kind = "websocket" | "xhr";

/** Opens one connection to a gateway's event bus, or gives nothing. The SockJS client is loaded only for xhr. */
export async function openSocket(gateway: URL, kind: Kind): Promise<Line | undefined> {
  const endpoint = new URL("eventbus", gateway).href;
  let line: Line;
  try {
    line =
      kind === "websocket"
        ? new WebSocket(`${endpoint.replace(/^http/, "ws")}/websocket`)
        : new (await import("sockjs-client")).default(endpoint, null, {
            transports: ["xhr-streaming", "xhr-polling"],
            timeout: OPEN_MS,
            sessionId: 32,
          });
  } catch {
    return undefined;
  }
  const clock = setTimeout(() => line.close(), OPEN_MS);
  const opened = new Promise<Line | undefined>((resolve) => {
    line.onopen = () => resolve(line);
    line.onclose = () => resolve(undefined);
  });
  return opened.finally(() => clearTimeout(clock));
}
