import { readFileSync } from "node:fs";

/** The code blocks of one language in a page of the docs. */
export const blocks = (page, language) =>
  [...readFileSync(`../${page}`, "utf8").matchAll(/```(\w+)\n(.*?)```/gs)]
    .filter(([, written]) => written === language)
    .map(([, , code]) => code);
