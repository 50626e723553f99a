import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, dirname, isAbsolute, join } from "node:path";
import { currentPlatform, executable, runtimePackageName } from "../platform";

const OLDEST_JAVA = 17;

/** There is no Java to run the jar with. The message says how to get one. */
export class NoJavaError extends Error {}

/**
 * Returns the path of the `java` to use: that of this platform's runtime package, or else the first
 * in JAVA_HOME or on the PATH that is new enough.
 */
export function findJava(packageFolder: string, env: NodeJS.ProcessEnv): string {
  const manifest = join(packageFolder, "package.json");
  const runtime = runtimePackageName(currentPlatform());
  const version = versionOfPackage(manifest);
  const rejected: string[] = [];

  const runtimeManifest = resolve(`${runtime}/package.json`, manifest);
  if (runtimeManifest) {
    // Another version's runtime may lack a module that this jar needs.
    const found = versionOfPackage(runtimeManifest);
    if (found === version) {
      return javaIn(join(dirname(runtimeManifest), "runtime", "bin"));
    }
    rejected.push(`${runtime} is installed, but in version ${found}.`);
  }

  if (env.JAVA_HOME && !existsSync(javaIn(join(env.JAVA_HOME, "bin")))) {
    rejected.push(`JAVA_HOME is ${env.JAVA_HOME}, which has no bin/${executable("java")}.`);
  }
  for (const java of installedJavas(env)) {
    const major = majorVersion(java);
    if (major !== undefined && major >= OLDEST_JAVA) {
      return java;
    }
    rejected.push(major === undefined ? `${java} does not run.` : `${java} is Java ${major}.`);
  }
  throw new NoJavaError(
    [
      `found no Java ${OLDEST_JAVA} or newer.`,
      ...rejected,
      `Install the package ${runtime} ${version} beside transom-cli, from where you got that.`,
      "Or install Java, for example from https://adoptium.net, and set JAVA_HOME or add it to the PATH.",
    ].join("\n  "),
  );
}

const javaIn = (folder: string) => join(folder, executable("java"));

const versionOfPackage = (manifest: string) =>
  (JSON.parse(readFileSync(manifest, "utf8")) as { version: string }).version;

function resolve(specifier: string, from: string): string | undefined {
  try {
    return createRequire(from).resolve(specifier);
  } catch {
    return undefined;
  }
}

function installedJavas({ JAVA_HOME, PATH = "" }: NodeJS.ProcessEnv): Set<string> {
  // A relative entry of the PATH would run a `java` that lies in the user's project.
  const folders = PATH.split(delimiter).filter((folder) => isAbsolute(folder));
  if (JAVA_HOME) {
    folders.unshift(join(JAVA_HOME, "bin"));
  }
  return new Set(folders.map(javaIn).filter((java) => existsSync(java)));
}

/**
 * Reads the version from the JDK's `release` file, which saves starting a JVM. Only a script that
 * stands in for `java`, as those of asdf and macOS do, has to be asked.
 */
function majorVersion(java: string): number | undefined {
  const release = join(realpathSync(java), "../../release");
  const text = existsSync(release) ? readFileSync(release, "utf8") : "";
  const major = /^JAVA_VERSION="(?:1\.)?(\d+)/m.exec(text)?.[1] ?? askVersion(java);
  return major === undefined ? undefined : Number(major);
}

function askVersion(java: string): string | undefined {
  const { error, stderr } = spawnSync(java, ["-version"], { encoding: "utf8", timeout: 20_000 });
  return error ? undefined : / version "(?:1\.)?(\d+)/.exec(stderr)?.[1];
}
