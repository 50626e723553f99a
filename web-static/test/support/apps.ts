import { resolve } from "node:path";
import { officialServer } from "./gateway";

export const basicApp = officialServer("basic-vanillajs", "--stdio");

/** The server of fixtures/app-server.js. */
export const appServer = (name, site = "http://127.0.0.1:1") => ({
  command: process.execPath,
  args: [resolve("test/fixtures/app-server.js"), name],
  env: { SITE: site },
});
