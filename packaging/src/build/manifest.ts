import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fromRoot } from "./programs";

/** All the packages have the library's version. */
export const { version, engines } = JSON.parse(
  readFileSync(fromRoot("web-static/package.json"), "utf8"),
) as { version: string; engines: object };

export const tarballName = (name: string) => `${name}-${version}.tgz`;

/** Writes a package's package.json. It never has scripts, so an install runs nothing. */
export function writeManifest(folder: string, name: string, fields: object): void {
  // Java cannot run from inside the zip files in which Yarn otherwise keeps packages.
  const manifest = { name, version, ...fields, preferUnplugged: true };
  writeFileSync(join(folder, "package.json"), `${JSON.stringify(manifest, null, 2)}\n`);
}
