import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const root = mkdtempSync(join(tmpdir(), "transom-test-"));

process.on("exit", () => rmSync(root, { recursive: true, force: true }));

// The test runner ends a file that times out with SIGTERM, which by default runs no exit listener.
process.on("SIGTERM", () => process.exit(1));

/** Makes an empty folder, which is deleted when the process exits. */
export const scratch = () => mkdtempSync(join(root, "dir-"));

export function writeConfig(config) {
  const file = join(scratch(), "config.json");
  writeFileSync(file, JSON.stringify(config, null, 2));
  return file;
}
