package dev.transom.impl.config;

import dev.transom.impl.bridge.session.ToolFilter;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;

/**
 * The rules for tools in opencode's file: {@code tools}, {@code permission}, and the {@code
 * permissions} of its version 2. They name a tool SERVER_TOOL, and the last that matches wins.
 */
final class OpencodePermissions {
  private final List<Rule> rules = new ArrayList<>();
  private final List<Rule> ofAgents;

  OpencodePermissions(ConfigNode root) {
    for (Rule rule : rules(root)) {
      if (rule.name.equals("*") && rule.action.equals("ask")) {
        rule.node.warn(
            "Transom does not ask before all calls. That is up to the client that makes them.");
      } else {
        rules.add(rule);
      }
    }
    this.ofAgents =
        Stream.of("agent", "agents")
            .flatMap(key -> root.members(key).values().stream())
            .flatMap(agent -> rules(agent).stream())
            .toList();
    Stream.of(root.at("policies"), root.at("experimental", "policies"))
        .filter(policies -> !policies.isEmpty())
        .forEach(policies -> policies.warnOfNoEffect("Restrict tools in \"permissions\"."));
  }

  ToolFilter toolsOf(String server) {
    String prefix = server.replaceAll("[^a-zA-Z0-9_-]", "_") + "_";
    ToolRules tools = new ToolRules();
    for (Rule rule : rules) {
      rule.toolPatterns(prefix).forEach(pattern -> rule.apply(pattern, tools));
      if (rule.name.endsWith("_mcp_resource") && !rule.action.equals("allow")) {
        rule.node.warn(
            "Transom restricts only tools, and not the resources of \"" + server + "\".");
      }
    }
    for (Rule rule : ofAgents) {
      if (!rule.action.equals("allow") && !rule.toolPatterns(prefix).isEmpty()) {
        rule.node.warn(
            "this holds for one of opencode's agents, and not for \"%s\" in the gateway."
                .formatted(server));
      }
    }
    return tools.toFilter();
  }

  /**
   * Lists the rules in their order. Of those for a tool's input, only * matches a server's tool.
   */
  private static List<Rule> rules(ConfigNode settings) {
    List<Rule> rules = new ArrayList<>();
    settings
        .table("tools")
        .forEach(
            (name, isOn) ->
                rules.add(new Rule(name, isOn.text().equals("true") ? "allow" : "deny", isOn)));
    ConfigNode permission = settings.at("permission");
    (permission.isObject() ? permission.rawMembers() : Map.of("*", permission))
        .forEach(
            (name, value) -> {
              ConfigNode action = value.isObject() ? value.at("*") : value;
              if (!action.isEmpty()) {
                rules.add(new Rule(name, action.text(), action));
              }
            });
    for (ConfigNode rule : settings.elements("permissions")) {
      String name = rule.at("action").text();
      if (name.isEmpty()) {
        throw rule.error(
            "write a rule here, with an \"action\", a \"resource\" and an \"effect\".");
      } else if (name.endsWith("_mcp_resource") || rule.at("resource").text().matches("\\**")) {
        rules.add(new Rule(name, rule.at("effect").text(), rule));
      }
    }
    return rules;
  }

  /** What to do with the tools whose full name matches. {@code ?} stands for one character. */
  private record Rule(String name, String action, ConfigNode node) {
    /** Returns the patterns that a tool's own name must match, for the full name to match. */
    Set<String> toolPatterns(String prefix) {
      Set<String> patterns = Set.of(prefix.equals(name + "_") ? "*" : name);
      for (int i = 0; i < prefix.length(); i++) {
        Set<String> rest = new LinkedHashSet<>();
        for (String pattern : patterns) {
          addRest(pattern, prefix.charAt(i), rest);
        }
        patterns = rest;
      }
      return patterns;
    }

    /** Adds what is left of a pattern, in each way that it can match a first character. */
    private static void addRest(String pattern, char first, Set<String> rest) {
      if (pattern.startsWith("*")) {
        rest.add(pattern);
        addRest(pattern.replaceFirst("\\*+", ""), first, rest);
      } else if (pattern.length() > 1 && (pattern.charAt(0) == first || pattern.charAt(0) == '?')) {
        rest.add(pattern.substring(1));
      }
    }

    void apply(String written, ToolRules rules) {
      String pattern = written.replace('?', '*');
      if (!pattern.equals(written)) {
        node.warn(
            "Transom has no ? in a name. With one, a rule allows nothing, and denies or asks as"
                + " with *.");
      }
      if (action.equals("ask")) {
        if (pattern.equals(written)) {
          rules.permit(pattern, node);
        }
        rules.ask(pattern);
      } else if (action.equals("deny")) {
        rules.deny(pattern);
      } else if (!action.equals("allow")) {
        throw node.error("write \"allow\", \"ask\" or \"deny\" here.");
      } else if (pattern.equals(written)) {
        rules.allow(pattern, node);
      }
    }
  }
}
