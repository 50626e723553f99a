package dev.transom.impl.config;

import java.util.List;
import java.util.function.BiConsumer;
import java.util.stream.Stream;

/**
 * The format of Claude Desktop, Cursor, VS Code and Windsurf, which is also Transom's own: servers
 * under {@code mcpServers} or {@code servers}.
 */
final class StandardFormat implements ConfigFormat {
  static final List<String> SERVER_KEYS = List.of("mcpServers", "servers");

  /** Returns the file, and {@code mcp}, where VS Code's settings.json has the same keys. */
  static List<ConfigNode> sections(ConfigNode root) {
    return Stream.concat(Stream.of(root), root.get("mcp").filter(ConfigNode::isObject).stream())
        .toList();
  }

  static boolean hasServers(ConfigNode root) {
    return sections(root).stream()
        .anyMatch(section -> SERVER_KEYS.stream().anyMatch(key -> !section.at(key).isEmpty()));
  }

  /** Gives each server that the file enables, with its name. */
  static void forEachServer(ConfigNode root, BiConsumer<String, ConfigNode> action) {
    for (ConfigNode section : sections(root)) {
      for (String key : SERVER_KEYS) {
        section
            .members(key)
            .forEach(
                (name, entry) -> {
                  if (GeminiFormat.isSelected(name, root) && ServerList.isEnabled(entry)) {
                    action.accept(name, withOAuth(entry));
                  }
                });
      }
    }
  }

  /** Cursor has its OAuth client under {@code auth}, where other programs have other things. */
  private static ConfigNode withOAuth(ConfigNode entry) {
    ConfigNode auth = entry.raw("auth");
    return auth.rawMembers().containsKey("CLIENT_ID") && !entry.rawMembers().containsKey("oauth")
        ? entry.without("auth").with("oauth", auth)
        : entry;
  }

  @Override
  public void addServers(ConfigFile file, ServerList servers) {
    boolean isWindsurf = file.name().equals("mcp_config.json");
    VariableResolver variables =
        file.variables(isWindsurf ? VariableSyntax.WINDSURF : VariableSyntax.STANDARD);
    forEachServer(
        file.root(), (name, entry) -> servers.add(name, ServerEntry.of(entry), variables));
  }
}
