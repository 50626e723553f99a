import { join } from "node:path";

/** The absolute form of a path in the repository, so that tests run from any folder. */
export const fromRoot = (path = "") => join(import.meta.dirname, "../..", path);

export const fixture = (name) => fromRoot(`e2e/fixtures/${name}`);
