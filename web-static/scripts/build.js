// Bundles src/ into dist/, which Maven puts into the jar.
import { copyFileSync, rmSync } from "node:fs";
import { build } from "esbuild";

const options = {
  bundle: true,
  format: "esm",
  target: "es2022",
  minify: true,
  logLevel: "warning",
};

for (const stale of ["dist", "target/classes"]) {
  rmSync(stale, { recursive: true, force: true });
}

await build({
  ...options,
  entryPoints: {
    transom: "src/index.ts",
    "transom/internal/frame": "src/frame-page/main.ts",
    "transom/internal/style": "src/style.css",
  },
  outdir: "dist/library",
  splitting: true,
  chunkNames: "transom/internal/[name]-[hash]",
  // sockjs-client is written for bundlers that provide Node's name for the global object.
  define: { global: "globalThis" },
});
copyFileSync("src/frame-page/frame.html", "dist/frame.html");

await build({
  ...options,
  entryPoints: { demo: "src/demo/main.ts", pi: "src/demo/pi/main.ts", style: "src/demo/demo.css" },
  outdir: "dist/demo",
});
copyFileSync("src/demo/index.html", "dist/demo/index.html");
copyFileSync("src/demo/pi/pi.html", "dist/demo/pi.html");
