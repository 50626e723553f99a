import { randomUUID } from "node:crypto";
import { once } from "node:events";
import SockJS from "sockjs-client";
import { WebSocket } from "ws";
import { until } from "./until";

export const TRANSPORTS = ["raw", "websocket", "xhr-streaming", "xhr-polling"];

export const request = (id, method, params?) => ({ jsonrpc: "2.0", id, method, params });
export const notification = (method, params?) => ({ jsonrpc: "2.0", method, params });
export const toolCall = (id, name, args = {}, _meta?) =>
  request(id, "tools/call", { name, arguments: args, _meta });

export const parley = (_type, payload?, more = {}) => ({
  _parley: "__parley__",
  _v: "1.0.0",
  _id: randomUUID(),
  _type,
  _timestamp: Date.now(),
  _origin: "http://127.0.0.1",
  _expectsResponse: true,
  payload,
  ...more,
});

/** A client of the event bus that keeps each frame's text, as it was on the wire. */
export class BusClient {
  frames = [];
  closed: Promise<{ code: number; reason: string }>;
  #count = 0;

  constructor(readonly socket) {
    socket.onmessage = ({ data }) => this.frames.push({ ...JSON.parse(data), text: data });
    this.closed = new Promise(
      (resolve) => (socket.onclose = ({ code, reason }) => resolve({ code, reason })),
    );
  }

  static async open(url, { transport = "raw", origin = undefined } = {}) {
    const socket =
      transport === "raw"
        ? new WebSocket(`${url.replace("http", "ws")}/eventbus/websocket`, { origin })
        : new SockJS(`${url}/eventbus`, null, { transports: [transport], timeout: 10_000 });
    await once(socket, "open");
    return new BusClient(socket);
  }

  write(frame) {
    this.socket.send(typeof frame === "string" ? frame : JSON.stringify(frame));
  }

  /** Removes and returns the first frame that matches, when there is one. */
  async take(matches, ms?) {
    await until(`a frame that ${matches}`, () => this.frames.some(matches), ms);
    return this.frames.splice(this.frames.findIndex(matches), 1)[0];
  }

  register(server, headers?) {
    this.write({ type: "register", address: `mcp.${server}`, headers });
  }

  /** A body that is a string goes into the frame as it is. */
  send(server, body, replyAddress?) {
    const start = JSON.stringify({ type: "send", address: `mcp.${server}`, replyAddress }).slice(
      0,
      -1,
    );
    this.write(`${start},"body":${typeof body === "string" ? body : JSON.stringify(body)}}`);
  }

  /** Returns the whole frame of the reply. */
  exchange(server, body, ms?) {
    const replyAddress = `reply-${++this.#count}`;
    this.send(server, body, replyAddress);
    return this.take((frame) => frame.address === replyAddress, ms);
  }

  async ask(server, body, ms?) {
    return (await this.exchange(server, body, ms)).body;
  }

  /** Returns a tool's result, or throws its error. */
  async call(server, name, args = {}, ms?) {
    const { result, error } = await this.ask(
      server,
      toolCall(`call-${++this.#count}`, name, args),
      ms,
    );
    if (error) {
      throw Object.assign(new Error(error.message), error);
    }
    return result;
  }

  /** Waits until the server has been sent a line that matches, and returns it. */
  seenBy(server, pattern) {
    const check = async () =>
      (await this.call(server, "seen")).seen.find((line) => pattern.test(line));
    return until(`the server to see ${pattern}`, check);
  }

  close() {
    this.socket.close();
  }
}

/** Opens a client that is closed when the test ends. */
export async function client(t, gateway, options?) {
  const opened = await BusClient.open(gateway.url, options);
  t.after(() => opened.close());
  return opened;
}
