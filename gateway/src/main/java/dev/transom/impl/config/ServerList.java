package dev.transom.impl.config;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/** The servers that have been read from a file so far, each under a name of its own. */
final class ServerList {
  private final Map<String, ServerConfig> servers = new LinkedHashMap<>();

  /** Tells whether an entry stands for a server. One that is not an object is a comment. */
  static boolean isEnabled(ConfigNode entry) {
    return entry.isObject() && !entry.flag("disabled", false) && entry.flag("enabled", true);
  }

  static ServerConfig read(String rawName, ServerEntry entry, VariableResolver variables) {
    String name = ServerConfig.canonicalName(rawName);
    if (name.isBlank() || name.chars().anyMatch(Character::isISOControl)) {
      throw entry.node().error("give this server a name, on one line.");
    }
    return new ServerReader(entry, variables).read(name);
  }

  /** Adds an entry that the schema has checked. */
  void add(String name, ServerEntry entry, VariableResolver variables) {
    add(read(name, entry, variables), entry.node());
  }

  void add(ServerConfig server, ConfigNode entry) {
    if (servers.putIfAbsent(server.name(), server) != null) {
      throw entry.error("another server has this name. Rename one of them.");
    }
  }

  /** Translates, checks and adds entries that stand where the schema does not look. */
  void addAll(
      Map<String, ConfigNode> entries,
      VariableResolver variables,
      BiFunction<String, ConfigNode, ServerEntry> translation) {
    entries.forEach(
        (name, written) -> {
          if (isEnabled(written)) {
            ServerEntry entry = translation.apply(name, written);
            if (entry.unsupported() == null) {
              ConfigSchema.checkEntry(entry.node());
            }
            add(name, entry, variables);
          } else if (!ConfigNode.isComment(name)) {
            // So that "enabled": "yes" does not pass for false.
            ConfigSchema.checkEntry(written);
          }
        });
  }

  @Nullable ServerConfig get(String name) {
    return servers.get(name);
  }

  List<ServerConfig> toList() {
    return List.copyOf(servers.values());
  }
}
