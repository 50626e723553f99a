package dev.transom.impl.bridge.catalog;

import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.bridge.session.ListPaginator;
import dev.transom.impl.transport.flow.Clock;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Function;

/**
 * Caches the servers' lists, with every page. A server that fails has an empty list. One that is
 * slow is represented by its last list, and if that proves wrong, the change is announced.
 */
final class ListCache {
  private static final Duration LIST_TIMEOUT = Duration.ofSeconds(4);
  private static final int MAX_ENTRIES = 1024;

  private final Clock clock;
  private final Limits limits;
  private final Function<String, CallHandler> servers;
  private final Consumer<String> onChange;
  private final Map<Key, CachedList> cache = new LinkedHashMap<>(16, 0.75f, true);
  private long requestCount;

  /** Identifies a list. What a server lists may depend on its client's capabilities. */
  private record Key(String server, ListType type, JsonSlice capabilities) {}

  private static final class CachedList {
    final UpstreamLog log;
    List<JsonSlice> last = List.of();

    /** Indexes the last list that came, so that a failure gives no URI to another server. */
    UriIndex index = UriIndex.NONE;

    boolean hasAnswered;
    long requestedAt;
    boolean slow;

    CachedList(String server) {
      log = new UpstreamLog(server, List.of());
    }
  }

  /** {@code onChange} takes one of {@link RpcMessage#LISTS}. */
  ListCache(
      Context context,
      Limits limits,
      Function<String, CallHandler> servers,
      Consumer<String> onChange) {
    this.clock = Clock.of(context.owner());
    this.limits = limits;
    this.servers = servers;
    this.onChange = onChange;
  }

  /** Returns the last list, without asking. */
  List<JsonSlice> last(String server, ListType type, RpcMessage cause) {
    return cached(server, type, cause).last;
  }

  UriIndex index(String server, ListType type, RpcMessage cause) {
    return cached(server, type, cause).index;
  }

  /** Tells whether a server's index has entries, or the server has not answered yet. */
  boolean mayHaveEntries(String server, ListType type, RpcMessage cause) {
    CachedList cached = cached(server, type, cause);
    return !cached.hasAnswered || !cached.index.listed().isEmpty();
  }

  /** Returns the servers whose index has a name, including those that have left since. */
  List<String> serversListing(ListType type, String name, RpcMessage cause) {
    JsonSlice capabilities = RequestMeta.of(cause).capabilities();
    return cache.entrySet().stream()
        .filter(
            entry ->
                entry.getKey().type == type && entry.getKey().capabilities.equals(capabilities))
        .filter(entry -> entry.getValue().index.listed().contains(name))
        .map(entry -> entry.getKey().server)
        .sorted()
        .toList();
  }

  /** Returns a new list, or the last one if the server is slow. Never fails. */
  Future<List<JsonSlice>> current(String server, ListType type, RpcMessage cause) {
    CachedList cached = cached(server, type, cause);
    Promise<List<JsonSlice>> result = Promise.promise();
    long now = clock.now();
    if (cached.slow) {
      result.complete(cached.last);
      if (now - cached.requestedAt < LIST_TIMEOUT.toNanos()) {
        return result.future();
      }
    }
    cached.requestedAt = now;
    long timer = clock.runAfter(LIST_TIMEOUT, () -> cached.slow |= result.tryComplete(cached.last));
    fetch(server, type, cause)
        .onSuccess(items -> cached.index = UriIndex.of(type, items))
        .otherwise(
            failure -> {
              String why = RpcException.of(failure).getMessage();
              cached.log.warn("is left out of the merged " + type.method + ". " + why);
              return List.of();
            })
        .onSuccess(
            items -> {
              clock.cancel(timer);
              // A request that was lost must not take back what a later one has brought.
              boolean stale =
                  cached.requestedAt != now && !cached.slow && result.future().isComplete();
              boolean changed = !stale && !items.equals(cached.last);
              cached.last = stale ? cached.last : items;
              cached.slow = false;
              cached.hasAnswered = true;
              if (!result.tryComplete(items) && changed) {
                onChange.accept(type.list);
              }
            });
    return result.future();
  }

  /** Fetches a list with no timeout of its own, and fails if the server does. */
  Future<List<JsonSlice>> fetch(String server, ListType type, RpcMessage cause) {
    ListPaginator paginator = new ListPaginator(server, type.key, limits);
    return paginator
        .all(params -> servers.apply(server).request(page(type, params, cause)))
        .map(items -> ListItemSanitizer.sanitize(type, items));
  }

  private RpcMessage page(ListType type, ShallowObject params, RpcMessage cause) {
    JsonSlice id = JsonSlice.quote("transom-list-" + ++requestCount);
    return RequestMeta.relatedRequest(cause, id, type.method, params);
  }

  private CachedList cached(String server, ListType type, RpcMessage cause) {
    if (cache.size() > MAX_ENTRIES) {
      cache.remove(cache.keySet().iterator().next());
    }
    return cache.computeIfAbsent(
        new Key(server, type, RequestMeta.of(cause).capabilities().copy()),
        key -> new CachedList(server));
  }
}
