// The entries `routes` and `listeners`.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { frameAt, sites, waitUntilTrue } from "../../e2e/support/toolkit";

const at = sites();

describe("routes", () => {
  async function child(origin) {
    const { RemoteCommunication } = await use("routes");
    let colors = ["red"];
    window.remote = new RemoteCommunication(top, origin)
      .onError(({ code }) => heard.push(code))
      .onMessage((message) => heard.push(message))
      .route("colors", (res, data) =>
        data ? ((colors = data), res("ok"), res("again")) : res(colors),
      )
      .route("fail", async () => Promise.reject(new Error("It broke.")))
      .route("hang", () => undefined)
      .ready((self) => self.send("from the frame"));
  }

  async function pair(t, url = at.frames.page(child, at.host.origin), origin?, limits?) {
    const page = await at.open(t);
    await page.evaluate(
      async ([url, origin, limits]) => {
        window.lib = await use("routes");
        window.iframe = embed(url);
        window.remote = new lib.default(iframe, origin, limits)
          .onMessage((message) => heard.push(message))
          .onError(({ code }) => heard.push(code));
      },
      [url, origin, limits],
    );
    return { page, frame: await frameAt(page, url) };
  }

  test("calls chain, wait for the other side, and keep their order", async (t) => {
    const page = await at.open(t);
    const url = at.frames.page(child, at.host.origin);
    await page.evaluate(async (url) => {
      const note = (value) => heard.push(value);
      window.remote = new (await use("routes")).RemoteCommunication(embed(url))
        .send({ at: new Date(0), ...trap() })
        .get("colors", note)
        .post("colors", ["black"], note)
        .get("colors", note)
        .post("colors", ["white"])
        .onError(({ code }) => note(code))
        .get("none", note)
        .get("fail", note);
    }, url);
    const got = await waitUntilTrue(page, "heard.length === 5 && heard");
    assert.deepEqual(
      got.filter((one) => typeof one !== "number"),
      [["red"], "ok", ["black"]],
    );
    assert.deepEqual(got.filter((one) => typeof one === "number").sort(), [404, 500]);
    assert.deepEqual(await (await frameAt(page, url)).evaluate("heard"), [
      { at: new Date(0), ok: 1 },
    ]);
    assert.deepEqual(
      await page.evaluate(() =>
        codes(
          remote.request("colors"),
          new Promise((resolve) => remote.ready((self) => resolve(self === remote))),
          () => remote.send(cycle()),
          () => remote.send(() => 1),
          () => remote.route("x"),
        ),
      ),
      [["white"], true, 400, 400, 400],
    );
  });

  test("a window's origin must be named, and messages from others are ignored", async (t) => {
    const { page, frame } = await pair(
      t,
      at.untrusted.page(child, at.host.origin),
      at.frames.origin,
      { timeout: 3000 },
    );
    assert.deepEqual(
      await page.evaluate(() =>
        codes(
          remote.request("colors"),
          () => new lib.default(iframe.contentWindow),
          () => new lib.default(null, "*"),
          () => new lib.default(iframe, "a/b"),
        ),
      ),
      ["TIMEOUT", 400, 400, 400],
    );
    assert.deepEqual(
      [
        await page.evaluate("[heard, leftovers()]"),
        await frame.evaluate("heard.filter((one) => one.at)"),
      ],
      [[[403, "TIMEOUT"], 0], []],
    );
  });

  test("a call fails at its timeout, at a reload, and when its frame is removed", async (t) => {
    const { page, frame } = await pair(t);
    await waitUntilTrue(page, "heard.length === 1");
    await page.evaluate(() => void (window.hanging = codes(remote.request("hang"))));
    await frame.evaluate(() => void setTimeout(() => location.reload()));
    assert.deepEqual(
      await page.evaluate(async () => [await hanging, await remote.request("colors")]),
      [[502], ["red"]],
    );
    assert.deepEqual(
      await page.evaluate(async () => [
        await codes(remote.request("hang"), () => iframe.remove()),
        leftovers(),
      ]),
      [[502, undefined], 0],
    );
    const shortTimeout = await pair(t, undefined, "*", {
      callTimeout: 100,
      rateLimit: { messagesPerSecond: 0.1, burstSize: 1 },
    });
    assert.deepEqual(
      await shortTimeout.page.evaluate(() => codes(remote.request("hang"), remote.request("hang"))),
      [504, 429],
    );
  });

  test("destroy leaves nothing behind, and calls no callback", async (t) => {
    const { page } = await pair(t);
    await waitUntilTrue(page, "heard.pop()");
    const results = await page.evaluate(async () => {
      const hanging = remote.get("hang").request("hang");
      remote.destroy();
      return [await codes(hanging), heard, leftovers()];
    });
    assert.deepEqual(results, [[502], [], 0]);
  });
});

