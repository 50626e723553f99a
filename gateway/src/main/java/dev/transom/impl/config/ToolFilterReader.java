package dev.transom.impl.config;

import dev.transom.impl.auth.ToolPattern;
import dev.transom.impl.auth.ToolRights;
import dev.transom.impl.bridge.session.ApprovalPolicy;
import dev.transom.impl.bridge.session.ToolFilter;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Reads {@code tools} wherever it stands, and the keys that other clients have for it. */
final class ToolFilterReader {
  private static final List<String> ALLOW_KEYS =
      List.of("includeTools", "enabledTools", "enabled_tools");
  private static final List<String> DENY_KEYS =
      List.of("excludeTools", "disabledTools", "disabled_tools");

  private ToolFilterReader() {}

  /** Returns the filter that honours all the keys of a server's entry together. */
  static ToolFilter read(ConfigNode entry) {
    ConfigNode tools = entry.at("tools");
    List<String> ask = names(tools.elements("ask"));
    Optional<List<String>> allow =
        allowList(tools).map(list -> withAsked(names(list.elements()), ask));
    return new ToolFilter(
        Stream.concat(allow.stream(), foreignLists(entry, ALLOW_KEYS)).toList(),
        Stream.concat(Stream.of(names(tools.elements("deny"))), foreignLists(entry, DENY_KEYS))
            .flatMap(List::stream)
            .toList(),
        ask,
        List.of(),
        approval(tools));
  }

  /**
   * Returns the rights of an entry of {@code tokens} or a rule, under a config with these servers.
   */
  static ToolRights readRights(ConfigNode entry, List<String> servers) {
    ConfigNode tools = entry.at("tools");
    return new ToolRights(
            allowList(tools).map(list -> patterns(list.elements(), servers)).orElse(null),
            patterns(tools.elements("deny"), servers),
            patterns(tools.elements("ask"), servers),
            approval(tools))
        .allowingAsked();
  }

  /** Returns the filter that honours both of these. */
  static ToolFilter both(ToolFilter one, ToolFilter other) {
    return new ToolFilter(
        Stream.concat(one.allowLists().stream(), other.allowLists().stream()).toList(),
        Stream.concat(one.deny().stream(), other.deny().stream()).toList(),
        Stream.concat(one.ask().stream(), other.ask().stream()).toList(),
        Stream.concat(one.askExcept().stream(), other.askExcept().stream()).toList(),
        one.approval().and(other.approval()));
  }

  /** A plain {@code tools} list allows. */
  private static Optional<ConfigNode> allowList(ConfigNode tools) {
    return tools.isList() ? Optional.of(tools) : tools.get("allow");
  }

  /** Does for a server's entry what {@link ToolRights#allowingAsked} does for a token. */
  private static List<String> withAsked(List<String> allow, List<String> ask) {
    return Stream.concat(allow.stream(), ask.stream().filter(name -> !name.startsWith("*")))
        .toList();
  }

  private static ApprovalPolicy approval(ConfigNode tools) {
    return new ApprovalPolicy(
        tools.at("askVia").text().equals("console"),
        tools.get("approvers").map(ToolFilterReader::approvers).orElse(null));
  }

  private static Set<String> approvers(ConfigNode list) {
    if (list.isEmpty()) {
      throw list.error("nobody could approve a call. Name a principal, or remove \"approvers\".");
    }
    // A token's name is normalized, and a subject is not.
    return names(list.elements()).stream()
        .map(name -> name.startsWith("sub:") ? name : ServerConfig.canonicalName(name))
        .collect(Collectors.toUnmodifiableSet());
  }

  private static List<ToolPattern> patterns(List<ConfigNode> names, List<String> servers) {
    return names.stream()
        .map(name -> name.parse(() -> ToolPattern.parse(name.text(), servers)))
        .toList();
  }

  private static Stream<List<String>> foreignLists(ConfigNode entry, List<String> keys) {
    return keys.stream()
        .flatMap(key -> entry.get(key).stream())
        .map(
            list ->
                names(list.elements()).stream().map(ToolFilterReader::withoutArguments).toList());
  }

  private static List<String> names(List<ConfigNode> names) {
    return names.stream().map(name -> name.text().strip()).toList();
  }

  /** Gemini CLI takes {@code name(arguments)} for the tool {@code name}, whatever its arguments. */
  private static String withoutArguments(String name) {
    return name.replaceFirst("\\(.*", "");
  }
}
