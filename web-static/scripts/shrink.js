// The entry `parley` keeps to its size only with a second minifier, which also shortens inner names.
import { readFileSync, writeFileSync } from "node:fs";
import { minify } from "terser";

/** None of these is a part of the entry's API, of an envelope, or of what another entry reads. */
const INNER = `admit allows announced answer begin changed check connected deliver describe eager emit envelope
  events exchange exposed fail failAll forget handle handlers isReady keep level loaded make names notify
  onCall onClose onDisconnect onError onFail onLoad onLost onMessage onPinned onReady onRefused onSent onUnload
  opens options params post probe read receive registry request result see settings state stopped tell watch method
  ask drained guard inTurn load onStay refusal refuse schemas stopWaiting target`;

export async function shrink(file) {
  const regex = new RegExp(`^(${INNER.split(/\s+/).join("|")})$`);
  const { code } = await minify(readFileSync(file, "utf8"), {
    module: true,
    ecma: 2020,
    compress: { passes: 3, unsafe_arrows: true, hoist_funs: true, inline: 1, lhs_constants: false },
    mangle: { properties: { regex, builtins: true } },
  });
  writeFileSync(file, code);
}
