import type * as Library from "../index";

/** The URLs of the demo's three origins. */
export const demoUrls = (await (await fetch("places")).json()) as {
  gateway: string;
  pi: string;
  pages: string[];
};

/** The library as the gateway serves it. */
export const library = (await import(`${demoUrls.gateway}/transom.js`)) as typeof Library;
