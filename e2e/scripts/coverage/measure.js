// Reads what the last run left. Both languages give a list of `{ name, lines, branches }`, where each
// measure is `{ covered, total, missed }` and `missed` has the numbers of the lines.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import istanbul from "istanbul-lib-coverage";
import { jdk } from "../jdk.js";
import { hits, home, jacoco, maps, repository } from "./places.js";

const hitFiles = (ending) =>
  readdirSync(hits)
    .filter((name) => name.endsWith(ending))
    .map((name) => join(hits, name));

/** Sums up rows of a line's number, how much of it has run, and how much there is. */
function sumRows(rows) {
  return {
    covered: rows.reduce((sum, [, covered]) => sum + covered, 0),
    total: rows.reduce((sum, [, , total]) => sum + total, 0),
    missed: [...new Set(rows.filter(([, covered, total]) => covered < total).map(([at]) => at))],
  };
}

export function measureTypeScript() {
  const files = JSON.parse(readFileSync(maps, "utf8"));
  const reports = hitFiles(".txt").flatMap((file) => readFileSync(file, "utf8").split("\n"));
  for (const report of new Set(reports.filter((line) => line.startsWith("src/")))) {
    const [path, kind, id, arm] = report.split(" ");
    if (kind === "s") {
      files[path].s[id] = 1;
    } else {
      files[path].b[id][arm] = 1;
    }
  }
  return Object.entries(files).map(([name, file]) => {
    const lines = Object.entries(istanbul.createFileCoverage(file).getLineCoverage());
    const arms = Object.entries(file.b).flatMap(([id, counts]) =>
      counts.map((count) => [file.branchMap[id].loc.start.line, count, 1]),
    );
    return {
      name,
      lines: sumRows(lines.map(([at, count]) => [Number(at), count, 1])),
      branches: sumRows(arms),
    };
  });
}

/** Merges the unit tests of every module with the JVMs of the end-to-end tests. */
function jacocoReport() {
  const xml = join(home, "java.xml");
  const modules = readdirSync(repository)
    .map((name) => join(repository, name))
    .filter((module) => existsSync(join(module, "src/main/java")));
  execFileSync(jdk("java"), [
    ...["-XX:TieredStopAtLevel=1", "-jar", jacoco("cli"), "report", ...hitFiles(".exec")],
    ...modules.map((module) => join(module, "target/jacoco.exec")).filter(existsSync),
    ...modules.flatMap((module) => ["--classfiles", join(module, "target/classes")]),
    ...modules.flatMap((module) => ["--sourcefiles", join(module, "src/main/java")]),
    ...["--encoding", "UTF-8", "--xml", xml, "--html", join(home, "java")],
  ]);
  return readFileSync(xml, "utf8");
}

const elements = (tag, xml) => [
  ...xml.matchAll(new RegExp(`<${tag} name="([^"]*)"(?:/>|>(.*?)</${tag}>)`, "gs")),
];

export function measureJava() {
  return elements("package", jacocoReport()).flatMap(([, folder, files = ""]) =>
    elements("sourcefile", files).map(([, file, body = ""]) => {
      const lines = [
        ...body.matchAll(/<line nr="(\d+)" mi="\d+" ci="(\d+)" mb="(\d+)" cb="(\d+)"/g),
      ];
      const rows = lines.map((match) => match.slice(1).map(Number));
      return {
        name: `${folder}/${file}`.replace("dev/transom/", ""),
        lines: sumRows(rows.map(([at, instructions]) => [at, Math.min(instructions, 1), 1])),
        branches: sumRows(rows.map(([at, , missed, covered]) => [at, covered, missed + covered])),
      };
    }),
  );
}
