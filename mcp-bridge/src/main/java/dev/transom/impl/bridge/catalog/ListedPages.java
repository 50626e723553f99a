package dev.transom.impl.bridge.catalog;

import dev.transom.impl.bridge.session.SharedValue;
import dev.transom.impl.bridge.session.Upstream;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * The published servers that a session has listed. It keeps each name with the principal and the
 * origin that had it first, so that no other page gets the calls that were meant for that one.
 *
 * @param identities the {@link ServerDirectory.Server#identity} of each name
 */
record ListedPages(Map<String, Object> identities) implements SharedValue.Sized {
  static final ListedPages NONE = new ListedPages(Map.of());

  private static final int BYTES_PER_NAME = 320;

  /** Tells whether a server is not a page that has taken the name of another. */
  boolean admits(ServerDirectory.Server server) {
    Object first = identities.get(server.name());
    return first == null || !isPage(server) || first.equals(server.identity());
  }

  ListedPages plus(List<ServerDirectory.Server> servers) {
    Map<String, Object> all = new HashMap<>(identities);
    for (ServerDirectory.Server server : servers) {
      if (isPage(server)) {
        all.computeIfAbsent(server.name(), name -> server.identity());
      } else {
        all.remove(server.name());
      }
    }
    return new ListedPages(all);
  }

  private static boolean isPage(ServerDirectory.Server server) {
    return server.sharing() == Upstream.Sharing.PUBLISHED;
  }

  @Override
  public long bytes() {
    return (long) BYTES_PER_NAME * identities.size();
  }
}
