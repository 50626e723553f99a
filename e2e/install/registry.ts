import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { START_MS } from "../assistants/startAssistant";
import { scratch } from "../support/scratch";
import { until } from "../support/until";
import { freePort } from "./nginx";
import { runScript, startScript, withoutJava } from "./shell";

/** Starts an npm registry on loopback. It has no uplink, so it serves only what is published to it. */
export async function startRegistry(t) {
  const folder = scratch();
  const address = `127.0.0.1:${await freePort()}`;
  const url = `http://${address}/`;
  const config = {
    storage: "storage",
    listen: address,
    max_body_size: "200mb",
    web: { enable: false },
    packages: { "**": { access: "$all", publish: "$all" } },
    log: { type: "stdout", level: "warn" },
  };
  // JSON is YAML too.
  writeFileSync(join(folder, "config.yaml"), JSON.stringify(config));
  const program = join(import.meta.dirname, "node_modules/.bin/verdaccio");
  const place = { cwd: folder, env: withoutJava() };
  const verdaccio = startScript(t, `exec "${program}" --config ./config.yaml`, place);
  const answers = () => {
    assert.ok(!verdaccio.hasEnded, verdaccio.output);
    return fetch(`${url}-/ping`).catch(() => false);
  };
  await until("the registry to listen", answers, START_MS);

  // npm publishes only with a token, which this registry ignores.
  writeFileSync(join(folder, "npmrc"), `registry=${url}\n//${address}/:_authToken=none\n`);
  const env = {
    ...withoutJava(),
    npm_config_userconfig: join(folder, "npmrc"),
    npm_config_registry: url,
    npm_config_cache: scratch(),
    npm_config_audit: "false",
    npm_config_update_notifier: "false",
  };
  return {
    /** Runs a script whose npm knows no other registry. */
    run: (t, cwd, script) => runScript(t, script, { cwd, env }),
  };
}
