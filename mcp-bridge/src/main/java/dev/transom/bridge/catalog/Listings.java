package dev.transom.bridge.catalog;

import dev.transom.bridge.revision.Envelope;
import dev.transom.bridge.session.Callee;
import dev.transom.bridge.session.Pager;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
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
final class Listings {
  private static final Duration PATIENCE = Duration.ofSeconds(4);
  private static final int MOST_KEPT = 1024;

  private final Context context;
  private final Limits limits;
  private final Function<String, Callee> servers;
  private final Consumer<String> onChange;
  private final Map<Key, Listing> listings = new LinkedHashMap<>(16, 0.75f, true);
  private long requests;

  /** What a server lists may depend on what its client can do. */
  private record Key(String server, Kind kind, JsonText capabilities) {}

  private static final class Listing {
    final ServerLog log;
    List<JsonText> last = List.of();

    /** From the last list that came, so that a failure gives no URI to another server. */
    Claims claims = Claims.NONE;

    boolean hasAnswered;
    long askedAt;
    boolean slow;

    Listing(String server) {
      log = new ServerLog(server, List.of());
    }
  }

  /** {@code onChange} takes one of {@link Message#LISTS}. */
  Listings(
      Context context, Limits limits, Function<String, Callee> servers, Consumer<String> onChange) {
    this.context = context;
    this.limits = limits;
    this.servers = servers;
    this.onChange = onChange;
  }

  /** Returns the last list, without asking. */
  List<JsonText> last(String server, Kind kind, Message cause) {
    return listing(server, kind, cause).last;
  }

  Claims claims(String server, Kind kind, Message cause) {
    return listing(server, kind, cause).claims;
  }

  /** Tells whether a server has claims, or has yet to say that it has none. */
  boolean mayClaim(String server, Kind kind, Message cause) {
    Listing listing = listing(server, kind, cause);
    return !listing.hasAnswered || !listing.claims.listed().isEmpty();
  }

  /** Returns the servers that have listed a claim, with those that have left since. */
  List<String> claimants(Kind kind, String claim, Message cause) {
    JsonText capabilities = Envelope.of(cause).capabilities();
    return listings.entrySet().stream()
        .filter(one -> one.getKey().kind == kind && one.getKey().capabilities.equals(capabilities))
        .filter(one -> one.getValue().claims.listed().contains(claim))
        .map(one -> one.getKey().server)
        .sorted()
        .toList();
  }

  /** Never fails, and never takes long. A server that is known to be slow is not waited for. */
  Future<List<JsonText>> current(String server, Kind kind, Message cause) {
    Listing listing = listing(server, kind, cause);
    Promise<List<JsonText>> given = Promise.promise();
    long now = System.nanoTime();
    if (listing.slow) {
      given.complete(listing.last);
      if (now - listing.askedAt < PATIENCE.toNanos()) {
        return given.future();
      }
    }
    listing.askedAt = now;
    long timer =
        context
            .owner()
            .setTimer(PATIENCE.toMillis(), id -> listing.slow |= given.tryComplete(listing.last));
    fetch(server, kind, cause)
        .onSuccess(items -> listing.claims = Claims.of(kind, items))
        .otherwise(
            failure -> {
              listing.log.warn(
                  "is left out of the merged "
                      + kind.method
                      + ". "
                      + Failure.of(failure).getMessage());
              return List.of();
            })
        .onSuccess(
            items -> {
              context.owner().cancelTimer(timer);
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
  Future<List<JsonText>> fetch(String server, Kind kind, Message cause) {
    return Future.succeededFuture(server)
        .map(servers)
        .compose(
            callee ->
                new Pager(server, kind.key, limits)
                    .all(
                        params ->
                            callee.ask(
                                Envelope.alongside(
                                    cause,
                                    JsonText.quote("transom-list-" + ++requests),
                                    kind.method,
                                    params))))
        .map(
            items ->
                items.stream().flatMap(item -> Stream.ofNullable(Items.fit(kind, item))).toList());
  }

  private Listing listing(String server, Kind kind, Message cause) {
    if (listings.size() > MOST_KEPT) {
      listings.remove(listings.keySet().iterator().next());
    }
    return listings.computeIfAbsent(
        new Key(server, kind, Envelope.of(cause).capabilities().copy()),
        key -> new Listing(server));
  }
}
