package dev.transom.impl.config;

import static java.util.Objects.requireNonNull;

import java.nio.file.Path;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;

/**
 * A parsed config file, and what its variables are filled from.
 *
 * @param inputs the inputs that it declares, once {@link ConfigReader} has read them
 */
record ConfigFile(
    Path path,
    ConfigNode root,
    boolean isToml,
    Map<String, String> environment,
    Map<String, InputDefinition> inputs) {

  /** The folders in which clients keep the settings of the project around them. */
  private static final Set<String> CLIENT_FOLDERS =
      Set.of(".vscode", ".cursor", ".gemini", ".zed", ".codex", ".opencode");

  /** Tells Codex's file under any name. No line of JSON begins so. */
  private static final Pattern CODEX_TABLE = Pattern.compile("(^|\n)\\[mcp_servers[].]");

  static ConfigFile read(Path path, Map<String, String> environment) {
    String text = TextFile.read(path);
    String name = path.toString();
    boolean isToml =
        name.toLowerCase(Locale.ROOT).endsWith(".toml")
            || (!text.stripLeading().matches("(?s)[{/].*") && CODEX_TABLE.matcher(text).find());
    return new ConfigFile(
        path.toAbsolutePath().normalize(),
        isToml ? TomlParser.parse(name, text) : JsoncParser.parse(name, text),
        isToml,
        environment,
        new HashMap<>());
  }

  String name() {
    return String.valueOf(path.getFileName());
  }

  Path folder() {
    return requireNonNull(path.getParent());
  }

  String folderName() {
    return String.valueOf(folder().getFileName());
  }

  /** Returns the folder that relative paths start from. */
  Path workspace() {
    return CLIENT_FOLDERS.contains(folderName()) ? requireNonNull(folder().getParent()) : folder();
  }

  VariableResolver variables(VariableSyntax syntax) {
    return new VariableResolver(syntax, this, workspace());
  }

  ConfigFile withEnvironment(Map<String, String> other) {
    return new ConfigFile(path, root, isToml, other, inputs);
  }
}
