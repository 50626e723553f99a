// Where a run with coverage keeps its files. Each such run begins by emptying `home`.
import { join } from "node:path";

export const repository = join(import.meta.dirname, "../../..");
export const project = join(repository, "web-static");
export const home = join(repository, "target/coverage");

/** A second web-static, whose `src` is instrumented and whose `dist` is built from that. */
export const copy = join(home, "copy");
/** The jar, with instrumented classes and the `dist` of the copy in place of its own. */
export const measuredJar = join(home, "transom.jar");
/** Istanbul's map of each source file, with no counts. */
export const maps = join(home, "maps.json");
/** What has run: `.txt` files of TypeScript counters, and JaCoCo's `.exec` files. */
export const hits = join(home, "hits");

/** JaCoCo's `agent` or `cli`, which `mvn -Pcoverage` fetches. */
export const jacoco = (tool) => join(repository, `target/jacoco/org.jacoco.${tool}.jar`);
