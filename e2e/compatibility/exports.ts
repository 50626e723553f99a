import { readFileSync } from "node:fs";
import ts from "typescript";
import { fromRoot } from "../support/paths";

const inPackage = (path) => fromRoot(`web-static/${path}`);

/** Lists the values that each built entry exports, and the types that its declarations export. */
export async function libraryExports() {
  const { name, exports } = JSON.parse(readFileSync(inPackage("package.json"), "utf8"));
  const declarations = Object.values(exports).map(({ types }) => inPackage(types));
  const program = ts.createProgram(declarations, {
    module: ts.ModuleKind.NodeNext,
    noLib: true,
    types: [],
  });
  const checker = program.getTypeChecker();
  const isType = (symbol) =>
    (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol).flags &
    ts.SymbolFlags.Type;

  const items = [];
  for (const [path, files] of Object.entries(exports)) {
    const entry = name + path.slice(1);
    const module = checker.getSymbolAtLocation(program.getSourceFile(inPackage(files.types)));
    const types = checker.getExportsOfModule(module).filter(isType);
    const values = Object.keys(await import(inPackage(files.default)));
    items.push(
      ...values.map((value) => `${entry} value ${value}`),
      ...types.map((type) => `${entry} type ${type.name}`),
    );
  }
  return items;
}
