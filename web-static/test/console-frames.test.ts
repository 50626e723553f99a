// The console's frames: in several tabs, through their setup, and when they fail.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { connect, createServer } from "node:net";
import { after, before, describe, test } from "node:test";
import { openPage, startBrowser, startSite } from "../../e2e/support/browser";
import { openConsole, outsideClient, partsOf } from "../../e2e/support/console";
import { textOf, waitUntilTrue } from "../../e2e/support/frames";
import { startGateway } from "../../e2e/support/gateway";
import { fixture } from "../../e2e/support/paths";
import { PREFIX } from "../../e2e/support/prefix";
import { until } from "../../e2e/support/until";

const KEY = `transom${PREFIX}:console:frames`;
let browser, site, gateway;

before(async () => {
  site = await startSite();
  [browser, gateway] = await Promise.all([
    startBrowser(),
    startGateway({
      mcpServers: {},
      gateway: { origins: [site.origin], publishers: [site.origin] },
    }),
  ]);
});
after(async () => {
  await browser.close();
  site.stop();
  await gateway.stop();
});

const child = (kind, options = {}, parent = gateway.origin) =>
  `${site.origin}/child?${new URLSearchParams({ kind, parent, options: JSON.stringify(options) })}`;
const permission = (name, required = false) => ({ name, phase: ["transport"], required });

/** Adds to the console's parts those that are about frames. */
function withFrames(ui) {
  const { page, go, field, button, sidebar } = ui;
  const region = (name) => page.getByRole("region", { name: `The frame ${name}`, exact: true });
  const iframe = (name) => page.locator(`[aria-label="The frame ${name}"] iframe`);
  const inside = async (name) => (await iframe(name).elementHandle()).contentFrame();
  return {
    ...ui,
    region,
    iframe,
    inside,
    box: (name) => page.getByRole("checkbox", { name }),
    agree: (name) => region(name).frameLocator("iframe").getByText("Agree").click(),
    /** Waits until a frame's iframe has exactly these permissions. */
    allows: (name, allow) =>
      iframe(name)
        .and(page.locator(`[allow="${allow}"]:not([name])`))
        .waitFor({ state: "attached" }),
    sessionOf: async (name) => (await inside(name)).evaluate("transport.session"),
    lacks: (name) => sidebar.getByRole("link", { name }).waitFor({ state: "detached" }),
    storage: () => page.evaluate(() => ({ ...localStorage })),
    async add(name, url, dialect = "mcp") {
      await go({ view: "add", name, url, dialect });
      await until("the form", async () => (await field("Name").inputValue()) === name);
      await button("Add").click();
    },
  };
}

/** Opens the console in a profile that has these entries in its `localStorage`. */
async function open(t, entries = {}) {
  const prepare = (context) =>
    context.addInitScript((all) => {
      if (window === top && location.protocol === "http:" && localStorage.length === 0) {
        Object.assign(localStorage, all);
      }
    }, entries);
  return withFrames(await openConsole(t, browser, gateway, {}, prepare));
}

const listOf = (...frames) => ({ [KEY]: JSON.stringify({ version: 1, frames }) });

const isServed = (t, name) =>
  outsideClient(t, `${gateway.url}/mcp/${name}`)
    .then((client) => client.callTool({ name: "add", arguments: { a: 2, b: 40 } }))
    .then((result) => textOf(result) === "42")
    .catch(() => false);

