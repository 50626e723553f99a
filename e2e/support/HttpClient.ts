import { notification, request, toolCall } from "./BusClient";

export const HEADERS = {
  "Content-Type": "application/json",
  Accept: "application/json, text/event-stream",
};

/** Returns the URL of a server's endpoint, or of the catalog: whole, or for an array of servers. */
export const endpoint = (base, server?) =>
  Array.isArray(server)
    ? `${base}/mcp?servers=${server.map(encodeURIComponent)}`
    : `${base}/mcp${server ? `/${encodeURIComponent(server)}` : ""}`;

/** Yields each event of a response that has data or an id. */
export async function* events(response) {
  let buffer = "";
  for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
    const blocks = (buffer + chunk).split("\n\n");
    buffer = blocks.pop();
    for (const block of blocks.filter((text) => !text.startsWith(":"))) {
      const [, id, text] = /^(?:id: (.*)\n)?data: ?(.*)$/.exec(block);
      yield { id, text, message: text ? JSON.parse(text) : undefined };
    }
  }
}

/** Returns the messages of a response, whether it is JSON or a stream. */
export async function messages(response) {
  if (response.headers.get("content-type") === "application/json") {
    return [await response.json()];
  }
  const all = [];
  for await (const { message } of events(response)) {
    all.push(...(message ? [message] : []));
  }
  return all;
}

/** Opens a Streamable HTTP session with no SDK. */
export async function session(t, base, server, headers = {}, protocolVersion = "2025-11-25") {
  const url = endpoint(base, server);
  const stop = new AbortController();
  t.after(() => stop.abort());
  const own = { ...HEADERS, ...headers };
  const send = (method, body?, more = {}, signal = stop.signal) =>
    fetch(url, {
      method,
      signal,
      headers: { ...own, ...more },
      body: typeof body === "object" ? JSON.stringify(body) : body,
    });
  const clientInfo = { name: "test", version: "1" };
  const initResponse = await send(
    "POST",
    request(0, "initialize", { protocolVersion, capabilities: {}, clientInfo }),
  );
  await initResponse.text();
  own["Mcp-Session-Id"] = initResponse.headers.get("mcp-session-id");
  await send("POST", notification("notifications/initialized"));
  const ask = async (body) => (await messages(await send("POST", body))).at(-1);
  return {
    url,
    headers: own,
    send,
    ask,
    call: async (name, args = {}) => (await ask(toolCall("call", name, args))).result,
  };
}
