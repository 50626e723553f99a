import { officialServer } from "./gateway";
import { fixture } from "./paths";

export const basicApp = officialServer("basic-vanillajs", "--stdio");

/** The server of fixtures/app-server.js. */
export const appServer = (name, site = "http://127.0.0.1:1") => ({
  command: process.execPath,
  args: [fixture("app-server.js"), name],
  env: { SITE: site },
});
