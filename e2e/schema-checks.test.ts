import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { client, parley, request, toolCall } from "./support/BusClient";
import { doublingServer } from "./support/doublingSchema";
import { startGateway } from "./support/gateway";
import { session } from "./support/HttpClient";
import { publishProcess } from "./support/publisher";
import { until } from "./support/until";

const CALLS = 200;
/** More than Vert.x has worker threads. Each session has one check running at a time. */
const SESSIONS = 50;
const OTHER = "http://localhost:3000";

for (const [loops, cores] of [
  ["two", 4],
  ["eight", 16],
]) {
  describe(`with ${loops} event loops`, () => {
    let gateway;

    before(async () => {
      gateway = await startGateway(
        {
          mcpServers: { other: doublingServer() },
          gateway: { origins: [OTHER], limits: { requestsPerSecond: 10_000, burst: 10_000 } },
        },
        { jvm: ["-Xmx256m", `-XX:ActiveProcessorCount=${cores}`] },
      );
    });
    after(() => gateway.stop());

    /** Opens a session. `send` gives each response to `onResponse`. */
    async function open(t, transport, server, onResponse) {
      if (transport === "http") {
        const { ask, send } = await session(t, gateway.url, server);
        return {
          send: (body) => ask(body).then(onResponse, () => undefined),
          close: () => send("DELETE"),
        };
      }
      const bus = await client(t, gateway, { transport });
      await bus.ask(server, request(0, "ping"));
      bus.socket.onmessage = ({ data }) => onResponse(JSON.parse(data).body);
      return { send: (body) => bus.send(server, body, "reply"), close: () => bus.close() };
    }

    /** Publishes the schema, and sends all calls. Returns the responses so far. */
    async function crowd(t, transport, server, wide) {
      const withdraw = await publishProcess(t, gateway, server, doublingServer());
      const responses = [];
      const sessions = await Promise.all(
        Array.from({ length: SESSIONS }, () =>
          open(t, transport, server, (response) => responses.push(response)),
        ),
      );
      for (let n = 0; n < CALLS; n++) {
        void sessions[n % SESSIONS].send(toolCall(n + 1, "echo", { wide: wide(n) }));
      }
      const close = () => Promise.all([withdraw(), ...sessions.map((one) => one.close())]);
      return { responses, close };
    }

    for (const transport of ["http", "websocket", "xhr-streaming"]) {
      test(`expensive checks over ${transport} hold up no other caller's process start or check`, async (t) => {
        const other = await client(t, gateway, { origin: OTHER });
        // Each is smaller than those before it, so that none is skipped for their sake.
        const { responses, close } = await crowd(t, transport, transport, (n) =>
          "x".repeat(CALLS - n),
        );
        await until("the first check to end", () => responses.length > 0);

        const refused = await other.ask("other", parley("echo", { name: "UPPER" }));
        assert.equal(refused.error.details[0].rule, "pattern");
        assert.ok(responses.length < SESSIONS, `It waited for ${responses.length} of the calls.`);
        await close();
      });
    }

    test("each of many equal calls whose check has no end goes to the server", async (t) => {
      const { responses, close } = await crowd(t, "raw", "equal", () => 1);
      await until("all responses", () => responses.length === CALLS);
      assert.equal(
        new Set(responses.filter(({ result }) => result).map(({ id }) => id)).size,
        CALLS,
      );
      await close();
    });
  });
}