// A diagnosis takes seconds of waiting, in which the other tests run.
describe("the console's frames", { concurrency: 2 }, () => {
  test("a frame that fails", async (t) => {
    let isUp = false;
    const sockets = [];
    const proxy = createServer((socket) => {
      const upstream = isUp && connect(Number(new URL(site.origin).port), "127.0.0.1");
      if (upstream) {
        socket.on("error", () => upstream.destroy());
        upstream.on("error", () => socket.destroy());
        socket.pipe(upstream).pipe(socket);
        sockets.push(socket);
      } else {
        socket.destroy();
      }
    });
    await once(proxy.listen(0, "127.0.0.1"), "listening");
    t.after(() => proxy.close());
    const host = `localhost:${proxy.address().port}`;
    const down = child("literal").replace(site.origin, `http://${host}`);
    const refusing = createHttpServer(({ url }, response) =>
      response
        .writeHead(url === "/missing" ? 404 : 200, {
          "Content-Type": "text/html",
          ...(url === "/denied" && { "X-Frame-Options": "DENY" }),
        })
        .end("<script></script>"),
    );
    await once(refusing.listen(0, "127.0.0.1"), "listening");
    t.after(() => refusing.close().closeAllConnections());
    const refused = (name) => ({
      name,
      url: `http://localhost:${refusing.address().port}/${name}`,
      dialect: "mcp",
    });
    const { page, go, button, sees, lists, iframe, inside } = await open(
      t,
      listOf(
        { name: "down", url: down, dialect: "mcp", published: true },
        { name: "other", url: child("mcpB"), dialect: "mcp" },
        { name: "closed", url: child("own", {}, "http://localhost:1"), dialect: "mcp" },
        ...["missing", "denied"].map(refused),
      ),
    );

    await t.test("says which origin it must allow, and is shown", async () => {
      await go({ view: "frame", name: "closed" });
      await sees(`must add ${gateway.origin} to the origins`, page.getByRole("alert"));
      await iframe("closed").waitFor();
      await lists("closed", "Failed");
    });

    await t.test("because its site is down is shown, and recovers by itself", async (t) => {
      await go({ view: "frame", name: "down" });
      await lists("down", "Unreachable");
      await sees(`Nothing answers at ${host}.`);
      await iframe("down").waitFor();
      isUp = true;
      await lists("down", "Published");
      assert.ok(await isServed(t, "down"));
      await iframe("down").waitFor({ state: "hidden" });
    });

    await t.test("tells an HTTP error from a refusal to be embedded", async () => {
      await lists("missing", "HTTP error");
      await lists("denied", "Embedding refused");
      await go({ view: "frame", name: "denied" });
      await sees(`must allow ${gateway.origin} in frame-ancestors`, page.getByRole("alert"));
    });

    await t.test("says which dialect it speaks, and opens in that", async () => {
      await go({ view: "frame", name: "other" });
      await sees("The page speaks another dialect: MCP-B");
      await button("Use that dialect").click();
      await lists("other", "Open");
    });

    await t.test("by reloading while its site is down recovers too", async () => {
      isUp = false;
      // The browser would load the page over a connection that it has kept alive.
      sockets.forEach((socket) => socket.destroy());
      await (await inside("down")).evaluate(() => void setTimeout(() => (location.search += "&b")));
      await lists("down", "Unreachable");
      isUp = true;
      await lists("down", "Published");
    });
  });

  test("with two tabs", async (t) => {
    const one = await open(t);
    const two = withFrames(partsOf(await one.page.context().newPage()));
    await two.page.goto(`${gateway.url}/#view=frame&name=cam`);
    // The console starts after the load event, and runs the setup of any frame that it finds then.
    await two.sees("No frame is named “cam” now");
    const permissions = [permission("camera"), permission("microphone", true)];
    const url = child("own", { visibleSetup: true, permissions });
    const both = (step) => Promise.all([one, two].map(step));
    let sessionId;

    await t.test("a first setup outlasts a reload, and can be cancelled", async () => {
      await one.add("cam", url);
      await one.box("camera").waitFor();
      await one.page.reload();
      await one.box("camera").waitFor();
      await one.button("Cancel setup").click();
      await both((tab) => tab.sees("The frame is not set up"));
      await one.button("Set up").click();
    });

    await t.test("a required permission that is not ticked is explained", async () => {
      await one.box("camera").check();
      await one.button("Continue").click();
      await one.sees("cannot work without “microphone”. Tick it to go on");
      await one.box("microphone").check();
      await one.button("Continue").click();
      await one.agree("cam");
      await both((tab) => tab.lists("cam", "Open"));
      await both((tab) => tab.allows("cam", "camera; microphone"));
      sessionId = (await one.sessionOf("cam")).id;
      assert.equal((await two.sessionOf("cam")).id, sessionId);
    });

    await t.test("a double click on Publish publishes, as another browser sees", async (t) => {
      await one.button("Publish").dblclick();
      await both((tab) => tab.lists("cam", "Published"));
      await (await open(t)).lists("cam", "Ready");
      assert.ok(await isServed(t, "cam"));
    });

    await t.test("a new setup remembers the grants, and Cancel keeps them", async () => {
      await one.button("Set up again").click();
      assert.ok(await one.box("camera").isChecked());
      await one.box("camera").uncheck();
      await one.button("Continue").click();
      await one.region("cam").frameLocator("iframe").getByText("Agree").waitFor();
      await one.button("Cancel setup").click();
      await one.lists("cam", "Published");
      await one.allows("cam", "camera; microphone");
    });

    await t.test("a permission that is unticked or revoked is gone in both", async () => {
      await one.button("Set up again").click();
      await one.box("camera").uncheck();
      await one.button("Continue").click();
      await one.agree("cam");
      await both((tab) => tab.allows("cam", "microphone"));
      await two.button("Revoke microphone").click();
      await both((tab) => tab.allows("cam", ""));
      await both((tab) => tab.lists("cam", "Published"));
    });

    await t.test("a renamed frame keeps running, under its new name only", async (t) => {
      await (await two.inside("cam")).evaluate("window.isSame = true");
      await one.button("Rename").click();
      await one.page.locator("#frame-name:focus").waitFor();
      await one.page.keyboard.type("lens");
      await one.page.keyboard.press("Enter");
      await both((tab) => tab.page.getByRole("heading", { name: "lens" }).waitFor());
      await until("the new name", () => isServed(t, "lens"));
      await until("the old name to go", async () => !(await isServed(t, "cam")));
      assert.ok(await (await two.inside("lens")).evaluate("isSame"));
      assert.equal((await one.sessionOf("lens")).id, sessionId);
    });

    await t.test("a frame that is withdrawn and removed is gone in both", async (t) => {
      await one.button("Withdraw").click();
      await both((tab) => tab.lists("lens", "Open"));
      await until("it to be withdrawn", async () => !(await isServed(t, "lens")));
      await one.button("Remove").click();
      await both((tab) => tab.lacks("lens"));
      await two.sees("It was removed or renamed");
      assert.equal(await two.page.locator("iframe").count(), 0);
      assert.deepEqual(await one.storage(), listOf());
    });

    await t.test("another frame at its URL asks afresh", async () => {
      await two.page.close();
      await one.add("cam", url);
      assert.equal(await one.box("microphone").isChecked(), false);
      await one.box("microphone").check();
      await one.button("Continue").click();
      await one.agree("cam");
      await one.lists("cam", "Open");
      assert.notEqual((await one.sessionOf("cam")).id, sessionId);
    });

    await t.test("one URL added twice has separate grants", async () => {
      await one.add("second", url);
      await one.box("camera").check();
      await one.box("microphone").check();
      await one.button("Continue").click();
      await one.agree("second");
      await one.lists("second", "Open");
      await one.page.reload();
      await one.allows("cam", "microphone");
      await one.allows("second", "camera; microphone");
    });
  });

  test("in one tab", async (t) => {
    const ui = await open(t);
    const { page, button, field, sees, lists, add, inside, sessionOf } = ui;

    await t.test("one URL added twice has separate sessions and settings", async () => {
      for (const unit of ["metres", "feet"]) {
        await add(unit, child("settings"));
        await lists(unit, "Needs setup");
        const setup = await inside(unit);
        await waitUntilTrue(setup, "'finish' in window");
        await setup.evaluate((own) => void setTimeout(finish, 0, { publicSettings: own }), {
          unit,
        });
        await lists(unit, "Open");
      }
      await page.reload();
      await Promise.all([lists("metres", "Open"), lists("feet", "Open")]);
      const [first, second] = [await sessionOf("metres"), await sessionOf("feet")];
      assert.deepEqual([first.publicSettings.unit, second.publicSettings.unit], ["metres", "feet"]);
      assert.notEqual(first.id, second.id);
    });

    await t.test("Edit checks the name, and another URL gets a new session", async () => {
      const before = await sessionOf("feet");
      await button("Edit").click();
      await field("Name").fill("metres");
      await button("Save").click();
      await sees("named metres already");
      await field("Name").fill("feet");
      await field("URL").fill(child("own", { displayName: "Another page" }));
      await button("Save").click();
      await sees("Another page");
      const after = await sessionOf("feet");
      assert.deepEqual([after.id === before.id, after.publicSettings], [false, undefined]);
      assert.ok(!JSON.stringify(await ui.storage()).includes(before.id));
    });

    await t.test("a frame is published as soon as its name is free", async (t) => {
      const rival = await openPage(t, browser, `${site.origin}/blank`);
      await rival.evaluate(async (url) => {
        const { publishTools } = await import(`${url}/transom/tools.js`);
        window.tools = publishTools("feet", [{ name: "a", execute: Date }], { gateway: url });
      }, gateway.url);
      await until("the other page", async () => (await ui.sidebar.getByText("feet").count()) === 2);
      await button("Publish").click();
      await sees("Another server or page has the name “feet”");
      await rival.evaluate("tools.close()");
      await lists("feet", "Published");
      assert.ok(await isServed(t, "feet"));
    });

    await t.test("the dialect is found out, and a frame that has a setup gets it", async () => {
      await add("found", child("mcpB"), "auto");
      await lists("found", "Open");
      await sees("MCP-B or WebMCP");
      await add("phased", child("own", { permissions: [permission("camera")] }), "auto");
      await ui.box("camera").check();
      await button("Continue").click();
      await lists("phased", "Open");
      await ui.allows("phased", "camera");
    });
  });

  test("what release 7506ec8 has stored opens whole, and is deleted with its frames", async (t) => {
    // The fixture is a dump of `localStorage`, after that release's console had added these frames.
    const stored = JSON.parse(
      readFileSync(fixture("frames-storage-7506ec8.json"), "utf8")
        .replace("transom:console:frames", KEY)
        .replaceAll("SITE", site.origin)
        .replaceAll("GATEWAY", gateway.origin),
    );
    // The frame `strict` opens without a setup only for a session that its site knows.
    await fetch(`${site.origin}/sessions/2d0f30b986975b854565c43212d05624`, { method: "PUT" });
    const ui = await open(t, stored);
    const { go, button, sees, lists, allows, sessionOf } = ui;
    const others = ["twin", "strict", "shy", "envelopes"];
    await Promise.all([lists("camera", "Published"), ...others.map((name) => lists(name, "Open"))]);
    await outsideClient(t, `${gateway.url}/mcp/camera`, { Origin: site.origin });
    for (const name of ["camera", "twin"]) {
      await allows(name, "camera");
      assert.equal((await sessionOf(name)).id, "bcbf469367e7986cef990b3f643aaba6");
      assert.ok(await ui.iframe(name).isVisible());
    }
    await go({ view: "frame", name: "strict" });
    await sees(/^Literal$/);
    await go({ view: "frame", name: "shy" });
    await button("Show").waitFor();
    const now = await ui.storage();
    assert.deepEqual({ ...now, ...stored }, now);

    await go({ view: "frame", name: "twin" });
    await sees("Scanner");
    await button("Set up again").click();
    await ui.box("camera").uncheck();
    await button("Continue").click();
    await allows("twin", "");
    await lists("twin", "Open");
    assert.notEqual((await sessionOf("twin")).id, (await sessionOf("camera")).id);
    await allows("camera", "camera");

    for (const name of ["camera", ...others]) {
      await go({ view: "frame", name });
      await ui.page.getByRole("heading", { name, level: 1 }).waitFor();
      await button("Remove").click();
    }
    assert.deepEqual(await ui.storage(), listOf());
  });
});
