import { request } from "./BusClient";
import { endpoint, events, HEADERS, messages } from "./HttpClient";
import { until } from "./until";

export const META = "io.modelcontextprotocol/";
export const REVISION = "2026-07-28";
export const ASKABLE = { elicitation: {} };

export const enveloped = (id, method, params?, capabilities = {}) =>
  request(id, method, {
    ...params,
    _meta: {
      [`${META}protocolVersion`]: REVISION,
      [`${META}clientCapabilities`]: capabilities,
      ...params?._meta,
    },
  });

export const accept = (name) => ({ action: "accept", content: { name } });

/** A client of 2026-07-28 over HTTP, with no SDK. */
export function sessionless(t, base, server, { capabilities = {}, headers = {} } = {}) {
  const stop = new AbortController();
  t.after(() => stop.abort());
  const post = (method, params?, { signal = stop.signal, more = {}, edit = (text) => text } = {}) =>
    fetch(endpoint(base, server), {
      method: "POST",
      signal,
      headers: {
        ...HEADERS,
        "MCP-Protocol-Version": REVISION,
        "Mcp-Method": method,
        ...((params?.name ?? params?.uri) && { "Mcp-Name": params.name ?? params.uri }),
        ...headers,
        ...more,
      },
      body: edit(JSON.stringify(enveloped("same", method, params, capabilities))),
    });
  const ask = async (method, params?) => (await messages(await post(method, params))).at(-1);
  const tool = (name, args = {}, more = {}) =>
    ask("tools/call", { name, arguments: args, ...more });
  return {
    post,
    ask,
    tool,
    call: async (name, args = {}, more = {}) => {
      const { result, error } = await tool(name, args, more);
      return result ?? Promise.reject(Object.assign(new Error(error.message), error));
    },
    /** Resolves when the stream has been acknowledged. */
    async listen(notifications) {
      const close = new AbortController();
      const signal = AbortSignal.any([stop.signal, close.signal]);
      const stream = collect(await post("subscriptions/listen", { notifications }, { signal }));
      const { params } = await stream.take("notifications/subscriptions/acknowledged");
      return { ...stream, granted: params.notifications, close: () => close.abort() };
    },
  };
}

/** Reads a stream of events in the background. */
export function collect(response) {
  const heard = [];
  void (async () => {
    for await (const { message } of events(response)) {
      heard.push(...(message ? [message] : []));
    }
  })().catch(() => undefined);
  return {
    heard,
    /** Removes and returns the first message of this method, or with none the response. */
    async take(method?) {
      const at = () => heard.findIndex((message) => message.method === method);
      await until(method ?? "the response", () => at() >= 0);
      return heard.splice(at(), 1)[0];
    },
  };
}

/** Answers each input request of an `input_required` result with what `answer` returns for it. */
export const answering = ({ inputRequests, requestState }, answer) => ({
  requestState,
  inputResponses: Object.fromEntries(
    Object.entries(inputRequests).map(([key, serverRequest]) => [key, answer(serverRequest)]),
  ),
});
