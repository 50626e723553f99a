import { spawnSync } from "node:child_process";
import { join } from "node:path";

/** Throws if the jar is missing or stale, because the tests would then run outdated code. */
export function requireCurrentJar() {
  const check = join(import.meta.dirname, "../../bin/jar-is-stale");
  const { status, error } = spawnSync(check, { stdio: ["ignore", "ignore", "inherit"] });
  if (status === 0) {
    throw new Error(
      "gateway/target/transom.jar is missing or older than its sources. " +
        "Build it with: mvn -Dmaven.test.skip package",
    );
  }
  if (status !== 1) {
    throw new Error(`${check} failed.`, { cause: error });
  }
}
