// How a person gives a server their sign-in or their key: in the console, and on the sign-in page.
import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { startBrowser } from "../../e2e/support/browser";
import { openConsole, partsOf } from "../../e2e/support/console";
import { rawServer, startGateway } from "../../e2e/support/gateway";
import { approveAs, startOidcProvider } from "../../e2e/support/oauthProvider";
import { startProtectedServer, startSdkExample } from "../../e2e/support/oauthServers";
import { callCredentials } from "../../e2e/support/oauthSignIn";

const APP = "http://localhost:3000";
const tokenOf = (name) => `the-long-token-of-${name}`;
let browser, issuer, notes, example, gateway;

before(async () => {
  issuer = await startOidcProvider();
  [browser, notes, example] = await Promise.all([
    startBrowser(),
    startProtectedServer(issuer),
    startSdkExample(),
  ]);
  gateway = await startGateway({
    mcpServers: {
      example: { url: example.url },
      notes: { url: notes.url },
      "team notes": { url: notes.url, headers: { "X-Team": "${input:team}" } },
      keyed: { url: notes.url, headers: { Authorization: "Bearer ${input:key}" } },
      vault: rawServer({ env: { KEY: "${input:key}" } }),
    },
    inputs: [
      { id: "key", description: "Vault key", password: true },
      { id: "team", description: "Team" },
    ],
    gateway: {
      origins: [APP],
      tokens: ["ada", "bob", "root"].map((name) => ({
        name,
        token: tokenOf(name),
        admin: name === "root",
      })),
    },
  });
});
after(async () => {
  await browser.close();
  [issuer, notes, example].forEach((server) => server.stop());
  await gateway.stop();
});

const statusOf = (name, server) =>
  callCredentials(gateway, "GET", `/${encodeURIComponent(server)}`, { token: tokenOf(name) });

async function signInAs({ field }, name) {
  await field("Token").fill(tokenOf(name));
  await field("Token").press("Enter");
}

async function open(t, name, place = {}) {
  const ui = await openConsole(t, browser, { ...gateway, issuerUrl: issuer.url }, place);
  await signInAs(ui, name);
  return ui;
}

/** Presses Continue, and waits until the popup that it opens has closed itself. */
async function continueInPopup({ page, button }, act?) {
  const [popup] = await Promise.all([page.waitForEvent("popup"), button("Continue").click()]);
  await act?.(popup);
  await (popup.isClosed() || popup.waitForEvent("close"));
}

test("in the console", async (t) => {
  const ui = await open(t, "ada");
  const { page, button, field, sees, lists, go, tool, result } = ui;
  const card = (name) => page.getByRole("region", { name, exact: true });

  await t.test("the SDK's example server works after one sign-in", async () => {
    await go({ view: "server", name: "example", item: "greet" });
    await sees(`You will be sent to ${example.issuerUrl}`);
    await lists("example", "Needs sign-in");
    await continueInPopup(ui);
    await field("name").fill("Ada");
    await button("Call").click();
    await sees("Hello, Ada!", result);
  });

  await t.test(
    "a server behind oidc-provider works, also when it wants a further scope",
    async () => {
      await go({ view: "server", name: "notes", item: "whoami" });
      await continueInPopup(ui, async (popup) => {
        await popup.getByLabel("Account").waitFor();
        assert.equal(await popup.evaluate(() => opener), null);
        await approveAs(popup, "ada-at-notes");
      });
      await button("Call").click();
      await sees("ada-at-notes", result);

      await button("Call", await tool("notes", "write_note")).click();
      await sees("asks for more than your earlier sign-in allows");
      await continueInPopup(ui, (popup) => approveAs(popup, "ada-at-notes"));
      await button("Continue").waitFor({ state: "hidden" });
      await button("Call").click();
      await sees("ada-at-notes wrote a note", result);
    },
  );

  await t.test(
    "a key is typed, a blank one is refused, and a mistyped one is replaced",
    async () => {
      const type = async (key) => {
        await field("Vault key").fill(key);
        await page.keyboard.press("Enter");
      };
      await go({ view: "server", name: "vault", item: "seen" });
      await type("   ");
      await page.locator("[aria-invalid=true]:focus").waitFor();
      await type("sesam");
      await lists("vault", "Running");
      await button("Replace key").click();
      await type("sesame!");
      await field("Vault key").waitFor({ state: "hidden" });
      await button("Call", await tool("vault", "about")).click();
      await sees('"sesame!"', result);
    },
  );

  await t.test("a key that the server refuses brings the form back", async () => {
    await go({ view: "server", name: "keyed" });
    await field("Vault key").fill("mistyped");
    await button("Save").click();
    await sees("keyed has refused the key that you saved");
    await lists("keyed", "Key refused");
    assert.equal(await page.locator("dialog").count(), 0);
  });

  await t.test("a credential is listed, and an origin withdrawn, and it is forgotten", async () => {
    const origin = `/notes/origins/${encodeURIComponent(APP)}`;
    await callCredentials(gateway, "PUT", origin, { token: tokenOf("ada") });
    await go({ view: "credentials" });
    await sees("notes:write", card("notes"));
    await button(`Withdraw ${APP}`).click();
    await sees("None may use it", card("notes"));
    assert.deepEqual((await statusOf("ada", "notes")).origins, []);
    await button("Forget", card("vault")).click();
    await lists("vault", "Needs setup");
    assert.equal((await statusOf("ada", "vault")).state, "none");
    assert.equal(await card("Everyone's credentials").count(), 0);
    const stored = await page.evaluate(() => JSON.stringify([localStorage, sessionStorage]));
    assert.ok(!issuer.tokens.some((token) => stored.includes(token)));
  });

  await t.test("a key that the frame page has kept in the browser goes on working", async () => {
    await page.evaluate(
      async ([url, token]) => {
        const { setupFrame } = await import(`${url}/transom.js`);
        void setupFrame(`${url}/frame/vault`, { token }).then(() => location.reload());
      },
      [gateway.url, tokenOf("ada")],
    );
    const setup = page.frameLocator("dialog iframe");
    await setup.getByLabel("Vault key").fill("granted");
    await Promise.all([page.waitForEvent("load"), button("Allow", setup).click()]);
    await button("Call", await tool("vault", "about")).click();
    await sees('"granted"', result);
    await go({ view: "credentials" });
    await sees("Kept in this browser", card("vault"));
    await button("Forget", card("vault")).click();
    await lists("vault", "Needs setup");
  });

  await t.test("an admin sees who has which, and revokes one person's", async () => {
    await button("Sign out").click();
    await signInAs(ui, "root");
    await page.getByRole("link", { name: "Credentials" }).click();
    await button("Revoke the credential of ada for example").click();
    await button("Revoke").click();
    await sees("Revoked the credential of ada for example.");
    assert.equal((await statusOf("ada", "example")).state, "none");
    assert.equal((await statusOf("ada", "notes")).state, "saved");
    await field("Principal").fill("ada");
    await button("Revoke all").click();
    await button("Revoke").click();
    await sees("No such principal has a stored credential.");
    assert.equal((await statusOf("ada", "notes")).state, "none");
  });
});

