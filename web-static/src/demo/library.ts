import type * as Library from "../index";

/** Where the demo's three origins are. */
export const demoUrls = (await (await fetch("places")).json()) as {
  gateway: string;
  pi: string;
  pages: string[];
};

/** The library as the gateway serves it. */
export const library = (await import(`${demoUrls.gateway}/transom.js`)) as typeof Library;
