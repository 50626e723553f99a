import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { MODEL_APIS } from "./modelApis";

/**
 * Starts a model on loopback whose replies the test writes: each request that offers tools waits in
 * `turns` until the test replies to it. It is also the assistant's proxy, and forwards nothing.
 */
export async function startMockModel(t) {
  const turns = [];
  let replies = 0;
  const server = createServer(async (request, response) => {
    const path = request.url.split("?")[0];
    const api = path.startsWith("/") && MODEL_APIS.find((api) => api.path.test(path));
    if (!api || request.method !== "POST") {
      return response.writeHead(404).end();
    }
    const body = await json(request);
    function reply(content) {
      response.writeHead(200, { "Content-Type": "text/event-stream" });
      for (const event of api.events({ id: `reply_${++replies}`, ...content })) {
        const name = event.type ? `event: ${event.type}\n` : "";
        response.write(`${name}data: ${JSON.stringify(event)}\n\n`);
      }
      response.end();
    }
    const tools = api.tools(body);
    if (tools.length > 0) {
      turns.push({ tools, result: api.result(body), reply });
    } else {
      // A request on the side, such as for the conversation's title.
      reply({ text: "A list" });
    }
  });
  server.on("connect", (request, socket) =>
    socket.on("error", () => {}).end("HTTP/1.1 403 Forbidden\r\n\r\n"),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, turns };
}
