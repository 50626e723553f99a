// Part of every instrumented bundle. It reports each of Istanbul's counters when it first moves, as
// `src/file.ts s 3`, so nothing has to be fetched from a document before it reloads or closes.
//
// A browser reports through the console, which needs no origin and which no CSP or sandbox forbids.
// e2e/support/coverage.ts listens there. It misses a frame that ends before Playwright has attached.
const { console, process } = globalThis;
const print = console.dirxml.bind(console);
const fs = process?.getBuiltinModule?.("node:fs");
let unsent = "";

function send() {
  print(`coverage\n${unsent}`);
  unsent = "";
}

function report(folder, line) {
  if (fs) {
    fs.appendFileSync(`${folder}/${process.pid}.txt`, line);
    return;
  }
  if (!unsent) {
    void Promise.resolve().then(send);
  }
  unsent += line;
}

function watch(counts, name, folder) {
  for (const key of Object.keys(counts)) {
    Object.defineProperty(counts, key, {
      get: () => 0,
      set(value) {
        Object.defineProperty(counts, key, { value, writable: true });
        report(folder, `${name} ${key}\n`);
      },
    });
  }
}

/** Stands in for the global object, in which an instrumented file would keep its counters. */
export function scope(folder) {
  const set = (files, path, file) => {
    watch(file.s, `${path} s`, folder);
    Object.entries(file.b).forEach(([id, arms]) => watch(arms, `${path} b ${id}`, folder));
    return Reflect.set(files, path, file);
  };
  return { __coverage__: new Proxy({}, { set }) };
}
