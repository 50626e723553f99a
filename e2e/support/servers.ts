// Config entries of the stdio servers that the tests use.
import { fixture, fromRoot } from "./paths";

export const rawServer = (more = {}, ...args) => ({
  command: process.execPath,
  args: [fixture("raw-server.js"), ...args],
  ...more,
});

/** The raw server with the settings that its file describes. */
export const rawWith = (settings, more = {}) =>
  rawServer({ env: { RAW: JSON.stringify(settings) }, ...more });

export const officialServer = (name, ...args) => ({
  command: process.execPath,
  args: [fromRoot(`node_modules/@modelcontextprotocol/server-${name}/dist/index.js`), ...args],
});
