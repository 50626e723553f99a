// The only script of a module's sandbox. The build embeds it in the entry `modules` as text, so
// that it needs no URL of its own, and works however the host's code was bundled.
import type { Limits } from "../core/RpcChannel";
import { element } from "../element";
import { keepFragmentLinks } from "./keepFragmentLinks";
import { serveModule } from "./provideModule";

const { url, ...limits } = JSON.parse(document.documentElement.dataset.module ?? "") as Limits & {
  url: string;
};
let exports = {};

// Allow any origin: the parent created this document, so its origin is the right one.
const { host } = serveModule(
  () => exports,
  () => true,
  limits,
  async () => {
    document.head.append(element("base", { href: url }));
    const loaded = (await import(url)) as Record<string, unknown>;
    const { default: main, ...named } = loaded;
    exports = typeof main === "object" ? { ...main, ...named } : named;
  },
);
keepFragmentLinks();
Object.assign(globalThis, { transom: host });