describe("listeners", () => {
  const echo = () =>
    addEventListener("message", ({ data }) => parent.postMessage(data, "*")) ??
    parent.postMessage("up", "*");

  async function listening(t) {
    const page = await at.open(t);
    await page.evaluate(
      async (urls) => {
        Object.assign(window, await use("listeners"), {
          origins: urls.map((url) => new URL(url).origin),
          all: [],
        });
        for (const url of urls) {
          all.push(embed(url));
          await nextMessage((data) => data === "up");
        }
        window.noting =
          (name) =>
          ({ data }) =>
            heard.push(`${name} ${data.n}`);
        window.from = (n, more) => (
          all[n].contentWindow.postMessage({ type: "a", n, ...more }, "*"),
          nextMessage((data) => data.n === n)
        );
      },
      [at.frames.page(echo), at.frames.page(echo), at.untrusted.page(echo)],
    );
    return page;
  }

  test("a handler gets only messages of its origin and type, and for a frame only that frame's", async (t) => {
    const got = await (
      await listening(t)
    ).evaluate(async () => {
      const once = noting("window");
      onPostMessage(window, `${origins[0]}/`, "a", once);
      onPostMessage(window, origins[0], "a", once);
      onPostMessage(all[1], "*", "a", noting("frame"));
      onPostMessage(window, origins[2].replace("a.", "*."), "a", noting("pattern"));
      onPostMessage(window, "*", "b", noting("removed"))();
      for (const [n, more] of [
        [0],
        [1],
        [2],
        [0, { type: "b" }],
        [0, { x: cycle() }],
        [0, { x: nested(99) }],
        [0, { x: trap() }],
      ]) {
        await from(n, more);
      }
      return [
        ...heard,
        ...(await codes(
          () => onPostMessage(window, null, "a", once),
          () => onPostMessage(window, "nowhere", "a", once),
          () => offPostMessage({}),
        )),
      ];
    });
    assert.deepEqual(got, ["window 0", "window 1", "frame 1", "pattern 2", 400, 400, 400]);
  });

  test("offPostMessage removes the handlers that match all its arguments, and returns their number", async (t) => {
    const results = await (
      await listening(t)
    ).evaluate(async () => {
      const handlers = [noting("f"), noting("g")];
      const count = (...args) => {
        for (const origin of [origins[0], "*"]) {
          ["a", "b"].forEach((type) =>
            handlers.forEach((handler) => onPostMessage(all[0], origin, type, handler)),
          );
        }
        return [offPostMessage(...args), offPostMessage(all[0])].join("+");
      };
      const [frame, [f]] = [all[0], handlers];
      const counts = [
        count(frame),
        count(frame.contentWindow, `${origins[0]}/`),
        count(frame, "*", "a"),
        count(frame, null, "b"),
        count(frame, null, null, f),
        count(frame, "*", "a", f),
        count(frame, origins[2]),
        count(all[1], null, null, f),
      ];
      addEventListener("message", f);
      const native = [
        offPostMessage(window, null, null, f, false),
        leftovers(),
        offPostMessage(window, null, null, f),
        leftovers(),
      ];
      await from(0);
      return [counts, native, heard];
    });
    assert.deepEqual(results, [
      ["8+0", "4+4", "2+6", "4+4", "4+4", "1+7", "0+8", "0+8"],
      [0, 1, 0, 0],
      [],
    ]);
  });
});
