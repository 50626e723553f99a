import { portWire } from "./portWire";
import { originOf } from "./Target";
import { TransomError } from "./TransomError";
import { type Far, windowWire } from "./windowWire";
import type { OpenWire } from "./Wire";

/** It only keeps a frame from navigating this page. */
export const SANDBOX =
  "allow-scripts allow-same-origin allow-forms allow-modals allow-popups allow-downloads";

export function frameUrl(written: string | URL): URL {
  const url = URL.canParse(written, location.href) ? new URL(written, location.href) : undefined;
  if (!written || !url || !/^https?:$/.test(url.protocol)) {
    throw new TransomError(
      400,
      `A frame needs an http or https URL, and not ${url?.protocol ?? String(written)}`,
    );
  }
  return url;
}

export function checkContainer(container: Element | null | undefined): void {
  if (!container?.isConnected) {
    throw new TransomError(
      400,
      "The container is not in the page, so a frame in it would not load.",
    );
  }
}

/** The wire to an iframe that this page has made. Only the origin of its URL is heard or spoken to. */
export function frameWire(
  iframe: HTMLIFrameElement,
  more: Pick<Far, "opens" | "watch" | "onRefused">,
): OpenWire {
  if (iframe.hasAttribute("sandbox") && !iframe.sandbox.contains("allow-same-origin")) {
    return portWire(iframe, more.opens);
  }
  const origin = originOf(iframe);
  return windowWire({ target: iframe, origin, allows: (sent) => sent === origin, ...more });
}
