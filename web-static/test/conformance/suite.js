// The official conformance suite, and the Node 22 that runs it.
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";

const here = import.meta.dirname;
const platform = `${process.platform}-${process.arch}`;
const nodePackage = platform === "darwin-arm64" ? `node-bin-${platform}` : `node-${platform}`;
const packaged = join(here, "node_modules", nodePackage, "bin/node");

export const suiteHome = join(here, "node_modules/@modelcontextprotocol/conformance");

export function installSuite() {
  const install = join(here, "../../scripts/install.js");
  execFileSync(process.execPath, [install], { cwd: here, stdio: "inherit" });
}

/** The executable and the arguments of `conformance ...args`. */
export function suiteCommand(...args) {
  const node = existsSync(packaged) ? packaged : process.execPath;
  if (node !== packaged && parseInt(process.versions.node) < 22) {
    throw new Error(`The suite needs Node 22, and ${nodePackage} is not installed. Use Node 22.`);
  }
  return [node, [join(suiteHome, "dist/index.js"), ...args]];
}
