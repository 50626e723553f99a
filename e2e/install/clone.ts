import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { fromRoot } from "../support/paths";
import { scratch } from "../support/scratch";
import { run } from "./programs";

/** The folder of the clone. Its path has a space, as a user's may. */
export const clone = join(scratch(), "my projects", "transom");

/** Clones the last commit, which leaves out every build product and uncommitted change. */
export const cloneHead = () => run(".", "git", "clone", pathToFileURL(fromRoot()).href, clone);
