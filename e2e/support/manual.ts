import { readFileSync } from "node:fs";
import { fromRoot } from "./paths";

/** The code blocks of one language in a page of the docs. */
export const blocks = (page, language) =>
  [...readFileSync(fromRoot(page), "utf8").matchAll(/```(\w+)\n(.*?)```/gs)]
    .filter(([, written]) => written === language)
    .map(([, , code]) => code);
