package dev.transom.impl.bridge.catalog;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.protocol.McpCapabilities;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.session.ListPaginator;
import dev.transom.impl.bridge.session.SharedValue;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Fetches the servers' lists for one catalog, and keeps the last of each for routing. A shared or
 * published server is asked through its {@link SharedListSession}, and any other in the client's
 * own session. What is kept is a {@link SharedValue}, so equal lists take their memory once.
 *
 * <p>If memory runs out, the lists are dropped, and fetched again when they are needed.
 */
final class ListCache {
  private static final int MAX_PROFILES = 64;
  private static final int BYTES_PER_AWAITED_LIST = 64;
  private static final int BYTES_PER_OWN_LIST = 512;

  private final Context context;
  private final Limits limits;
  private final ServerRoutes routes;
  private final MemoryReservation kept;
  private final Owner owner;
  private final Map<ClientProfile.Key, Lists> byProfile = new LinkedHashMap<>(2, 0.75f, true);
  private MemoryReservation memory;
  private boolean closed;

  /** The session or the sessionless callers that the lists are for. */
  interface Owner {
    /** Returns the servers that the merged lists have. */
    List<ServerDirectory.Server> servers();

    /** Tells whether the client has a session with a server. That may be with an older tab. */
    boolean hasSessionWith(ServerDirectory.Server server);

    ClientProfile profile(RpcMessage request);

    /** Returns a number that grows whenever a server or a list is known to have changed. */
    long version();

    /** Takes one of {@link RpcMessage#LISTS}, when a slow server's list has proved wrong. */
    void onListChanged(String list);
  }

  /** Identifies a list by the {@link ServerDirectory.Server#identity} of its server. */
  private record Key(Object server, ListType type) {}

  /** The lists of the clients with one profile. */
  private final class Lists {
    final Map<ListType, SharedValue<MergedList>> merged = new EnumMap<>(ListType.class);
    final Map<Key, CachedList> own = new HashMap<>();
    final Map<Object, FirstListDeadline> deadlines = new HashMap<>();
    final SharedValue<MergedList> views = new SharedValue<>(context.owner(), kept::add);

    /** The {@link Owner#version} when the tools were last asked for. */
    long viewsVersion = -1;

    MergedList last(ListType type) {
      SharedValue<MergedList> held = merged.get(type);
      return orEmpty(held == null ? null : held.get());
    }

    void drop(Predicate<Key> unwanted) {
      for (Key key : own.keySet().stream().filter(unwanted).toList()) {
        requireNonNull(own.remove(key)).close();
        deadlines.remove(key.server);
        memory.add(-BYTES_PER_OWN_LIST);
      }
    }

    void dropAll() {
      drop(any -> true);
      merged.values().forEach(SharedValue::close);
      merged.clear();
    }

    void close() {
      dropAll();
      views.close();
    }
  }

  /** {@code kept} counts what cannot be fetched again, and ends the owner if it is shed. */
  ListCache(
      Context context, Limits limits, ServerRoutes routes, MemoryReservation kept, Owner owner) {
    this.context = context;
    this.limits = limits;
    this.routes = routes;
    this.kept = kept;
    this.owner = owner;
    this.memory = MemoryReservation.forCache(context, limits, this::shed);
  }

  /** Tells whether the sender of {@code cause} can show the views of MCP Apps. */
  boolean showsViews(RpcMessage cause) {
    return McpCapabilities.hasApps(ShallowObject.of(owner.profile(cause).capabilities()));
  }

  /** Returns the last list, without asking. A server that failed still has its keys in it. */
  MergedList last(ListType type, RpcMessage cause) {
    return lists(owner.profile(cause)).last(type);
  }

  /** Tells whether a list has been fetched, and has not been dropped since. */
  boolean has(ListType type, RpcMessage cause) {
    return lists(owner.profile(cause)).merged.containsKey(type);
  }

  /** Returns the tools' names of each server with views that was listed, even if it has left. */
  MergedList views(RpcMessage cause) {
    return orEmpty(lists(owner.profile(cause)).views.get());
  }

  /** Tells whether a server or its tools may have changed since the tools were last fetched. */
  boolean areViewsOutdated(RpcMessage cause) {
    return lists(owner.profile(cause)).viewsVersion != owner.version();
  }

  /** Asks all servers for a list. Never fails. */
  Future<MergedList> current(ListType type, RpcMessage cause) {
    return current(type, cause, any -> true);
  }

  /** Asks the servers that have given no list yet, and those whose last one is {@code doubted}. */
  Future<MergedList> current(ListType type, RpcMessage cause, Predicate<ServerList> doubted) {
    ClientProfile profile = owner.profile(cause);
    Lists lists = lists(profile);
    lists.viewsVersion = type == ListType.TOOLS ? owner.version() : lists.viewsVersion;
    List<Future<ServerList>> asked = new ArrayList<>();
    Set<Object> identities = new HashSet<>();
    for (ServerDirectory.Server server : owner.servers()) {
      ServerList last = lists.last(type).of(server.name());
      identities.add(server.identity());
      asked.add(
          last == null || last.isMissing() || doubted.test(last)
              ? ask(server, type, cause, profile)
              : Future.succeededFuture(last));
    }
    lists.drop(key -> !identities.contains(key.server));
    long awaited = (long) BYTES_PER_AWAITED_LIST * asked.size();
    kept.add(awaited);
    Promise<MergedList> merged = Promise.promise();
    ListCollector.collect(asked, limits)
        .onSuccess(
            all ->
                context.runOnContext(
                    v -> {
                      kept.add(-awaited);
                      merged.complete(keep(lists(profile), type, all));
                    }));
    return merged.future();
  }