test("the sign-in page", async (t) => {
  const ui = await open(t, "ada");
  const { page, button, field, sees } = ui;
  const link = `${(await statusOf("bob", "team notes")).link}&origin=${encodeURIComponent(APP)}`;
  let callback;
  page.on(
    "request",
    (request) => request.url().includes("/oauth/callback") && (callback = request.url()),
  );

  await t.test("refuses another principal's link, and lets the right person sign in", async () => {
    await sees("Overview");
    await page.goto(link);
    await sees("This link was made for someone else");
    await button("Use another account").click();
    await signInAs(ui, "bob");
    await field("Team").waitFor();
    assert.deepEqual(await page.locator("h1, dd").allInnerTexts(), [
      "team notes",
      "bob\nUse another account",
      APP,
    ]);
  });

  await t.test("goes from the inputs to the issuer, also after Back and a denial", async () => {
    await field("Team").fill("bleu");
    await button("Save").click();
    await button("Replace key").click();
    await field("Team").fill("blue");
    await button("Save").click();
    await sees(`You will be sent to ${issuer.url}`);
    await button("Continue").click();
    await button("Deny").waitFor();
    await page.goBack();
    await button("Continue").click();
    await button("Deny").click();
    await sees("The sign-in did not succeed");
    await button("Continue").click();
    await approveAs(page, "bob-at-notes");
    await sees("Allow this page?");
  });

  await t.test("allows the origin only after a click, and then is done", async () => {
    await page.reload();
    await button("Don't allow").click();
    assert.deepEqual((await statusOf("bob", "team notes")).origins, []);
    await button("Back").click();
    await button("Allow").click();
    await page.getByRole("heading", { name: "Done" }).waitFor();
    assert.deepEqual((await statusOf("bob", "team notes")).origins, [APP]);
  });

  await t.test("takes an answer only once, and only in the tab that asked", async () => {
    await page.goto(callback);
    await sees("This answer has been used already");
    await page.getByRole("link", { name: "Go on" }).click();
    await sees("Already done");

    const other = partsOf(await page.context().newPage());
    await other.page.goto(callback);
    await other.sees("This sign-in did not begin in this tab");
    await page.goto(callback.replace("state=", "state=x"));
    await sees("This answer belongs to another sign-in");
  });

  await t.test("starts at the key if it is to be replaced, and names a link's faults", async () => {
    await page.goto(`${link}&replace`);
    await field("Team").waitFor();
    await page.goto(`${gateway.url}/sign-in/notes?origin=javascript:1`);
    await sees("The origin in this link is not one of a web page");
    await page.goto(`${gateway.url}/sign-in/nothing%ff`);
    await sees("nothing%ff", page.getByRole("alert"));
  });
});
