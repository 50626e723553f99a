import assert from "node:assert/strict";
import { test } from "node:test";
import { frameAt, sites, waitUntilTrue } from "../../e2e/support/toolkit";

const at = sites();

const SOURCE = `
  let given;
  transom.emit("persistence", { isDirty: false });
  transom.on("saved", (result) => transom.emit("analytics", result));
  export const init = (payload) => void (given = payload);
  export const add = (a, b) => a + b;
  export const getGiven = async () => given;
  export const exportPng = () => new Blob(["png"], { type: "image/png" });
  export const fail = () => { throw new Error("It broke."); };
  export const hang = () => new Promise(() => {});
  export const destroy = () => "a method";
  export const version = 1;
  export const leave = (url) => { location.href = url; return hang(); };
  export const base = () => document.baseURI;
  export const reach = () => [() => parent.document, () => localStorage, () => document.cookie, () => (top.location.href = "about:blank")].map((touch) => {
    try { touch(); return "reached"; } catch (error) { return error.name; }
  });
  export default { fromDefault: () => "default" };
`;

async function designer(t, options, page?) {
  page ??= await at.open(t);
  const started = await page.evaluate(
    (options) =>
      outcome(async () => {
        window.designer = await (
          await use("modules")
        ).default.createDesigner({ container: document.body, ...options });
        ["persistence", "analytics"].forEach((event) =>
          designer.on(event, (payload) => heard.push(payload)),
        );
      }),
    options,
  );
  return { page, started };
}

test("a module's exports become methods, and events go both ways", async (t) => {
  const moduleUrl = `${at.frames.module(SOURCE)}?"></script><b>&amp;`;
  const { page } = await designer(t, { moduleUrl, iframeName: "mine", classes: ["a", "b"] });
  const results = await page.evaluate(async () => {
    designer.init({ product: trap() });
    designer.emit("saved", { success: true });
    const { iframe } = designer;
    return codes(
      designer.add(1, 2),
      designer.call("getGiven"),
      designer.exportPng().then((blob) => blob.text()),
      designer.call("destroy"),
      designer.fromDefault(),
      designer.base(),
      designer.fail(),
      designer.call("version"),
      designer.call("toString"),
      designer.add(cycle()),
      () => designer.emit("saved", () => 1),
      () => `${iframe.name} ${iframe.className}`,
    );
  });
  assert.deepEqual(results, [
    3,
    { product: { ok: 1 } },
    "png",
    "a method",
    "default",
    new URL(moduleUrl).href,
    500,
    404,
    404,
    400,
    400,
    "mine a b",
  ]);
  assert.deepEqual(await waitUntilTrue(page, "heard.length === 2 && heard"), [
    { isDirty: false },
    { success: true },
  ]);
});

test("a module cannot touch its host, even from the host's own origin", async (t) => {
  const { page } = await designer(t, { moduleUrl: at.host.module(SOURCE) });
  assert.deepEqual(await page.evaluate(() => designer.reach()), Array(4).fill("SecurityError"));
});

test("a module that navigates is closed, and its next page gets no message", async (t) => {
  const { page } = await designer(t, { moduleUrl: at.frames.module(SOURCE) });
  const results = await page.evaluate(
    async (url) => [
      await codes(designer.leave(url)),
      await codes(designer.add(1, 2)),
      frames.length,
      leftovers(),
    ],
    at.untrusted.page(),
  );
  assert.deepEqual(results, [[502], [502], 0, 0]);
});

test("a page at a url provides its methods to the hosts that it names, also after a reload", async (t) => {
  const provide = async (origins) => {
    const { provideModule } = await use("modules");
    window.started = await outcome(async () => {
      const host = await provideModule(
        { add: (a, b) => a + b, hang: () => new Promise(() => undefined) },
        { origins },
      );
      host.emit("analytics", "hello");
    });
  };
  const url = at.frames.page(provide, [at.host.origin]);
  const { page } = await designer(t, { url });
  assert.deepEqual(await waitUntilTrue(page, "heard.length && heard"), ["hello"]);
  await page.evaluate(() => void (window.hanging = codes(designer.hang())));
  await (await frameAt(page, url)).evaluate(() => void setTimeout(() => location.reload()));
  assert.deepEqual(await page.evaluate(async () => [await hanging, await designer.add(1, 2)]), [
    [502],
    3,
  ]);
  const results = await page.evaluate(async () => {
    const hanging = designer.hang();
    designer.destroy();
    return [await codes(hanging), frames.length, leftovers()];
  });
  assert.deepEqual(results, [[502], 0, 0]);

  const strict = at.frames.page(provide, [at.untrusted.origin]);
  await page.evaluate(
    async (url) =>
      void outcome((await use("modules")).openModule({ container: document.body, url })),
    strict,
  );
  assert.equal((await waitUntilTrue(await frameAt(page, strict), "window.started")).code, 403);
});

