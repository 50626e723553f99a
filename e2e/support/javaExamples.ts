// Builds and starts the Maven projects in examples, as their READMEs say.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { basename, join } from "node:path";
import { promisify } from "node:util";
import { jdk } from "../scripts/jdk.js";
import { requireCurrentJar } from "../scripts/requireCurrentJar.js";
import { fromRoot } from "./paths";
import { scratch } from "./scratch";
import { until } from "./until";

const MODULES = ["transports", "mcp-bridge", "web-static", "gateway"];
const QUICK_JVM = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"];

/** Fills a folder with links to the entries of another, except one. */
function linkAllBut(name, from, to) {
  mkdirSync(from, { recursive: true });
  mkdirSync(to, { recursive: true });
  for (const entry of readdirSync(from).filter((found) => found !== name)) {
    symlinkSync(join(from, entry), join(to, entry));
  }
}

/**
 * Returns a local Maven repository with the poms and jars of the last build, where `mvn install`
 * would put them. All other groups are links into ~/.m2, so that nothing is downloaded twice.
 */
function install() {
  const [users, repository] = [join(homedir(), ".m2/repository"), scratch()];
  linkAllBut("dev", users, repository);
  linkAllBut("transom", join(users, "dev"), join(repository, "dev"));
  const [, version] = /<version>(.*?)</.exec(readFileSync(fromRoot("pom.xml"), "utf8"));
  const put = (file, artifact, type) =>
    cpSync(
      fromRoot(file),
      join(repository, "dev/transom", artifact, version, `${artifact}-${version}.${type}`),
    );
  put("pom.xml", "transom-parent", "pom");
  for (const module of MODULES) {
    put(`${module}/pom.xml`, `transom-${module}`, "pom");
    put(`${module}/target/transom-${module}-${version}.jar`, `transom-${module}`, "jar");
  }
  return repository;
}

/** Packages copies of the examples in one run of Maven, and returns the folder that has them. */
export async function buildExamples(...names) {
  requireCurrentJar();
  const cwd = scratch();
  const filter = (path) => basename(path) !== "target";
  for (const name of names) {
    cpSync(fromRoot(`examples/${name}`), join(cwd, name), { recursive: true, filter });
  }
  writeFileSync(
    join(cwd, "pom.xml"),
    `<project>
      <modelVersion>4.0.0</modelVersion>
      <groupId>test</groupId><artifactId>all</artifactId><version>1</version><packaging>pom</packaging>
      <modules>${names.map((name) => `<module>${name}</module>`).join("")}</modules>
    </project>`,
  );
  await promisify(execFile)(
    "mvn",
    ["--batch-mode", "--quiet", `-Dmaven.repo.local=${install()}`, "package"],
    {
      cwd,
      env: { ...process.env, MAVEN_OPTS: `${QUICK_JVM.join(" ")} ${process.env.MAVEN_OPTS ?? ""}` },
    },
  ).catch(({ message, stdout }) => Promise.reject(new Error(`${message}\n${stdout}`)));
  return cwd;
}

/** Runs `java` with the arguments until the test ends, and waits until it has printed its URL. */
export async function startExample(t, cwd, args, env = {}) {
  const child = spawn(jdk("java"), [...QUICK_JVM, ...args], {
    cwd,
    env: { ...process.env, TRANSOM_HOME: scratch(), ...env },
  });
  const exited = once(child, "close");
  const stop = () => (child.kill(), exited);
  t.after(stop);
  let output = "";
  child.stdout.setEncoding("utf8").on("data", (text) => (output += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (output += text));
  const listening = () => {
    if (child.exitCode !== null) {
      throw new Error(`The example did not start:\n${output}`);
    }
    return /listening on (\S+)\n/i.exec(output)?.[1];
  };
  const url = await until("the example to listen", listening, 60_000);
  return { url, output: () => output, stop };
}
