import assert from "node:assert/strict";
import { test } from "node:test";
import { frameAt, sites, waitUntilTrue } from "../../e2e/support/toolkit";

const at = sites();

async function child({ origins }) {
  const { providePlugin } = await use("plugin");
  window.started = await outcome(async () => {
    window.plugin = await providePlugin({
      origins,
      hooks: ["onSave"],
      validator({ data }) {
        if (!data.userId) {
          throw new Error("userId is required");
        }
      },
      methods: {
        echo: (payload) => payload,
        given: () => [plugin.data, plugin.settings, Object.keys(plugin.hooks).sort()],
        save: (content) => plugin.hooks.onSave({ content }),
        report: () => plugin.hooks.error({ message: "Oh." }),
        fail: () => Promise.reject(Object.assign(new Error("It broke."), { code: 429 })),
        unfit: () => ({ f() {} }),
        hang: () => new Promise(() => undefined),
        close: async () => (plugin.terminate(), "bye"),
        then: () => "not a promise",
      },
    });
  });
}
const ours = (origins = [at.host.origin]) => at.frames.page(child, { origins });

async function inline(t, src = ours(), options = {}, page?) {
  page ??= await at.open(t);
  const started = await page.evaluate(
    ({ src, options }) =>
      outcome(async () => {
        const { sandbox, userId = 7, ...more } = options;
        const hooks = {
          onSave: ({ content }) => `saved ${content}`,
          error: (error) => heard.push(error),
        };
        const beforeInit = ({ iframe }) => sandbox && (iframe.sandbox = sandbox);
        window.plugin = await (
          await use("plugin")
        ).initInlinePlugin(
          { data: { userId }, settings: { theme: "dark" }, hooks },
          { src, container: document.body, beforeInit, ...more },
        );
      }),
    { src, options },
  );
  return { page, src, started };
}

test("a plugin of another origin gets its data, answers, and calls hooks", async (t) => {
  const { page } = await inline(t);
  const results = await page.evaluate(async () => {
    const { echo, given, save, report, fail, unfit } = plugin.methods;
    return codes(
      given(),
      save("x"),
      report(),
      echo({ error: "only data" }),
      echo(trap()),
      echo(new Map([[1, new Set([2])]])).then((map) => [...map.get(1)]),
      fail(),
      unfit(),
      ...[cycle(), () => 1, nested(99), new Uint8Array(11e6), document].map(echo),
    );
  });
  assert.deepEqual(results, [
    [{ userId: 7 }, { theme: "dark" }, ["error", "onSave"]],
    "saved x",
    1,
    { error: "only data" },
    { ok: 1 },
    [2],
    500,
    400,
    400,
    400,
    400,
    413,
    400,
  ]);
  assert.deepEqual(await page.evaluate("heard"), [{ message: "Oh." }]);
});

test("a plugin in a sandbox with an opaque origin gets its data and answers", async (t) => {
  const { page } = await inline(t, ours(), { sandbox: "allow-scripts" });
  assert.equal(await page.evaluate(() => plugin.methods.save("x")), "saved x");
});

test("a failed start reports the cause on both sides, and leaves nothing behind", async (t) => {
  const page = await at.open(t);
  for (const [src, options, cause] of [
    [ours(), { userId: 0 }, /userId is required/],
    [at.frames.page(), { timeout: 200 }, /did not answer within 0.2 s/],
    ["javascript:alert(1)", {}, /http or https/],
    [ours(), { container: null }, /not in the page/],
  ]) {
    const { started } = await inline(t, src, options, page);
    assert.match(started.message, cause);
    assert.deepEqual(await page.evaluate(() => [frames.length, leftovers()]), [0, 0]);
  }
});

test("a plugin trusts only its own origin, unless it names others", async (t) => {
  const page = await at.open(t);
  const src = at.frames.page(child, {});
  await page.evaluate(
    async (src) =>
      void outcome(
        (await use("plugin")).initInlinePlugin(
          { data: { userId: 1 } },
          { src, container: document.body },
        ),
      ),
    src,
  );
  const frame = await frameAt(page, src);
  assert.match(
    (await waitUntilTrue(frame, "window.started")).message,
    new RegExp(`${at.host.origin} is not among`),
  );
  assert.equal(await frame.evaluate("leftovers()"), 0);
});

test("the wire format is the original's, for a plugin and for a host that do not use the library", async (t) => {
  const foreign = at.frames.page((host) => {
    const post = (id, name, payload, waitForResponse = false) =>
      parent.postMessage({ id, name, payload, waitForResponse }, host);
    addEventListener("message", ({ data: { id, name, payload } }) => {
      heard.push(name);
      const answers = {
        init: ["twice", "fail", "onSave"],
        twice: payload,
        fail: { error: "Theirs." },
        onSave: "late",
      };
      post(id, name, answers[name]);
      post(id, name, "a second answer");
    });
    post("0-a-b", "domReady", {});
  }, at.host.origin);
  const { page } = await inline(t, foreign);
  const [twice, failed] = await page.evaluate(() =>
    Promise.all([plugin.methods.twice(1), outcome(plugin.methods.fail()), plugin.methods.onSave()]),
  );
  assert.deepEqual([twice, failed.message], [1, "Theirs."]);
  assert.deepEqual(await (await frameAt(page, foreign)).evaluate("heard"), [
    "init",
    "twice",
    "fail",
    "onSave",
  ]);

  const answers = await page.evaluate(async (src) => {
    const iframe = embed(src);
    const ask = (id, name, payload) => (
      iframe.contentWindow.postMessage({ id, name, payload, waitForResponse: true }, "*"),
      nextMessage((data) => data.id === id)
    );
    const ready = await nextMessage(({ name }) => name === "domReady");
    const init = await ask("1", "init", { data: { userId: 1 }, settings: {}, hooks: [] });
    return [
      ready,
      init,
      await ask("2", "fail"),
      await ask("3", "toString"),
      await ask("4", "report"),
    ].map(({ name, payload, waitForResponse }) => [name, payload?.[0] ?? payload, waitForResponse]);
  }, ours());
  assert.deepEqual(answers, [
    ["domReady", {}, false],
    ["init", "echo", false],
    ["fail", { error: "It broke." }, false],
    ["toString", { error: 'There is no method or hook "toString".' }, false],
    ["report", undefined, false],
  ]);
});