test("a failed start reports the cause, and leaves nothing behind", async (t) => {
  const page = await at.open(t);
  for (const [options, cause] of [
    [{}, /either a url or a moduleUrl/],
    [{ url: "/", moduleUrl: "/" }, /either/],
    [{ moduleUrl: "data:text/javascript," }, /http or https/],
    [{ moduleUrl: at.frames.module(SOURCE, "private") }, /Access-Control-Allow-Origin/],
    [{ moduleUrl: at.frames.module('throw new Error("No fonts.")') }, /No fonts/],
    [
      { moduleUrl: at.frames.module("await new Promise(() => {})"), timeout: 500 },
      /not ready within 500 ms/,
    ],
    [{ url: at.frames.page(), timeout: 200 }, /not ready within 200 ms/],
  ]) {
    const { started } = await designer(t, options, page);
    assert.match(started.message, cause);
    assert.deepEqual(await page.evaluate(() => [frames.length, leftovers()]), [0, 0]);
  }
});

test("a page that is reached by a redirect, and connects before its load, stays connected", async (t) => {
  const real = at.frames.page(async (host) => {
    const holder = Object.assign(new Image(), { src: "/slow" });
    document.body.append(holder);
    let finish;
    const methods = {
      wait: () => new Promise((resolve) => (finish = resolve)),
      finish: () => finish("kept"),
    };
    await (await use("modules")).provideModule(methods, { origins: [host] });
  }, at.host.origin);
  const url = at.frames.page((to) => (onload = () => setTimeout(() => location.replace(to))), real);
  const { page } = await designer(t, { url });
  const kept = await page.evaluate(async () => {
    const waiting = designer.wait();
    await nextMessage(({ type }) => type === "TRANSOM_STAY");
    await designer.finish();
    return [await waiting, leftovers()];
  });
  // Only the messenger's listener and its poll for a removal are left, and no timer for a lost
  // peer.
  assert.deepEqual(kept, ["kept", 2]);
});

test("a page that provides itself twice, and destroys the first provider, is served by the second", async (t) => {
  const url = at.frames.page(async (host) => {
    const { provideModule } = await use("modules");
    const provide = (n) =>
      provideModule({ which: () => heard.push(n) && heard }, { origins: [host] });
    provide(1).then((first) => first.destroy());
    await provide(2);
    // This one comes while the host is still asking for the methods.
    await provide(3);
  }, at.host.origin);
  const { page } = await designer(t, { url });
  assert.deepEqual(await page.evaluate(() => designer.which()), [3]);
});

const PROBES = `
  export function where() {
    document.querySelector("base").remove();
    return [document.baseURI, document.referrer, location.href].join(" ");
  }
  export function follow() {
    document.body.innerHTML = '<a href="#a">a</a><a href="#b"><b>b</b></a><a href="#c">c</a><p id="b" style="margin-top:300vh">';
    const links = [...document.links];
    links[1].onclick = (event) => event.stopPropagation();
    links[2].onclick = (event) => event.preventDefault();
    return links.map((link) => ((link.firstElementChild ?? link).click(), location.hash + (scrollY > 0 ? " below" : "")));
  }
  export const hide = () => dispatchEvent(new PageTransitionEvent("pagehide", { persisted: true }));
`;

test("a module survives fragment links and the back/forward cache", async (t) => {
  const { page } = await designer(t, { moduleUrl: at.frames.module(PROBES) });
  assert.deepEqual(await page.evaluate(() => designer.follow()), ["#a", "#b below", "#b below"]);
  assert.equal(await page.evaluate(() => designer.hide()), true);
});

test("a module does not learn its host's URL, and is subject to its host's policy", async (t) => {
  const page = await at.open(t);
  await page.evaluate(() => history.replaceState(null, "", "/secret?secret#secret"));
  const moduleUrl = at.frames.module(PROBES);
  await designer(t, { moduleUrl }, page);
  assert.doesNotMatch(await page.evaluate(() => designer.where()), /secret/);

  await page.evaluate(() => {
    const policy = {
      httpEquiv: "Content-Security-Policy",
      content: "script-src 'nonce-n' 'unsafe-eval'; connect-src 'none'",
    };
    document.head.append(Object.assign(document.createElement("meta"), policy));
  });
  const fetching = at.frames.module(
    `export const get = () => fetch(import.meta.url).then(() => "fetched", () => "refused");`,
  );
  await designer(t, { moduleUrl: fetching, nonce: "n" }, page);
  assert.equal(await page.evaluate(() => designer.get()), "refused");
});
