import { isRecord } from "../core/isRecord";
import { TransomError } from "../core/TransomError";
import { MIME_TYPE, uiMetaOf } from "./tools";
import type { ViewServer } from "./ViewServer";

const CSP_DOMAIN_KEYS = ["connectDomains", "resourceDomains", "frameDomains", "baseUriDomains"];

/** A view's HTML, and the settings that its resource declares. */
export interface View {
  html: string;
  /** The domains that the view declares. The gateway validates each. */
  csp: Record<string, string[]>;
  wantsClipboard: boolean;
  prefersBorder: boolean;
}

/** Reads a view's HTML and settings from its server. */
export async function readView(server: ViewServer, uri: string): Promise<View> {
  const { contents } = await server.readResource(uri);
  const content = (contents as Record<string, unknown>[]).find(
    ({ mimeType }) => String(mimeType).replace(/[\s"]/g, "").toLowerCase() === MIME_TYPE,
  );
  const html = typeof content?.blob === "string" ? decodeBase64(content.blob) : content?.text;
  if (typeof html !== "string") {
    throw new TransomError(502, `The resource ${uri} has no content of the type ${MIME_TYPE}.`);
  }
  // Ignore a failure to list: a server need not list its views, or support listing at all.
  const ui =
    uiMetaOf(content) ?? uiMetaOf(await server.findResource(uri).catch(() => undefined)) ?? {};
  return {
    html,
    csp: domainsOf(isRecord(ui.csp) ? ui.csp : {}),
    wantsClipboard: isRecord(ui.permissions) && isRecord(ui.permissions.clipboardWrite),
    prefersBorder: ui.prefersBorder === true,
  };
}

const decodeBase64 = (base64: string) =>
  new TextDecoder().decode(Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0)));

function domainsOf(csp: Record<string, unknown>): Record<string, string[]> {
  return Object.fromEntries(
    CSP_DOMAIN_KEYS.map((key) => {
      const domains = csp[key] ?? [];
      if (!Array.isArray(domains) || !domains.every((domain) => typeof domain === "string")) {
        throw new TransomError(400, `The view's csp.${key} must be a list of domains.`);
      }
      return [key, domains];
    }),
  );
}
