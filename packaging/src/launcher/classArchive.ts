// A JVM starts in half the time from an archive of its parsed classes. An archive fits only one JVM
// and one copy of the jar, so it cannot be shipped: the first start has it made in the background.
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdirSync, realpathSync, rmSync, statSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";

/** How long an empty archive stands for one that is being made, or could not be. */
const RETRY_MS = 24 * 60 * 60 * 1000;

/** Returns the flag that names the archive, if there is one. A failure here only costs time. */
export function classArchiveFlags(java: string, jar: string): string[] {
  try {
    const archive = archivePath(java, jar);
    const found = statSync(archive, { throwIfNoEntry: false });
    if (found && found.size > 0) {
      return [`-XX:SharedArchiveFile=${archive}`];
    }
    if (found && Date.now() - found.mtimeMs > RETRY_MS) {
      rmSync(archive);
    }
    startSaving(java, jar, archive);
  } catch {
    // Another start is making the archive, or TRANSOM_HOME is read-only.
  }
  return [];
}

function archivePath(java: string, jar: string): string {
  const identity = [java, jar].map((file) => {
    const { size, mtimeMs } = statSync(file);
    return [realpathSync(file), size, mtimeMs];
  });
  const hash = createHash("sha256").update(JSON.stringify(identity)).digest("hex").slice(0, 16);
  const { TRANSOM_HOME = "" } = process.env;
  const home = TRANSOM_HOME === "" ? join(homedir(), ".transom") : TRANSOM_HOME;
  return join(home, "cache", `classes-${hash}.jsa`);
}

function startSaving(java: string, jar: string, archive: string): void {
  mkdirSync(dirname(archive), { recursive: true, mode: 0o700 });
  // Of several starts at once, only one can create the file.
  writeFileSync(archive, "", { flag: "wx" });
  const script = join(import.meta.dirname, "..", "lib", "saveClasses.js");
  spawn(process.execPath, [script, java, jar, archive], {
    detached: true,
    stdio: "ignore",
    windowsHide: true,
  })
    .on("error", () => undefined)
    .unref();
}
