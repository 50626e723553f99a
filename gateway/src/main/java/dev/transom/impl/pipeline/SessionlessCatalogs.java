package dev.transom.impl.pipeline;

import dev.transom.impl.bridge.catalog.ServerDirectory;
import dev.transom.impl.bridge.catalog.ServerRoutes;
import dev.transom.impl.bridge.catalog.SessionlessCatalog;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.bridge.session.EndReasons;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.upstream.SessionCredentials;
import io.vertx.core.Context;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;

/**
 * The catalogs of one {@link SessionlessScope}: one for each selection of servers that its callers
 * have asked for. They share the scope's pools. When there are too many, the one that has had no
 * call for the longest time is dropped.
 */
final class SessionlessCatalogs {
  private static final int MAX_CATALOGS = 64;
  private static final int BYTES_PER_CATALOG = 2048;
  private static final int BYTES_PER_NAME = 64;
  private static final long RETRY_MILLIS = 1000;

  private final Context context;
  private final ClientSessions factory;
  private final SessionCredentials credentials;
  private final ServerRoutes routes;
  private final Predicate<ServerDirectory.Server> hasSession;
  private final Runnable onShed;
  private final Map<Set<String>, Entry> bySelection = new LinkedHashMap<>(2, 0.75f, true);

  private final class Entry {
    final Set<String> selection;

    /** Counts the catalog, and what it cannot fetch again. */
    final MemoryReservation kept;

    final SessionlessCatalog catalog;
    int openCalls;

    Entry(CallSource client) {
      Limits limits = factory.limitsOf(client.caller());
      this.selection = client.selection();
      this.kept = new MemoryReservation(context, limits, onShed);
      this.catalog =
          new SessionlessCatalog(
              context, limits, factory.directory(client, credentials), routes, kept, hasSession);
      kept.add(
          BYTES_PER_CATALOG
              + selection.stream().mapToLong(name -> BYTES_PER_NAME + 2L * name.length()).sum());
    }

    void end(RpcException reason) {
      bySelection.remove(selection);
      kept.close();
      catalog.end(reason);
    }
  }

  /**
   * @param hasSession tells whether the scope has a session with a server, or has chosen its tab
   * @param onShed ends the scope when memory has run out
   */
  SessionlessCatalogs(
      Context context,
      ClientSessions factory,
      SessionCredentials credentials,
      ServerRoutes routes,
      Predicate<ServerDirectory.Server> hasSession,
      Runnable onShed) {
    this.context = context;
    this.factory = factory;
    this.credentials = credentials;
    this.routes = routes;
    this.hasSession = hasSession;
    this.onShed = onShed;
  }

  /**
   * Returns the catalog for a call, and keeps it until that has ended. Throws if there is no room.
   */
  CallHandler handler(CallContext call) {
    Entry entry = open(call.source());
    entry.openCalls++;
    call.state().result().onSuccess(result -> entry.openCalls--);
    return entry.catalog;
  }

  private Entry open(CallSource client) {
    Entry entry = bySelection.get(client.selection());
    if (entry == null) {
      if (bySelection.size() >= MAX_CATALOGS) {
        dropOldest();
      }
      entry = new Entry(client);
      bySelection.put(entry.selection, entry);
    }
    return entry;
  }

  private void dropOldest() {
    bySelection.values().stream()
        .filter(entry -> entry.openCalls == 0)
        .findFirst()
        .orElseThrow(
            () ->
                RpcException.tooMany(
                    "The caller already has calls open with %d different ?servers=. End one first."
                        .formatted(MAX_CATALOGS),
                    RETRY_MILLIS))
        .end(EndReasons.clientLeft());
  }

  /** See {@link SessionlessCatalog#relist}. */
  void relist(String server) {
    List.copyOf(bySelection.values()).forEach(entry -> entry.catalog.relist(server));
  }

  /** Tells whether none has a list that is worth keeping. */
  boolean areUnused() {
    return bySelection.values().stream().allMatch(entry -> entry.catalog.isUnused());
  }

  void end(RpcException reason) {
    List.copyOf(bySelection.values()).forEach(entry -> entry.end(reason));
  }
}
