// Writes the declarations of the package's entries into dist/types.
import ts from "typescript";

const { config } = ts.readConfigFile("tsconfig.json", ts.sys.readFile);
const { options, fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, ".");
const entries = fileNames.filter((file) => file.endsWith("/index.ts"));
const emitting = {
  noEmit: false,
  noCheck: true,
  declaration: true,
  emitDeclarationOnly: true,
  rootDir: "src",
  outDir: "dist/types",
};

const { diagnostics } = ts
  .createProgram(entries, { ...options, ...emitting })
  .emit(undefined, (file, text) => {
    // Node's way of resolving modules wants the extension.
    ts.sys.writeFile(file, text.replace(/(from "|import\(")(\.[^"]*)"/g, '$1$2.js"'));
  });
if (diagnostics.length > 0) {
  throw new Error(
    diagnostics
      .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n"))
      .join("\n"),
  );
}
