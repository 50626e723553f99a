// Installs and runs the tools that have their own npm package, with the Node 22 that they need.
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";

const platform = `${process.platform}-${process.arch}`;
const nodePackage = platform === "darwin-arm64" ? `node-bin-${platform}` : `node-${platform}`;

export function installSeparately(folder) {
  const install = join(import.meta.dirname, "../../web-static/scripts/install.js");
  execFileSync(process.execPath, [install], { cwd: folder, stdio: "inherit" });
}

/** The Node that was installed in this folder, or else this one. */
export function node22(folder) {
  const packaged = join(folder, "node_modules", nodePackage, "bin/node");
  if (existsSync(packaged)) {
    return packaged;
  }
  if (parseInt(process.versions.node) < 22) {
    throw new Error(`${folder} needs Node 22, and ${nodePackage} is not installed. Use Node 22.`);
  }
  return process.execPath;
}
