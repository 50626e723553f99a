import { readFileSync } from "node:fs";

/** What the name of each runtime's package begins with. */
export const RUNTIME_PREFIX = "transom-runtime-";

/** A platform, in the words of the fields `os`, `cpu` and `libc` of package.json. */
export interface Platform {
  os: string;
  cpu: string;
  libc?: "glibc" | "musl";
}

export function currentPlatform(): Platform {
  const { platform: os, arch: cpu } = process;
  return os === "linux" ? { os, cpu, libc: usesMusl() ? "musl" : "glibc" } : { os, cpu };
}

/** Returns the name of the package that has a platform's Java runtime. */
export const runtimePackageName = ({ os, cpu, libc }: Platform) =>
  `${RUNTIME_PREFIX}${os}-${cpu}${libc === "musl" ? "-musl" : ""}`;

/** Returns the file name of one of a JDK's programs. */
export const executable = (name: string) => (process.platform === "win32" ? `${name}.exe` : name);

/** Looks at the libraries of this process, which is much quicker than `process.report`. */
function usesMusl(): boolean {
  try {
    return readFileSync("/proc/self/maps", "utf8").includes("/ld-musl-");
  } catch {
    return false;
  }
}
