package dev.transom.impl.config;

import dev.transom.impl.bridge.session.ToolFilter;
import java.nio.file.Files;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Gemini CLI's settings.json. */
final class GeminiFormat implements ConfigFormat {
  static boolean owns(ConfigFile file) {
    ConfigNode schema = file.root().raw("$schema");
    return schema.text().contains("gemini-cli")
        || (file.name().equals("settings.json")
            && List.of(".gemini", "gemini-cli", "GeminiCli").contains(file.folderName()));
  }

  /**
   * Applies its lists of servers, under today's keys and the older ones. They hold in any file. To
   * Gemini CLI, an empty list of allowed servers restricts nothing.
   */
  static boolean isSelected(String name, ConfigNode root) {
    return Stream.of(root.at("mcp").texts("allowed"), root.texts("allowMCPServers"))
            .allMatch(allowed -> allowed.isEmpty() || allowed.contains(name))
        && !root.at("mcp").texts("excluded").contains(name)
        && !root.texts("excludeMCPServers").contains(name);
  }

  @Override
  public void addServers(ConfigFile file, ServerList servers) {
    ConfigNode root = file.root();
    root.at("mcp")
        .get("serverCommand")
        .ifPresent(command -> command.warnOfNoEffect("Give that server an entry in mcpServers."));
    VariableResolver variables =
        file.withEnvironment(environment(file)).variables(VariableSyntax.GEMINI);
    StandardFormat.forEachServer(
        root,
        (name, entry) ->
            servers.add(
                name,
                ServerEntry.of(entry)
                    .withTimeoutFrom("timeout", Duration.ofMillis(1))
                    .withTools(excludedTools(name, root)),
                variables));
  }

  /** Adds the variables of the first .env that Gemini CLI would find. They override none. */
  private static Map<String, String> environment(ConfigFile file) {
    Map<String, String> variables = new HashMap<>();
    try {
      Stream.of(file.folder(), file.workspace())
          .map(folder -> folder.resolve(".env"))
          .filter(Files::isRegularFile)
          .findFirst()
          .ifPresent(path -> variables.putAll(EnvFile.read(path)));
    } catch (ConfigException e) {
      e.logAsWarning("Until then, its variables are not used.");
    }
    variables.putAll(file.environment());
    return variables;
  }

  /** Reads the tools that the whole file excludes under this server's name. */
  private static ToolFilter excludedTools(String server, ConfigNode root) {
    List<String> prefixes = List.of("mcp_" + server + "_", server + "__");
    return new ToolFilter(
        List.of(),
        Stream.concat(
                root.at("tools").texts("exclude").stream(), root.texts("excludeTools").stream())
            .flatMap(
                name ->
                    name.equals("mcp_*")
                        ? Stream.of("*")
                        : prefixes.stream()
                            .filter(name::startsWith)
                            .map(prefix -> name.substring(prefix.length())))
            .toList());
  }
}
