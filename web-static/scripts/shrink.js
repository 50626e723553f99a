// Minifies the entry `parley` a second time, with terser, which also mangles internal property names.
// Without that the entry exceeds its size budget.
import { readFileSync, writeFileSync } from "node:fs";
import { minify } from "terser";

/**
 * The property names to mangle. None may be part of the entry's API, of a Parley envelope, of a
 * built-in object that the entry uses, or of what another entry or the validator's chunk reads.
 */
const INTERNAL_PROPERTIES = `
  allowsOrigin announced checkEnvelope checkPayload connected createMessage deliver describe
  drained emit emitConnecting emitError emitSystem envelope events expose fail failAll handle
  handleResponse handlers isHandshake isReady level load loaded method names notify
  notifyTypesChanged onCall onClose onDisconnect onError onFail onLoad onLost onMessage
  onOriginPinned onOriginRefused onPong onReady onSent onUnload options originError params ping
  post probe probeBeforeLoad readResponse receive recordRequest recordResponse registry
  rejectOrigin request result runInOrder settings state stopped stopWaiting target unregister
  validatorLoader watchUnload`;

/** Rewrites a bundled file in place. */
export async function shrink(file) {
  const regex = new RegExp(`^(${INTERNAL_PROPERTIES.trim().split(/\s+/).join("|")})$`);
  const { code } = await minify(readFileSync(file, "utf8"), {
    module: true,
    ecma: 2020,
    compress: { passes: 3, unsafe_arrows: true, hoist_funs: true, inline: 1, lhs_constants: false },
    mangle: { properties: { regex, builtins: true } },
  });
  writeFileSync(file, code);
}
