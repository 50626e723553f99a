package dev.transom.impl.bridge.catalog;

import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.bridge.session.ListPaginator;
import dev.transom.impl.transport.flow.Clock;
import dev.transom.impl.transport.json.JsonSlice;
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
import java.util.stream.Stream;

/**
 * The servers' lists, with every page. A server that fails has an empty list. One that is slow is
 * represented by its last list, and if that proves wrong, the change is announced.
 */
final class ListCache {
  private static final Duration PATIENCE = Duration.ofSeconds(4);
  private static final int MOST_KEPT = 1024;

  private final Clock clock;
  private final Limits limits;
  private final Function<String, CallHandler> servers;
  private final Consumer<String> onChange;
  private final Map<Key, Listing> listings = new LinkedHashMap<>(16, 0.75f, true);
  private long requests;

  /** What a server lists may depend on what its client can do. */
  private record Key(String server, ListType kind, JsonSlice capabilities) {}

  private static final class Listing {
    final UpstreamLog log;
    List<JsonSlice> last = List.of();

    /** From the last list that came, so that a failure gives no URI to another server. */
    UriIndex claims = UriIndex.NONE;

    boolean hasAnswered;
    long askedAt;
    boolean slow;

    Listing(String server) {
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
  List<JsonSlice> last(String server, ListType kind, RpcMessage cause) {
    return listing(server, kind, cause).last;
  }

  UriIndex claims(String server, ListType kind, RpcMessage cause) {
    return listing(server, kind, cause).claims;
  }

  /** Tells whether a server has claims, or has yet to say that it has none. */
  boolean mayClaim(String server, ListType kind, RpcMessage cause) {
    Listing listing = listing(server, kind, cause);
    return !listing.hasAnswered || !listing.claims.listed().isEmpty();
  }

  /** Returns the servers that have listed a claim, with those that have left since. */
  List<String> claimants(ListType kind, String claim, RpcMessage cause) {
    JsonSlice capabilities = RequestMeta.of(cause).capabilities();
    return listings.entrySet().stream()
        .filter(one -> one.getKey().kind == kind && one.getKey().capabilities.equals(capabilities))
        .filter(one -> one.getValue().claims.listed().contains(claim))
        .map(one -> one.getKey().server)
        .sorted()
        .toList();
  }

  /** Never fails, and never takes long. A server that is known to be slow is not waited for. */
  Future<List<JsonSlice>> current(String server, ListType kind, RpcMessage cause) {
    Listing listing = listing(server, kind, cause);
    Promise<List<JsonSlice>> given = Promise.promise();
    long now = clock.now();
    if (listing.slow) {
      given.complete(listing.last);
      if (now - listing.askedAt < PATIENCE.toNanos()) {
        return given.future();
      }
    }
    listing.askedAt = now;
    long timer = clock.runAfter(PATIENCE, () -> listing.slow |= given.tryComplete(listing.last));
    fetch(server, kind, cause)
        .onSuccess(items -> listing.claims = UriIndex.of(kind, items))
        .otherwise(
            failure -> {
              listing.log.warn(
                  "is left out of the merged "
                      + kind.method
                      + ". "
                      + RpcException.of(failure).getMessage());
              return List.of();
            })
        .onSuccess(
            items -> {
              clock.cancel(timer);
              // A request that was lost must not take back what a later one has brought.
              boolean stale =
                  listing.askedAt != now && !listing.slow && given.future().isComplete();
              boolean changed = !stale && !items.equals(listing.last);
              listing.last = stale ? listing.last : items;
              listing.slow = false;
              listing.hasAnswered = true;
              if (!given.tryComplete(items) && changed) {
                onChange.accept(kind.list);
              }
            });
    return given.future();
  }

  /** Waits for the server, and fails with it. */
  Future<List<JsonSlice>> fetch(String server, ListType kind, RpcMessage cause) {
    return Future.succeededFuture(server)
        .map(servers)
        .compose(
            callee ->
                new ListPaginator(server, kind.key, limits)
                    .all(
                        params ->
                            callee.request(
                                RequestMeta.relatedRequest(
                                    cause,
                                    JsonSlice.quote("transom-list-" + ++requests),
                                    kind.method,
                                    params))))
        .map(
            items ->
                items.stream()
                    .flatMap(item -> Stream.ofNullable(ListItemSanitizer.fit(kind, item)))
                    .toList());
  }

  private Listing listing(String server, ListType kind, RpcMessage cause) {
    if (listings.size() > MOST_KEPT) {
      listings.remove(listings.keySet().iterator().next());
    }
    return listings.computeIfAbsent(
        new Key(server, kind, RequestMeta.of(cause).capabilities().copy()),
        key -> new Listing(server));
  }
}
