// examples/react-board and the React binding, in Vite's dev server and Chromium, with the SDK's client.
import assert from "node:assert/strict";
import { cpSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { createServer } from "vite";
import { libraryFolder, openPage, startBrowser } from "../../e2e/support/browser";
import { scratch, startGateway } from "../../e2e/support/gateway";
import { fixture, fromRoot } from "../../e2e/support/paths";
import { assistant, freePort, record } from "../../e2e/support/toolPages";
import { until } from "../../e2e/support/until";

/** A copy of the example, which a test may edit. */
const root = join(scratch(), "react-board");
let browser, gateway, vite, origin;

before(async () => {
  const port = Number(await freePort());
  origin = `http://127.0.0.1:${port}`;
  [browser, gateway] = await Promise.all([
    startBrowser(),
    startGateway({ gateway: { publishers: origin } }),
  ]);
  const filter = (path) => !/\/(node_modules|dist)$/.test(path);
  cpSync(fromRoot("examples/react-board"), root, { recursive: true, filter });
  cpSync(fixture("react-roots.html"), join(root, "roots.html"));
  symlinkSync(fromRoot("node_modules"), join(root, "../node_modules"));
  symlinkSync(fromRoot("examples/react-board/node_modules"), join(root, "node_modules"));
  writeFileSync(join(root, ".env"), `VITE_GATEWAY=${gateway.url}`);
  vite = await createServer({
    root,
    configLoader: "native",
    cacheDir: scratch(),
    logLevel: "warn",
    resolve: { alias: { "transom-web/react": join(libraryFolder, "transom/react.js") } },
    server: { host: "127.0.0.1", port },
  });
  await vite.listen();
});
after(async () => {
  await browser.close();
  await Promise.all([gateway.stop(), vite?.close()]);
});

test("an assistant reads and changes the board, in StrictMode and across a reload and a hot reload", async (t) => {
  const page = await openPage(t, browser, "about:blank");
  const seen = record(page);
  const column = (name) => page.getByRole("region", { name });
  await page.goto(origin);
  await page.getByText("Ready for your assistant").waitFor();
  const model = await assistant(t, gateway.url, "board");
  const cards = async () => (await model.call("list_cards")).structuredContent.cards;
  assert.deepEqual(await model.names(), ["add_card", "list_cards", "move_card", "remove_card"]);
  assert.deepEqual([seen.sockets, seen.registrations().length], [1, 1]);

  const { id } = (await model.call("add_card", { title: "Invite testers" })).structuredContent;
  await column("To do").getByText("Invite testers").waitFor();
  await model.call("move_card", { id, column: "doing" });
  await column("Doing").getByText("Invite testers").dragTo(column("Done"));
  await column("Done").getByLabel("New card").fill("Typed");
  await page.keyboard.press("Enter");
  await column("Done").getByText("Typed").waitFor();
  assert.deepEqual(
    (await cards()).filter((card) => card.column === "done").map(({ title }) => title),
    ["Choose a name", "Invite testers", "Typed"],
  );
  const wrong = await model.call("move_card", { id, column: "later" });
  assert.equal(wrong.isError, true);
  assert.match(wrong.content[0].text, /column/);

  await page.reload();
  assert.equal(await model.text("remove_card", { id }), 'Removed "Invite testers".');
  await page.getByText("Invite testers").waitFor({ state: "detached" });

  const file = join(root, "src/useBoardTools.ts");
  const edited = readFileSync(file, "utf8").replace("remove_card", "archive_card");
  const { changes } = model;
  writeFileSync(file, edited.replace("Removed", "Archived"));
  await until("the new tool", async () => (await model.names()).includes("archive_card"));
  await until("the notification", () => model.changes > changes);
  assert.deepEqual(await model.names(), ["add_card", "archive_card", "list_cards", "move_card"]);
  assert.equal(await model.text("archive_card", { id: "f6" }), 'Archived "Choose a name".');

  // One for the load and one for the reload: the hot reload has kept the connection.
  assert.deepEqual([seen.registrations().length, new Set(seen.tabIds()).size], [2, 1]);
  assert.deepEqual(seen.errors, []);
});

test("several roots share a name, and a tool lasts as long as a component has it", async (t) => {
  const page = await openPage(t, browser, `${origin}/roots.html`);
  const seen = record(page);
  const show = (root, tools) => page.evaluate((args) => show(...args), [root, tools]);
  await show(0, { first: "1", both: "earlier" });
  await page.getByText("published").waitFor();
  const model = await assistant(t, gateway.url, "roots");
  const listed = (names) => until(names, async () => (await model.names()).join() === names);

  await show(1, { second: "2", both: "later" });
  await listed("both,first,second");
  assert.equal(await model.text("both"), "later");
  await show(1, undefined);
  await listed("both,first");
  assert.equal(await model.text("both"), "earlier");
  await show(0, { first: "changed" });
  await listed("first");
  assert.equal(await model.text("first"), "changed");
  assert.equal(seen.registrations().length, 1);

  await show(0, undefined);
  await until("the withdrawal", () => seen.frames.some(({ type }) => type === "unregister"));
  assert.deepEqual(seen.errors, []);
});
