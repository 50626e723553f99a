package dev.transom.impl.config;

import java.util.stream.Stream;

/**
 * One client's way to write servers. A format turns each entry into Transom's keys, and {@link
 * ServerReader} does the rest, so a key that a format leaves alone gets its warning there.
 */
interface ConfigFormat {
  /** Returns the file without the keys that the schema would take for Transom's, or for typos. */
  default ConfigNode withoutOwnKeys(ConfigNode root) {
    return root;
  }

  void addServers(ConfigFile file, ServerList servers);

  /**
   * Finds a file's format. Those with a key of their own for servers are known by it. The others
   * all have {@code mcpServers}, and differ in what text and numbers mean, so only the file's name
   * can tell them apart.
   */
  static ConfigFormat of(ConfigFile file) {
    ConfigNode root = file.root();
    if (OpencodeFormat.hasServers(root) && !StandardFormat.hasServers(root.without("mcp"))) {
      return new OpencodeFormat();
    } else if (StandardFormat.hasServers(root)) {
      warnOfOtherServers(root);
    } else if (file.isToml()) {
      return new CodexFormat();
    } else if (!root.at(ZedFormat.SERVERS).isEmpty()) {
      return new ZedFormat();
    } else if (file.name().startsWith("opencode.json")) {
      return new OpencodeFormat();
    }
    if (GeminiFormat.owns(file)) {
      return new GeminiFormat();
    }
    return ClaudeCodeFormat.owns(file) ? new ClaudeCodeFormat() : new StandardFormat();
  }

  private static void warnOfOtherServers(ConfigNode root) {
    ConfigNode underMcp = root.at("mcp").without("servers");
    Stream.of(
            root.raw(CodexFormat.SERVERS),
            root.raw(ZedFormat.SERVERS),
            OpencodeFormat.hasServers(root.with("mcp", underMcp)) ? underMcp : ConfigNode.EMPTY)
        .filter(section -> !section.isEmpty())
        .forEach(
            section ->
                section.warn(
                    "these servers are not read, since the file also has some in another client's"
                        + " format. Keep them all under one key."));
  }
}
