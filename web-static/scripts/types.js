// Writes the declarations of the package's entries into dist/types.
import ts from "typescript";

const { config } = ts.readConfigFile("tsconfig.json", ts.sys.readFile);
const { options, fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, ".");
const entries = fileNames.filter((file) => file.endsWith("/index.ts"));
const emitOptions = {
  noEmit: false,
  noCheck: true,
  declaration: true,
  emitDeclarationOnly: true,
  rootDir: "src",
  outDir: "dist/types",
};

const { diagnostics } = ts
  .createProgram(entries, { ...options, ...emitOptions })
  .emit(undefined, (file, text) => {
    // Adds .js to relative imports, because Node's module resolution needs the extension.
    ts.sys.writeFile(file, text.replace(/(from "|import\(")(\.[^"]*)"/g, '$1$2.js"'));
  });
if (diagnostics.length > 0) {
  throw new Error(
    diagnostics
      .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n"))
      .join("\n"),
  );
}
