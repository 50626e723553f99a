package dev.transom.impl.config;

import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Codex's config.toml. It has no variables in text, but keys that name one. */
final class CodexFormat implements ConfigFormat {
  static final String SERVERS = "mcp_servers";

  private static final String DEFAULT_APPROVAL = "default_tools_approval_mode";
  private static final List<String> PLACE_KEYS =
      List.of("experimental_environment", "environment_id");

  @Override
  public ConfigNode withoutOwnKeys(ConfigNode root) {
    return root.without(SERVERS);
  }

  @Override
  public void addServers(ConfigFile file, ServerList servers) {
    servers.addAll(
        file.root().table(SERVERS),
        file.variables(VariableSyntax.NONE),
        (name, entry) -> translate(entry, file.environment()));
  }

  private static ServerEntry translate(ConfigNode written, Map<String, String> environment) {
    for (String key : PLACE_KEYS) {
      if (written.get(key).filter(place -> !place.text().equals("local")).isPresent()) {
        return ServerEntry.unsupported(
            written, "is to run in another of Codex's environments (" + key + "), and not here.");
      }
    }
    ConfigNode entry = withHeaders(withVariables(written, environment), environment);
    Optional<ConfigNode> variable = written.get("bearer_token_env_var");
    if (variable.isPresent()) {
      String name = variable.get().scalar();
      String token = environment.getOrDefault(name, "").strip();
      if (token.isEmpty()) {
        // People also paste the token itself there.
        return ServerEntry.unsupported(
            written,
            "needs a token in %s, which is not set. Start the gateway with it."
                .formatted(
                    name.matches("[A-Z][A-Z0-9]*(_[A-Z0-9]+)*")
                        ? "the variable " + name
                        : "the variable that bearer_token_env_var names"));
      }
      entry = withToken(entry.without("bearer_token_env_var"), variable.get(), token);
    } else if (written.get("bearer_token").isPresent()) {
      ConfigNode token = written.required("bearer_token");
      entry = withToken(entry.without("bearer_token"), token, token.scalar());
    }
    if (written.get("scopes").isPresent()) {
      ConfigNode scopes = written.required("scopes");
      entry = entry.without("scopes").withInner("oauth", "scopes", scopes);
    }
    return withApprovals(entry).withTimeoutFrom("tool_timeout_sec", Duration.ofSeconds(1));
  }

  /** Passes on the variables that {@code env_vars} names, unless {@code env} has them. */
  private static ConfigNode withVariables(ConfigNode written, Map<String, String> environment) {
    ConfigNode entry = written.without("env_vars");
    for (ConfigNode variable : written.elements("env_vars")) {
      String name = variable.get("name").orElse(variable).scalar();
      String value = environment.get(name);
      if (variable.at("source").text().equals("remote")) {
        variable.warn("this variable is one of another machine, so it is not passed on.");
      } else if (value != null && written.at("env").get(name).isEmpty()) {
        entry = entry.withInner("env", name, variable.withText(value));
      }
    }
    return entry;
  }

  private static ConfigNode withHeaders(ConfigNode written, Map<String, String> environment) {
    ConfigNode entry = written.without("env_http_headers").renamed("http_headers", "headers");
    for (Map.Entry<String, ConfigNode> header : written.table("env_http_headers").entrySet()) {
      ConfigNode variable = header.getValue();
      String value = environment.getOrDefault(variable.scalar(), "");
      if (value.isBlank()) {
        variable.warn("the variable that this names is not set, so it gives no header.");
      } else {
        entry = withHeader(entry, header.getKey(), variable.withText(value));
      }
    }
    return entry;
  }

  private static ConfigNode withToken(ConfigNode entry, ConfigNode source, String token) {
    return withHeader(entry, "Authorization", source.withText("Bearer " + token));
  }

  /** Sets a header, in place of one whose name differs only in case. */
  private static ConfigNode withHeader(ConfigNode entry, String name, ConfigNode value) {
    String key =
        entry.members("headers").keySet().stream()
            .filter(name::equalsIgnoreCase)
            .findFirst()
            .orElse(name);
    return entry.withInner("headers", key, value);
  }

  /** Reads the approval modes. In {@code tools}, a table is one tool's, and a list is Transom's. */
  private static ServerEntry withApprovals(ConfigNode written) {
    ToolRules rules = new ToolRules();
    written.get(DEFAULT_APPROVAL).ifPresent(mode -> approve("*", mode, rules));
    ConfigNode entry = written.without(DEFAULT_APPROVAL);
    for (Map.Entry<String, ConfigNode> tool : written.members("tools").entrySet()) {
      if (tool.getValue().isObject()) {
        entry = entry.with("tools", entry.at("tools").without(tool.getKey()));
        tool.getValue()
            .rawMembers()
            .forEach(
                (key, value) -> {
                  if (key.equals("approval_mode")) {
                    approve(tool.getKey(), value, rules);
                  } else if (key.equals("enabled") && value.text().equals("false")) {
                    rules.deny(tool.getKey());
                  } else {
                    value.warnOfNoEffect("");
                  }
                });
      }
    }
    return ServerEntry.of(entry).withTools(rules.toFilter());
  }

  private static void approve(String tool, ConfigNode mode, ToolRules rules) {
    if (List.of("auto", "approve").contains(mode.scalar())) {
      rules.stopAsking(tool, mode);
    } else {
      rules.ask(tool);
    }
  }
}
