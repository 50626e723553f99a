// The catalog with many servers and many sessions, in the documented heap.
import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { client, request } from "./support/BusClient";
import { idleSession, numbered, publishNames, sampleTools } from "./support/catalogCrowd";
import { many } from "./support/crowds";
import { startGateway } from "./support/gateway";
import { liveBytes, liveObjects } from "./support/heap";

import { session } from "./support/HttpClient";
import { sessionless } from "./support/sessionless";
import { until } from "./support/until";

const CHANGED = "notifications/tools/list_changed";
const [NAMES, LEAVING, TOOLS] = [250, 225, 1];
const tools = sampleTools(TOOLS);

const config = (limits = {}, mcpServers = {}) => ({
  mcpServers,
  gateway: { limits: { requestsPerSecond: 1e6, burst: 1e6, connections: 4096, ...limits } },
});

const methods = ({ heard }) => heard.splice(0).map(({ method }) => method);

for (const [loops, processors, transport] of [
  ["two", 4, "websocket"],
  ["eight", 16, "xhr-streaming"],
] as const) {
  describe(`with ${loops} event loops`, () => {
    let gateway;

    before(async () => {
      const jvm = ["-Xmx256m", "-XX:TieredStopAtLevel=1", `-XX:ActiveProcessorCount=${processors}`];
      gateway = await startGateway(config(), { plain: true, jvm });
    });
    after(() => gateway.stop());

    test("idle sessions that have listed 250 names take a few KB each, and the oldest are evicted", async (t) => {
      await gateway.reconfigure(config({ sessions: 180 }));
      const page = await publishNames(t, gateway, numbered("app", NAMES), {
        transport: "websocket",
        tools,
      });
      const first = await idleSession(t, gateway);
      const heap = liveBytes(gateway);
      const crowd = await many(189, 1, () => idleSession(t, gateway));

      assert.deepEqual(new Set(crowd.map(({ listed }) => listed)), new Set([NAMES * TOOLS]));
      assert.ok((liveBytes(gateway) - heap) / 179 < 32_000);
      const live = liveObjects(gateway);
      assert.deepEqual(
        [live("CatalogSession"), live("CatalogUpstream"), live("ServerList$Item")],
        [180, 0, NAMES * TOOLS],
      );
      assert.equal((await first.send("POST", request(1, "ping"))).status, 404);
      const { content } = await crowd.at(-1).call("app249__tool0", { text: "still here" });
      assert.equal(content[0].text, "app249: still here");

      await many(crowd.length, 16, (n) => crowd[n].send("DELETE"));
      await until(
        "the shared sessions to end",
        () => liveObjects(gateway)("SharedListSession") === 0,
      );
      await page.close();
    });

    test("500 sessions and 50 listens get one list_changed when a page with 225 names closes, and at a reload", async (t) => {
      await gateway.reconfigure(config());
      const names = numbered("tab", NAMES);
      const leaving = await publishNames(t, gateway, names.slice(0, LEAVING), {
        transport: "websocket",
        tools,
      });
      const staying = await publishNames(t, gateway, names.slice(LEAVING), { transport, tools });
      const sessions = await many(500, 50, () => idleSession(t, gateway, { stream: true }));
      const { listen } = sessionless(t, gateway.url, undefined);
      const listens = await many(50, 10, () => listen({ toolsListChanged: true }));
      const all = [...sessions, ...listens];
      /** Waits for a change, and for a later one that shows that nothing more has come of it. */
      const heardOnce = async (...expected) => {
        await until("every client to hear", () => all.every(({ heard }) => heard.length > 0));
        staying.announce(names.at(-1));
        await until("the later change", () =>
          all.every(({ heard }) => heard.length > 1 && heard.at(-1).method === CHANGED),
        );
        assert.deepEqual(
          new Set(sessions.map((one) => methods(one).join())),
          new Set([[...expected, CHANGED].join()]),
        );
        assert.deepEqual(
          new Set(listens.map((one) => methods(one).join())),
          new Set([[CHANGED, CHANGED].join()]),
        );
      };
      assert.equal(liveObjects(gateway)("UpstreamSession"), 2 * NAMES);

      await leaving.close();
      await heardOnce(CHANGED);
      const counts = await Promise.all(sessions.map(({ countTools }) => countTools()));
      assert.deepEqual(new Set(counts), new Set([(NAMES - LEAVING) * TOOLS]));

      const added = Object.fromEntries(
        numbered("added", 20).map((name) => [name, { url: "http://127.0.0.1:1/mcp" }]),
      );
      await gateway.reconfigure(config({}, added));
      await heardOnce(
        CHANGED,
        CHANGED.replace("tools", "prompts"),
        CHANGED.replace("tools", "resources"),
      );
    });

    test("sessions with one server keep its schemas once, whichever way they come", async (t) => {
      const large = sampleTools(2).map((tool) => ({
        ...tool,
        inputSchema: { ...tool.inputSchema, title: "x".repeat(100_000) },
      }));
      await publishNames(t, gateway, ["large"], { tools: large });
      const onBus = async (over) => {
        const bus = await client(t, gateway, { transport: over });
        return (name, args) => bus.call("large", name, args);
      };
      const ways = [
        () => onBus("websocket"),
        () => onBus("xhr-streaming"),
        async () => (await session(t, gateway.url, "large")).call,
        () => sessionless(t, gateway.url, "large").call,
      ];

      await many(24, 4, async (n) => {
        const call = await ways[n % ways.length]();
        assert.equal((await call("tool0", { text: "hi" })).content[0].text, "large: hi");
      });

      const live = liveObjects(gateway);
      assert.deepEqual([live("SchemaCache$Tools"), live("ToolSchema")], [1, 1]);
    });
  });
}
