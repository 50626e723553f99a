// The crowds of the overload drill. Each returns what came of its calls, and throws if one is wrong.
import assert from "node:assert/strict";
import { setImmediate, setTimeout as sleep } from "node:timers/promises";
import { idleSession, numbered, publishNames } from "../support/catalogCrowd";
import { CALLERS, many, MIB } from "../support/crowds";
import { doublingServer } from "../support/doublingSchema";
import { publishProcess } from "../support/publisher";
import { until } from "../support/until";

/** The origin that publishes. Its catalog lacks the server that would start a process for each. */
export const PAGE = "http://127.0.0.1:99";

const TEXT = { text: "FILLER" };
const WAYS = Object.keys(CALLERS);
/** 1013 closes a socket, which answers its calls as 429 and 503 do. */
const REFUSALS = [429, 503, 1013];

/** Opens clients by one way in or by all, from the round's origins. */
async function open({ t, gateway, pick, origins }, count, server) {
  const ways = pick([WAYS, ...WAYS.map((way) => [way])]);
  const callers = await many(count, 50, (i) =>
    CALLERS[ways[i % ways.length]](gateway, server, origins[(i >> 2) % origins.length]),
  );
  t.after(() => callers.forEach((caller) => caller.close()));
  return callers;
}

async function statusesAmong(allowed, calls) {
  const outcomes = await Promise.all(calls);
  const wrong = outcomes.filter(({ status }) => !allowed.includes(status));
  assert.deepEqual(wrong.slice(0, 3), [], `${wrong.length} calls got no proper answer`);
  return outcomes.map(({ status }) => status);
}

export const CROWDS = {
  async "calls of 1 MB"(round) {
    const crowd = await open(round, 400 * round.scale, "shared");
    const tool = round.pick(["wait", "echo"]);
    const calls = [];
    for (const caller of crowd) {
      calls.push(caller.call(tool, { ms: 0, ...TEXT }, MIB));
      // Writing thousands takes seconds, in which the first callers must go on reading.
      if (calls.length % 100 === 0) {
        await setImmediate();
      }
    }
    return statusesAmong([200, ...REFUSALS], calls);
  },

  /** They leave after a while, as most are still waiting for room to be read. */
  async "half-sent calls"(round) {
    const crowd = await open(round, 400 * round.scale, "shared");
    const calls = crowd.map((caller) => caller.call("echo", TEXT, 400_000, { sent: 200_000 }));
    const left = sleep(round.pick([3000, 10_000]), { status: "left" });
    return statusesAmong(
      ["left", ...REFUSALS],
      calls.map((call) => Promise.race([call, left])),
    );
  },

  async "readers that stall"(round) {
    const crowd = await open(round, 20 * round.scale, "shared");
    crowd.forEach((caller) => caller.callWithoutReading("big", { bytes: 8 * MIB }));
    await sleep(10_000);
    return crowd.map(() => "left");
  },

  async "calls that each take a process and never end"(round) {
    const crowd = await open({ ...round, origins: round.origins.slice(0, 1) }, 70, "own");
    const left = sleep(10_000, { status: "left" });
    return statusesAmong(
      ["left", 404, ...REFUSALS],
      crowd.map((caller) => Promise.race([caller.call("hang", {}), left])),
    );
  },

  async "calls that are too large"(round) {
    const crowd = await open(round, 4 * round.scale, "shared");
    const calls = crowd.map((caller) => caller.call("echo", TEXT, round.pick([17, 40]) * MIB));
    return statusesAmong([413, 1009, ...REFUSALS], calls);
  },

  async "checks against doubling $refs"(round) {
    const { t, gateway, number, scale } = round;
    await publishProcess(t, gateway, `doubling${number}`, doublingServer());
    const crowd = await open({ ...round, origins: [undefined] }, 50, `doubling${number}`);
    const calls = Array.from({ length: 200 * scale }, (_, n) =>
      crowd[n % crowd.length].call("echo", { wide: "FILLER" }, 200 - (n % 200)),
    );
    return statusesAmong([200, ...REFUSALS], calls);
  },

  /** The first 500 keep a stream open, to hear of the page's closing. The rest may be evicted. */
  async "idle /mcp sessions, and a page that closes"({ t, gateway, number, scale }) {
    const page = await publishNames(t, gateway, numbered(`leaving${number}x`, 225), {
      origin: PAGE,
    });
    await publishNames(t, gateway, numbered(`staying${number}x`, 25), { origin: PAGE });
    const sessions = await many(500 * scale, 8, (i) =>
      idleSession(t, gateway, { headers: { Origin: PAGE }, stream: i < 500 }),
    );
    const listening = sessions.slice(0, 500);
    assert.ok(sessions.every(({ listed }) => listed >= 750));
    await page.close();
    await until("all to hear", () => listening.every(({ heard }) => heard.length > 0), 60_000);
    await many(listening.length, 8, (i) => listening[i].send("DELETE"));
    return sessions.map(() => 200);
  },
};
