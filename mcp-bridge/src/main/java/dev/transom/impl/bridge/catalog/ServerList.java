package dev.transom.impl.bridge.catalog;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.protocol.ToolVisibility;
import dev.transom.impl.bridge.session.JsonDigest;
import dev.transom.impl.bridge.session.SharedValue;
import dev.transom.impl.transport.json.JsonSlice;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** One list of one server, repaired and with its tools and prompts named as in the catalog. */
final class ServerList implements SharedValue.Sized {
  private static final int BYTES_PER_OBJECT = 96;

  final String server;
  final ListType type;

  /** The items by their names in the catalog, or by their URIs. */
  final Map<String, Item> items;

  /**
   * The URIs or the templates. Of tools, their own names if the server has views, and else none.
   */
  final Set<String> keys;

  /** The tools that views may not call. */
  final Set<String> hiddenFromViews;

  /** Stands for what the server answered. It is null if there was no answer. */
  private final @Nullable JsonDigest digest;

  private final long bytes;

  /** An item, and the name or URI that its server knows it by. */
  record Item(String id, JsonSlice json, boolean onlyForViews) {}

  private ServerList(
      String server,
      ListType type,
      @Nullable JsonDigest digest,
      Map<String, Item> items,
      Set<String> keys,
      Set<String> hiddenFromViews) {
    this.server = server;
    this.type = type;
    this.digest = digest;
    this.items = items;
    this.keys = keys;
    this.hiddenFromViews = hiddenFromViews;
    this.bytes = digest == null ? 0 : measure();
  }

  /** Returns the list of a server that has given none. */
  static ServerList missing(String server, ListType type) {
    return new ServerList(server, type, null, Map.of(), Set.of(), Set.of());
  }

  /** Returns the list that the server has answered with. That is this one, if nothing differs. */
  ServerList update(List<JsonSlice> listed) {
    JsonDigest next = JsonDigest.of(listed);
    if (next.equals(digest)) {
      return this;
    }
    List<JsonSlice> valid = ListItemSanitizer.sanitize(type, listed);
    boolean hasViews = type == ListType.TOOLS && valid.stream().anyMatch(AppViewRouter::hasView);
    Map<String, Item> byName = new LinkedHashMap<>();
    Set<String> ids = new LinkedHashSet<>();
    Set<String> hidden = new HashSet<>();
    Set<String> taken =
        valid.stream().map(item -> item.stringMember(type.idKey)).collect(Collectors.toSet());
    for (JsonSlice item : valid) {
      String id = requireNonNull(item.stringMember(type.idKey));
      if (type.isNamed()) {
        String name = QualifiedNames.join(server, id, taken);
        JsonSlice json = hasViews ? AppViewRouter.withViewMeta(server, id, name, item) : item;
        boolean onlyForViews = type == ListType.TOOLS && !ToolVisibility.isForModels(item);
        byName.putIfAbsent(
            name, new Item(id, json.with(type.idKey, JsonSlice.quote(name)), onlyForViews));
      } else {
        byName.putIfAbsent(id, new Item(id, item.copy(), false));
      }
      if (hasViews || !type.isNamed()) {
        ids.add(id);
      }
      if (hasViews && !ToolVisibility.isForViews(item)) {
        hidden.add(id);
      }
    }
    return new ServerList(server, type, next, byName, ids, hidden);
  }

  /**
   * Returns the server's own name for one that {@link QualifiedNames#mayBeRewritten}, now or as a
   * legacy name.
   */
  @Nullable String idOf(String name) {
    Item listed = items.get(name);
    if (listed != null) {
      return listed.id;
    }
    // Both ways to rewrite a name end with the same hash.
    String hash = name.substring(name.lastIndexOf('-'));
    return items.entrySet().stream()
        .filter(item -> item.getKey().endsWith(hash))
        .map(item -> item.getValue().id)
        .filter(id -> LegacyNames.join(server, id).equals(name))
        .findFirst()
        .orElse(null);
  }

  boolean isMissing() {
    return digest == null;
  }

  /** Returns a list that shows nothing, and still claims the same keys. */
  ServerList withoutItems() {
    return items.isEmpty()
        ? this
        : new ServerList(server, type, digest, Map.of(), keys, hiddenFromViews);
  }

  @Override
  public long bytes() {
    return bytes;
  }

  private long measure() {
    long total = 4L * BYTES_PER_OBJECT;
    for (Map.Entry<String, Item> item : items.entrySet()) {
      total += bytes(item.getKey()) + bytes(item.getValue().id) + item.getValue().json.size();
    }
    return total + keys.stream().mapToLong(ServerList::bytes).sum();
  }

  /** Returns the heap that a string takes as a key of a map. */
  static long bytes(String key) {
    return BYTES_PER_OBJECT + 2L * key.length();
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof ServerList list
        && Objects.equals(digest, list.digest)
        && server.equals(list.server)
        && type == list.type
        && items.size() == list.items.size();
  }

  @Override
  public int hashCode() {
    return Objects.hash(server, type, digest);
  }
}
