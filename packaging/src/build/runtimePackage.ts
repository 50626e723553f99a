import { copyFileSync, existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { executable, type Platform, runtimePackageName } from "../platform";
import { writeManifest } from "./manifest";
import { BuildError, run } from "./programs";

/**
 * The modules that the jar uses. `jdeps` also names java.desktop, for parts of Jackson, SnakeYAML and
 * Micrometer that the gateway does not use. That would add half again, and X11's libraries.
 */
const MODULES = [
  "java.base",
  "java.compiler", // Vert.x
  "java.logging",
  "java.management",
  "java.naming", // Netty's TLS, Logback, Hazelcast
  "java.net.http", // The MCP SDK
  "java.scripting", // Hazelcast
  "java.sql", // The store, Jackson, Hazelcast
  "java.xml",
  "jdk.jfr", // Netty
  "jdk.management", // The CPU time of a validation, and the JVM's metrics
  "jdk.net", // Hazelcast's socket options
  "jdk.unsupported", // Netty and Hazelcast use Unsafe
];

/** Modules that are loaded by name, so `jdeps` misses them. Not every JDK has each. */
const PROVIDERS = [
  "jdk.charsets", // The code pages of Windows, and older locales
  "jdk.crypto.ec", // Elliptic curves, for TLS and JWTs. Since Java 22 they are in java.base
  "jdk.crypto.mscapi", // The certificates of Windows
  "jdk.naming.dns", // Netty finds the name servers with it
];

/** Returns the folder of the JDK that Maven uses too: JAVA_HOME, or else the one on the PATH. */
export function findJdk(): string {
  const { JAVA_HOME = "" } = process.env;
  const ask = () => /java\.home = (.*)/.exec(run("java", ["-XshowSettings", "-version"]))?.[1];
  const jdk = JAVA_HOME === "" ? (ask() ?? "") : JAVA_HOME;
  if (!existsSync(join(jdk, "bin", executable("jlink")))) {
    throw new BuildError(`${jdk} has no jlink. Set JAVA_HOME to a JDK, 17 or newer.`);
  }
  return jdk;
}

/** Fills a folder with the package of this platform's runtime, and returns its `java`. */
export function writeRuntimePackage(folder: string, jdk: string, platform: Platform): string {
  const release = readFileSync(join(jdk, "release"), "utf8");
  const property = (key: string) => new RegExp(`^${key}="(.*)"`, "m").exec(release)?.[1] ?? "";
  requireSameCpu(property("OS_ARCH"), platform);

  const runtime = join(folder, "runtime");
  const available = property("MODULES").split(" ");
  const modules = [...MODULES, ...PROVIDERS.filter((module) => available.includes(module))];
  // The tarball is compressed anyway, and compressed modules would slow every start.
  run(join(jdk, "bin", executable("jlink")), [
    ...["--add-modules", modules.join(","), "--output", runtime],
    ...["--no-header-files", "--no-man-pages", "--strip-java-debug-attributes"],
  ]);
  replaceLinks(runtime);
  const java = join(runtime, "bin", executable("java"));
  // The archive of the JDK's own classes, which a JDK comes with and jlink leaves out.
  run(java, ["-Xshare:dump"]);

  const name = runtimePackageName(platform);
  const origin = `OpenJDK ${property("JAVA_VERSION")}, as built by ${property("IMPLEMENTOR")}`;
  writeManifest(folder, name, {
    description: `The Java runtime of the transom command, for ${platform.os} on ${platform.cpu}`,
    license: "GPL-2.0-only WITH Classpath-exception-2.0",
    os: [platform.os],
    cpu: [platform.cpu],
    ...(platform.libc && { libc: [platform.libc] }),
  });
  // This file names the vendor, and the revision of the source that the licence entitles users to.
  copyFileSync(join(jdk, "release"), join(folder, "JDK-RELEASE"));
  copyFileSync(join(runtime, "legal/java.base/LICENSE"), join(folder, "LICENSE"));
  if (existsSync(join(jdk, "NOTICE"))) {
    copyFileSync(join(jdk, "NOTICE"), join(folder, "NOTICE"));
  }
  writeFileSync(
    join(folder, "README.md"),
    `# ${name}

The Java runtime that the package \`transom-cli\` runs Transom with.

It is a part of ${origin}, selected with \`jlink\`. \`runtime/legal\` has its
licences. \`JDK-RELEASE\` names the exact build, whose source is available from that vendor.
`,
  );
  return java;
}

/** A JDK for Intel runs on an Arm Mac too, and must not end up in the package for Arm. */
function requireSameCpu(jdkCpu: string, { cpu }: Platform): void {
  const inNodesWords = { x86_64: "x64", amd64: "x64", aarch64: "arm64" }[jdkCpu] ?? cpu;
  if (inNodesWords !== cpu) {
    throw new BuildError(`The JDK is for ${jdkCpu}, and Node for ${cpu}. Use the same for both.`);
  }
}

/** Replaces each symbolic link with its file, because npm leaves links out of a tarball. */
function replaceLinks(folder: string): void {
  for (const entry of readdirSync(folder, { recursive: true, withFileTypes: true })) {
    if (entry.isSymbolicLink()) {
      const link = join(entry.parentPath, entry.name);
      const target = realpathSync(link);
      rmSync(link);
      copyFileSync(target, link);
    }
  }
}

/**
 * Returns the libraries besides libc that a runtime for Linux takes from the machine. A
 * distribution's JDK needs some, and a portable one such as Temurin has them built in.
 */
export function systemLibraries(folder: string): string[] {
  const lib = join(folder, "runtime", "lib");
  const own = readdirSync(lib, { recursive: true, encoding: "utf8" }).filter((file) =>
    file.endsWith(".so"),
  );
  // An ELF file has the names of the libraries that it needs as strings, each with a version.
  const needed = own.flatMap(
    (file) =>
      readFileSync(join(lib, file), "latin1").match(/(?<=\0)lib[\w+]+\.so\.\d+(?=\0)/g) ?? [],
  );
  return [...new Set(needed)].filter((name) => !/^lib(c|m|dl|rt|pthread|numa)\./.test(name));
}
