package dev.transom.impl.config;

import dev.transom.impl.bridge.session.ToolFilter;
import java.time.Duration;
import java.util.Map;

/** Zed's settings.json. */
final class ZedFormat implements ConfigFormat {
  static final String SERVERS = "context_servers";

  private static final Duration SECOND = Duration.ofSeconds(1);

  @Override
  public void addServers(ConfigFile file, ServerList servers) {
    ConfigNode root = file.root();
    servers.addAll(
        root.table(SERVERS),
        file.variables(VariableSyntax.NONE),
        (name, entry) ->
            translate(entry)
                .withTimeoutFrom("timeout", SECOND)
                .withDefaultTimeout(root.at("context_server_timeout"), SECOND)
                .withTools(ofProfile(name, root.at("agent")))
                .withTools(ofPermissions(name, root.at("agent", "tool_permissions"))));
  }

  private static ServerEntry translate(ConfigNode written) {
    // "remote" says where a server runs while Zed edits on another machine.
    ConfigNode entry = written.without("source", "remote");
    ConfigNode command = written.at("command");
    if (written.get("command").isEmpty()
        && written.get("url").isEmpty()
        && (written.get("settings").isPresent() || entry.without("enabled").isEmpty())) {
      return ServerEntry.unsupported(
          written,
          "comes from an extension, which only Zed can run. Give its entry a \"command\".");
    } else if (command.get("path").isPresent()) {
      // Older settings have the process's keys within "command".
      for (Map.Entry<String, ConfigNode> key :
          command.renamed("path", "command").rawMembers().entrySet()) {
        entry = entry.with(key.getKey(), key.getValue());
      }
    }
    return ServerEntry.of(entry);
  }

  /** Reads which tools the default profile has, if the file describes that profile. */
  private static ToolFilter ofProfile(String server, ConfigNode agent) {
    String name = agent.get("default_profile").map(ConfigNode::text).orElse("write");
    ConfigNode profile = agent.at("profiles", name);
    ToolRules rules = new ToolRules();
    if (!profile.isEmpty() && !profile.flag("enable_all_context_servers", name.equals("write"))) {
      rules.deny("*");
    }
    profile
        .at(SERVERS, server)
        .table("tools")
        .forEach(
            (tool, isOn) -> {
              if (isOn.text().equals("true")) {
                rules.allow(tool, isOn);
              } else {
                rules.deny(tool);
              }
            });
    return rules.toFilter();
  }

  /** Reads the rules for {@code mcp:SERVER:TOOL}. To confirm all calls is only Zed's default. */
  private static ToolFilter ofPermissions(String server, ConfigNode permissions) {
    ToolRules rules = new ToolRules();
    if (permissions.at("default").text().equals("deny")) {
      rules.deny("*");
    }
    String prefix = "mcp:" + server + ":";
    permissions
        .table("tools")
        .forEach(
            (key, rule) -> {
              if (key.startsWith(prefix)) {
                apply(key.substring(prefix.length()), rule, rules);
              }
            });
    return rules.toFilter();
  }

  private static void apply(String tool, ConfigNode rule, ToolRules rules) {
    String action = rule.at("default").text();
    if (action.equals("deny") || !rule.at("always_deny").isEmpty()) {
      rules.deny(tool);
    } else if (action.equals("allow") || action.equals("confirm")) {
      rules.permit(tool, rule);
    }
    if (action.equals("confirm") || !rule.at("always_confirm").isEmpty()) {
      rules.ask(tool);
    }
  }
}
