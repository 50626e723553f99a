import type { Account } from "../account/Account";
import { needsToken } from "../account/settings";
import { asObject } from "../untypedJson";
import { markAsPopup } from "./authorization";

const READY = "transom:sign-in:ready";
const TOKEN = "transom:sign-in:token";
/** How long to wait for a token. An opener that has none does not answer. */
const TOKEN_TIMEOUT_MS = 1000;

/** Takes the token of the gateway's frame page, if that has opened this window. */
export async function followOpener(account: Account): Promise<void> {
  const opener = sameOriginOpener();
  if (!opener) {
    return;
  }
  markAsPopup(window);
  await new Promise<void>((resolve) => {
    addEventListener("message", ({ source, origin, data }) => {
      const { type, token } = asObject(data);
      if (
        source === opener &&
        origin === location.origin &&
        type === TOKEN &&
        typeof token === "string"
      ) {
        account.paste(token);
        resolve();
      }
    });
    opener.postMessage({ type: READY }, location.origin);
    setTimeout(resolve, needsToken ? TOKEN_TIMEOUT_MS : 0);
  });
}

function sameOriginOpener(): Window | undefined {
  try {
    const opener = window.opener as Window | null;
    return opener?.origin === location.origin ? opener : undefined;
  } catch {
    return undefined;
  }
}
