package dev.transom.impl.bridge.session;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The tools of a server that may be listed and called. In a name, {@code *} stands for any text.
 *
 * @param allowLists a tool must match a name in each of these
 * @param deny the exceptions
 * @param ask the tools whose calls need approval
 * @param askExcept a tool also needs approval unless it matches a name in each of these
 */
public record ToolFilter(
    List<List<String>> allowLists,
    List<String> deny,
    List<String> ask,
    List<List<String>> askExcept,
    ApprovalPolicy approval) {
  public static final ToolFilter ALL = new ToolFilter(List.of(), List.of());

  /** Creates a filter that asks for no approval. */
  public ToolFilter(List<List<String>> allowLists, List<String> deny) {
    this(allowLists, deny, List.of(), List.of(), ApprovalPolicy.DEFAULT);
  }

  /** A call that names no tool passes only where nothing is filtered. */
  public boolean permits(@Nullable String tool) {
    return equals(ALL)
        || (tool != null
            && allowLists.stream().allMatch(allow -> matchesAny(allow, tool))
            && !matchesAny(deny, tool));
  }

  /** Tells whether the calls of a tool need approval. */
  public boolean asks(String tool) {
    return (!ask.isEmpty() && matchesAny(ask, tool))
        || (!askExcept.isEmpty() && !askExcept.stream().allMatch(names -> matchesAny(names, tool)));
  }

  /** Returns its names that match none of these tools, and so may be typos. */
  public List<String> unmatched(List<String> tools) {
    return Stream.concat(allowLists.stream(), Stream.of(deny, ask))
        .flatMap(List::stream)
        .distinct()
        .filter(
            name ->
                !name.equals("*")
                    && tools.stream().noneMatch(tool -> matchesAny(List.of(name), tool)))
        .toList();
  }

  /** Returns an answer to {@code tools/list} with only some of its tools. */
  public static RpcMessage retain(RpcMessage response, Predicate<JsonSlice> wanted) {
    JsonSlice result = response.result();
    JsonSlice list = result == null ? null : result.member("tools");
    List<JsonSlice> tools = list == null ? null : list.elements();
    if (tools == null) {
      return response;
    }
    List<JsonSlice> kept = tools.stream().filter(wanted).toList();
    return kept.size() == tools.size() ? response : response.with(list, JsonSlice.array(kept));
  }

  public static boolean matchesAny(List<String> patterns, String name) {
    return patterns.contains("*")
        || patterns.stream().anyMatch(pattern -> matches(pattern.split("\\*", -1), name));
  }

  /** Tells whether a name consists of these parts, with any text between them. */
  public static boolean matches(String[] parts, String name) {
    if (parts.length == 1) {
      return name.equals(parts[0]);
    }
    int at = name.startsWith(parts[0]) ? parts[0].length() : -1;
    for (int i = 1; i < parts.length - 1 && at >= 0; i++) {
      int found = name.indexOf(parts[i], at);
      at = found < 0 ? -1 : found + parts[i].length();
    }
    return at >= 0 && name.substring(at).endsWith(parts[parts.length - 1]);
  }
}
