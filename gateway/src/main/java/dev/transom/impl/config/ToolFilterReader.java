package dev.transom.impl.config;

import dev.transom.impl.bridge.session.ToolFilter;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** Reads which tools a server's entry allows, in Transom's keys and in those of other clients. */
final class ToolFilterReader {
  private static final List<String> ALLOW_KEYS =
      List.of("includeTools", "enabledTools", "enabled_tools");
  private static final List<String> DENY_KEYS =
      List.of("excludeTools", "disabledTools", "disabled_tools");

  private ToolFilterReader() {}

  /** Returns the filter that honours all the keys together. A plain {@code tools} list allows. */
  static ToolFilter read(ConfigNode entry) {
    ConfigNode tools = entry.get("tools").orElse(ConfigNode.EMPTY);
    Optional<ConfigNode> allow = tools.isList() ? Optional.of(tools) : tools.get("allow");
    return new ToolFilter(
        lists(entry, ALLOW_KEYS, allow).toList(),
        lists(entry, DENY_KEYS, tools.get("deny")).flatMap(List::stream).toList());
  }

  /** Returns the filter for the tools that pass both of these. */
  static ToolFilter both(ToolFilter one, ToolFilter other) {
    return new ToolFilter(
        Stream.concat(one.allowLists().stream(), other.allowLists().stream()).toList(),
        Stream.concat(one.deny().stream(), other.deny().stream()).toList());
  }

  private static Stream<List<String>> lists(
      ConfigNode entry, List<String> keys, Optional<ConfigNode> own) {
    Stream<List<String>> foreign =
        keys.stream()
            .flatMap(key -> entry.get(key).stream())
            .map(list -> names(list).map(ToolFilterReader::withoutArguments).toList());
    return Stream.concat(own.stream().map(list -> names(list).toList()), foreign);
  }

  private static Stream<String> names(ConfigNode list) {
    return list.elements().stream().map(name -> name.text().strip());
  }

  /** Gemini CLI takes {@code name(arguments)} for the tool {@code name}, whatever its arguments. */
  private static String withoutArguments(String name) {
    return name.replaceFirst("\\(.*", "");
  }
}