test("another window cannot call the hooks", async (t) => {
  const { page } = await inline(t);
  const sibling = at.frames.page(() =>
    parent.postMessage({ id: "1", name: "error", payload: "forged", waitForResponse: false }, "*"),
  );
  assert.deepEqual(
    await page.evaluate(
      async (url) => (embed(url), await nextMessage(({ id }) => id === "1"), heard),
      sibling,
    ),
    [],
  );
});

test("a reload fails the open calls and starts the plugin again, and destroy leaves nothing behind", async (t) => {
  const { page, src } = await inline(t);
  await page.evaluate(() => void (window.hanging = codes(plugin.methods.hang())));
  await (await frameAt(page, src)).evaluate(() => void setTimeout(() => location.reload()));
  assert.deepEqual(await page.evaluate("hanging"), [502]);
  assert.equal(await page.evaluate(() => plugin.methods.save("again")), "saved again");
  const results = await page.evaluate(async () => {
    const hanging = plugin.methods.hang();
    plugin.destroy();
    return [await codes(hanging, plugin.methods.echo()), frames.length, leftovers()];
  });
  assert.deepEqual(results, [[502, 502], 0, 0]);
});

test("a plugin that terminates sends its last response, and its host's calls do not hang", async (t) => {
  const { page, src } = await inline(t);
  const frame = await frameAt(page, src);
  assert.deepEqual(
    await page.evaluate(() => codes(plugin.methods.hang(), plugin.methods.close())),
    [502, "bye"],
  );
  await waitUntilTrue(frame, "leftovers() === 0");
});

test("a fullscreen plugin is hidden until it is shown, with a splash screen over it", async (t) => {
  const page = await at.open(t);
  const steps = await page.evaluate(
    async ([src, splashScreenUrl]) => {
      const plugin = await (
        await use("plugin")
      ).initFullscreenPlugin(
        { data: { userId: 1 }, settings: { splashScreenUrl } },
        { id: "full", src },
      );
      const top = () => document.elementFromPoint(innerWidth - 1, innerHeight - 1).src ?? "page";
      const still = () => Promise.all(document.getAnimations().map(({ finished }) => finished));
      const steps = [top(), (await outcome(() => plugin.show({ time: NaN }))).code];
      plugin.show({ time: 20 });
      await Promise.all([plugin.showSplashScreen(), still()]);
      steps.push(top());
      plugin.hideSplashScreen();
      await still();
      await new Promise(requestAnimationFrame);
      steps.push(top());
      await plugin.hide();
      steps.push(top(), await plugin.methods.echo(plugin.container.id));
      plugin.show();
      await plugin.destroy();
      return [...steps, document.querySelector("#full"), leftovers()];
    },
    [ours(), at.frames.page()],
  );
  assert.deepEqual(
    steps.map((step) => String(step).replace(/.*page\/\d+/, "frame")),
    ["page", "400", "frame", "frame", "page", "full", "null", "0"],
  );
  assert.notEqual(steps[2], steps[3]);
});

test("a load event with no new document leaves the plugin running, even one too busy to answer", async (t) => {
  const src = at.frames.page(async (host) => {
    let finish;
    const methods = {
      wait: () => new Promise((resolve) => (finish = resolve)),
      finish: () => finish("kept"),
      block(ms) {
        for (const end = performance.now() + ms; performance.now() < end;);
      },
      echo: (payload) => payload,
    };
    await (await use("plugin")).providePlugin({ origins: [host], methods });
  }, at.host.origin);
  const { page } = await inline(t, src);
  await (await frameAt(page, src)).waitForLoadState();
  const results = await page.evaluate(async (src) => {
    const { wait, finish, block, echo } = plugin.methods;
    const waiting = wait();
    plugin.iframe.src = `${src}#tab2`;
    await new Promise((resolve) => (plugin.iframe.onload = resolve));
    await finish();
    const kept = await waiting;
    const blocked = block(1600);
    plugin.iframe.dispatchEvent(new Event("load"));
    return [kept, await codes(blocked), await echo("back")];
  }, src);
  assert.deepEqual(results, ["kept", [502], "back"]);
});

test("a plugin that is provided twice starts, and the later one answers", async (t) => {
  const src = at.frames.page(async (host) => {
    const { providePlugin } = await use("plugin");
    window.provide = (n) => providePlugin({ origins: [host], methods: { which: () => n } });
    const [first] = await Promise.all([provide(1), provide(2)]);
    first.terminate();
    window.given = first.data;
  }, at.host.origin);
  const { page } = await inline(t, src);
  const frame = await frameAt(page, src);
  assert.deepEqual(await waitUntilTrue(frame, "window.given"), { userId: 7 });
  assert.equal(await page.evaluate(() => plugin.methods.which()), 2);
  await frame.evaluate(async () => void (await provide(3)));
  assert.equal(await page.evaluate(() => plugin.methods.which()), 3);
});
