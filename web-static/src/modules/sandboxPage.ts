import type { DesignerOptions } from "./types";

/** The bundled text of sandbox.ts. */
declare const SANDBOX_SCRIPT: string;

const escapeHtml = (text: string) =>
  text.replace(/[&"<>]/g, (character) => `&#${character.charCodeAt(0)};`);

/** Returns the document in which a module runs. It inherits this page's Content-Security-Policy. */
export function sandboxPage(
  url: URL,
  { maxPayloadSize, maxDepth, rateLimit, nonce = "" }: DesignerOptions,
): string {
  const settings = JSON.stringify(
    { url, maxPayloadSize, maxDepth, rateLimit },
    (_, value: unknown) => (value === Infinity ? Number.MAX_VALUE : value),
  );
  return `<!doctype html><html data-module="${escapeHtml(settings)}"><meta charset="utf-8"><body><script type="module" nonce="${escapeHtml(nonce)}">${SANDBOX_SCRIPT}</script>`;
}
