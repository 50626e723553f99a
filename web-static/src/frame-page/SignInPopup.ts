import { isRecord } from "../core/isRecord";

/**
 * Opens the gateway's sign-in page in a popup, and gives it this page's token. A person allows an
 * origin only there, since a parent could cover a frame with something else.
 *
 * The gateway tells when the sign-in is done. The popup cannot, as an issuer may cut it off from
 * its opener.
 */
export class SignInPopup {
  #popup: Window | null = null;

  constructor(token: () => Promise<string | undefined>) {
    addEventListener("message", ({ source, origin, data }: MessageEvent<unknown>) => {
      const popup = this.#popup;
      if (
        popup &&
        source === popup &&
        origin === location.origin &&
        isRecord(data) &&
        data.type === "transom:sign-in:ready"
      ) {
        void token().then(
          (token) => token && popup.postMessage({ type: "transom:sign-in:token", token }, origin),
        );
      }
    });
  }

  /** Opens the page in place of the last one. Returns false if the browser blocks that. */
  open(url: URL): boolean {
    this.#popup?.close();
    this.#popup = open(url, "_blank", "popup,width=560,height=720");
    return this.#popup !== null;
  }
}
