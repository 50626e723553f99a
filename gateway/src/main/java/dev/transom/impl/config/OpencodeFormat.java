package dev.transom.impl.config;

import java.time.Duration;
import java.util.List;
import java.util.function.BiFunction;

/**
 * opencode.json. Its servers stand right under {@code mcp}, or from version 2 in {@code
 * mcp.servers}.
 */
final class OpencodeFormat implements ConfigFormat {
  private static final Duration MILLISECOND = Duration.ofMillis(1);

  /** Knows its servers by their types. In {@code mcp.servers} they may also be VS Code's. */
  static boolean hasServers(ConfigNode root) {
    return root.at("mcp").rawMembers().values().stream().anyMatch(OpencodeFormat::hasType)
        || root.at("mcp", "servers").rawMembers().values().stream()
            .anyMatch(entry -> hasType(entry) && !entry.at("command").type().equals("string"));
  }

  private static boolean hasType(ConfigNode entry) {
    return List.of("local", "remote").contains(entry.raw("type").text());
  }

  @Override
  public ConfigNode withoutOwnKeys(ConfigNode root) {
    return root.without("mcp", "server");
  }

  @Override
  public void addServers(ConfigFile file, ServerList servers) {
    ConfigNode root = file.root();
    ConfigNode mcp = root.at("mcp");
    VariableResolver variables = file.variables(VariableSyntax.OPENCODE);
    OpencodePermissions permissions = new OpencodePermissions(root);
    BiFunction<String, ConfigNode, ServerEntry> translation =
        (name, entry) ->
            translate(entry)
                .withDefaultTimeout(mcp.at("timeout", "execution"), MILLISECOND)
                .withDefaultTimeout(root.at("experimental", "mcp_timeout"), MILLISECOND)
                .withTools(permissions.toolsOf(name));
    ConfigNode older = mcp.without("servers", "timeout");
    // Where both versions have a server, opencode takes the newer.
    String[] newer = mcp.table("servers").keySet().toArray(String[]::new);
    servers.addAll(root.with("mcp", older.without(newer)).table("mcp"), variables, translation);
    servers.addAll(mcp.table("servers"), variables, translation);
  }

  private static ServerEntry translate(ConfigNode written) {
    if (written.without("enabled").isEmpty()) {
      return ServerEntry.unsupported(
          written,
          "is only turned on in this file. Copy its entry from the one that describes it.");
    }
    ConfigNode entry = written.renamed("environment", "env");
    ConfigNode command = written.at("command");
    if (command.isList()) {
      if (command.isEmpty()) {
        throw command.error("write the program and its arguments here.");
      }
      written.get("args").ifPresent(args -> args.warnOfNoEffect("Write them in \"command\"."));
      entry = entry.with("command", command.elements().get(0)).with("args", command.without("0"));
    }
    ConfigNode timeout = written.at("timeout");
    if (!timeout.isObject()) {
      return ServerEntry.of(entry).withTimeoutFrom("timeout", MILLISECOND);
    }
    timeout
        .without("execution")
        .rawMembers()
        .values()
        .forEach(
            other -> other.warnOfNoEffect("A server has gateway.limits.callSeconds for that."));
    return ServerEntry.of(entry.without("timeout"))
        .withDefaultTimeout(timeout.at("execution"), MILLISECOND);
  }
}
