package dev.transom.impl.bridge.catalog;

import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Collectors;

/**
 * What has happened lately to the servers of some callers. Nobody changes it once it has been told.
 *
 * @param replaced the servers that are new, or have a new entry or another tab
 * @param changedLists for each of {@link RpcMessage#LISTS}, the servers that have changed it
 */
public record ServerChanges(
    Set<String> replaced, Set<String> removed, Map<String, Set<String>> changedLists) {

  public ServerChanges() {
    this(new HashSet<>(), new HashSet<>(), new HashMap<>());
  }

  public boolean isEmpty() {
    return replaced.isEmpty() && removed.isEmpty() && changedLists.isEmpty();
  }

  /** Returns the changes to some of the servers. */
  ServerChanges only(Set<String> servers) {
    Map<String, Set<String>> lists = new HashMap<>();
    changedLists.forEach((list, names) -> lists.put(list, common(servers, names)));
    lists.values().removeIf(Set::isEmpty);
    return new ServerChanges(common(servers, replaced), common(servers, removed), lists);
  }

  private static Set<String> common(Set<String> few, Set<String> many) {
    return few.stream().filter(many::contains).collect(Collectors.toSet());
  }

  /** Returns those of {@code servers} that have been replaced or removed. */
  List<String> outdated(Set<String> servers) {
    return servers.stream()
        .filter(name -> replaced.contains(name) || removed.contains(name))
        .toList();
  }

  /**
   * Returns the lists that may have changed for a client.
   *
   * @param seen the lists that it may have, as a server that leaves takes nothing from the others
   * @param heard tells whether it hears a server's own notifications in another way
   */
  List<String> lists(Collection<String> seen, Predicate<String> heard) {
    return RpcMessage.LISTS.stream()
        .filter(
            list ->
                !replaced.isEmpty()
                    || (!removed.isEmpty() && seen.contains(list))
                    || !changedLists.getOrDefault(list, Set.of()).stream().allMatch(heard))
        .toList();
  }
}