  private Future<ServerList> ask(
      ServerDirectory.Server server, ListType type, RpcMessage cause, ClientProfile profile) {
    return server.isPersonal().compose(personal -> ask(server, personal, type, cause, profile));
  }

  private Future<ServerList> ask(
      ServerDirectory.Server server,
      boolean personal,
      ListType type,
      RpcMessage cause,
      ClientProfile profile) {
    String name = server.name();
    if (closed) {
      return Future.succeededFuture(ServerList.missing(name, type));
    } else if (personal
        || server.sharing() == Upstream.Sharing.OWN
        || owner.hasSessionWith(server)) {
      Lists lists = lists(profile);
      return lists
          .own
          .computeIfAbsent(new Key(server.identity(), type), key -> newOwnList(lists, server, type))
          .current(() -> fetch(name, type, cause));
    }
    SharedListSession shared = server.sharedLists(context);
    if (shared == null) {
      return Future.succeededFuture(ServerList.missing(name, type));
    }
    ServerList last = lists(profile).last(type).of(name);
    boolean waitedBefore = shared.isSilent() && last != null && last.isMissing();
    Future<ServerList> list = shared.list(type, profile, routes);
    if (!waitedBefore) {
      return list;
    }
    // The shared session may be a new one, which would have this client wait again.
    list.onSuccess(this::announceIfAny);
    return Future.succeededFuture(last);
  }

  private void announceIfAny(ServerList late) {
    if (!late.items.isEmpty()) {
      context.runOnContext(v -> owner.onListChanged(late.type.list));
    }
  }

  private CachedList newOwnList(Lists lists, ServerDirectory.Server server, ListType type) {
    memory.add(BYTES_PER_OWN_LIST);
    CachedList list =
        new CachedList(
            context,
            server.name(),
            type,
            lists.deadlines.computeIfAbsent(server.identity(), any -> server.newDeadline()),
            memory::add,
            () -> owner.onListChanged(type.list));
    // A page's tools must not vanish while its tab reloads.
    ServerList earlier = lists.last(type).of(server.name());
    if (server.sharing() == Upstream.Sharing.PUBLISHED
        && earlier != null
        && !earlier.items.isEmpty()) {
      list.beginWith(earlier);
    }
    return list;
  }

  private MergedList keep(Lists lists, ListType type, List<ServerList> answers) {
    MergedList before = lists.last(type);
    MergedList merged = new MergedList(answers.stream().map(one -> orKeysOf(before, one)).toList());
    if (closed) {
      return merged;
    } else if (type == ListType.TOOLS) {
      lists.views.set(withViews(orEmpty(lists.views.get()), answers));
    }
    return lists
        .merged
        .computeIfAbsent(type, absent -> new SharedValue<>(context.owner(), memory::add))
        .set(merged);
  }

  /** Keeps a server's keys when it fails, so that a failure gives no URI to another server. */
  private static ServerList orKeysOf(MergedList before, ServerList answer) {
    ServerList earlier = answer.isMissing() ? before.of(answer.server) : null;
    return earlier == null || earlier.keys.isEmpty() ? answer : earlier.withoutItems();
  }

  private static MergedList withViews(MergedList views, List<ServerList> answers) {
    Map<String, ServerList> byServer = new TreeMap<>();
    views.parts().forEach(list -> byServer.put(list.server, list));
    for (ServerList answer : answers) {
      if (!answer.keys.isEmpty()) {
        byServer.put(answer.server, answer.withoutItems());
      } else if (!answer.isMissing()) {
        byServer.remove(answer.server);
      }
    }
    return new MergedList(List.copyOf(byServer.values()));
  }

  /** Fetches a list in the client's own session, with no timeout, and fails if the server does. */
  Future<List<JsonSlice>> fetch(String server, ListType type, RpcMessage cause) {
    return new ListPaginator(server, type.key, limits)
        .all(
            params ->
                routes
                    .to(server)
                    .request(
                        RequestMeta.relatedRequest(
                            cause, ListType.REQUEST_ID, type.method, params)));
  }

  /** Drops a server's own lists, so that none of them stands in for a slow answer. */
  void forget(ServerDirectory.Server server) {
    byProfile.values().forEach(lists -> lists.drop(key -> key.server.equals(server.identity())));
  }

  private Lists lists(ClientProfile profile) {
    if (byProfile.size() > MAX_PROFILES) {
      requireNonNull(byProfile.remove(byProfile.keySet().iterator().next())).close();
    }
    return byProfile.computeIfAbsent(profile.key(), absent -> new Lists());
  }

  private static MergedList orEmpty(@Nullable MergedList list) {
    return requireNonNullElse(list, MergedList.EMPTY);
  }

  private void shed() {
    if (!closed) {
      byProfile.values().forEach(Lists::dropAll);
      memory = MemoryReservation.forCache(context, limits, this::shed);
    }
  }

  void close() {
    closed = true;
    memory.close();
    byProfile.values().forEach(Lists::close);
  }
}
