// Configs as people have them, served and checked. The Java tests have each format's keys.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { promisify } from "node:util";
import { toolCall } from "./support/BusClient";
import { jarCommand, rawServer, scratch, startJar } from "./support/gateway";
import { session } from "./support/HttpClient";
import { startOidcProvider } from "./support/oauthProvider";
import { startProtectedServer } from "./support/oauthServers";
import { signIn } from "./support/oauthSignIn";
import { until } from "./support/until";

const table = (name, entry) =>
  [
    `[mcp_servers.${name}]`,
    ...Object.entries(entry).map(([key, value]) => `${key} = ${JSON.stringify(value)}`),
    "",
  ].join("\n");

const file = join(scratch(), "config.toml");
const env = { API_KEY: "k", TRANSOM_HOME: scratch() };
let issuer, crm, gateway;

before(async () => {
  issuer = await startOidcProvider();
  crm = await startProtectedServer(issuer);
  writeFileSync(
    file,
    table("transom", { command: "transom", args: ["stdio", "--config", file] }) +
      table("raw", rawServer({ env_vars: ["API_KEY"] })) +
      table("crm", { url: crm.url }) +
      table('"my crm"', { url: crm.url }),
  );
  gateway = await startJar(["serve", "--port", "0", "--config", file], env);
});
after(() => Promise.all([gateway.stop(), crm.stop(), issuer.stop()]));

test("Codex's file is served without the gateway's own entry, and is reloaded", async (t) => {
  assert.match(gateway.output(), /\[transom\] is skipped: it leads back/);
  const catalog = await session(t, gateway.url, undefined);
  assert.equal((await catalog.call("raw__about")).env.API_KEY, "k");

  appendFileSync(file, table("hasty", rawServer({ tool_timeout_sec: 0.05, shared: true })));
  await until("the change", () => gateway.output().includes("The changed config is applied"));
  const hasty = await session(t, gateway.url, "hasty");
  const { error } = await hasty.ask(toolCall(1, "hang"));
  assert.equal(error.code, 504);
  assert.match(error.message, /0\.05 s.*the timeout in its entry/);
});

test("check uses the local user's sign-in, and says how to sign in where there is none", async () => {
  await signIn(gateway, "crm", "ann");
  const { command, args } = jarCommand("check", "--config", file);
  const { stdout } = await promisify(execFile)(command, args, { env: { ...process.env, ...env } });
  assert.match(stdout, /^crm: whoami/m);
  assert.match(stdout, /^my crm: not checked, as it needs a sign-in.*: transom login 'my crm'$/m);
});
