package dev.transom.impl.upstream;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.auth.Principal;
import dev.transom.impl.bridge.catalog.ServerChanges;
import dev.transom.impl.bridge.publication.PublicationRegistry;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.transport.flow.Clock;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Tells the catalogs of changes to their servers, and of none to a server that their caller may not
 * use. For any thread.
 *
 * <p>A page comes and goes with all its names. So changes are collected until none has come for a
 * moment, and are then judged once for all the catalogs whose callers have equal rights.
 */
final class CatalogWatchers implements ServerRegistry.Listener {
  private static final Duration QUIET = Duration.ofMillis(100);
  private static final Duration MAX_DELAY = Duration.ofSeconds(1);

  private final Vertx vertx;
  private final ServerRegistry servers;
  private final Map<Rights, Group> groups = new HashMap<>();

  /** The changes that have yet to be told, each with the count of all changes up to it. */
  private Map<Event, Long> pending = new LinkedHashMap<>();

  private long eventCount;
  private long firstEventAt;
  private long lastEventAt;

  /** All that decides which servers a caller may use. */
  private record Rights(
      Principal principal, @Nullable String origin, @Nullable String onlyServer) {}

  private record Group(Caller caller, Set<Watcher> watchers) {}

  /** A server that has come or gone, or else one of its lists that has changed. */
  private record Event(ServerConfig server, @Nullable String list) {}

  /** A change that is about to be told, and whether its server has gone by now. */
  private record Due(Event event, long number, boolean gone) {
    void addTo(ServerChanges changes) {
      Set<String> names =
          gone
              ? changes.removed()
              : event.list == null
                  ? changes.replaced()
                  : changes.changedLists().computeIfAbsent(event.list, list -> new HashSet<>());
      names.add(event.server.name());
    }
  }

  private static final class Watcher {
    final Context context;
    final Consumer<ServerChanges> listener;

    /** How many changes there had been when it began. It is not told of those. */
    final long since;

    volatile boolean stopped;

    Watcher(Context context, Consumer<ServerChanges> listener, long since) {
      this.context = context;
      this.listener = listener;
      this.since = since;
    }
  }

  CatalogWatchers(Vertx vertx, ServerRegistry servers) {
    this.vertx = vertx;
    this.servers = servers;
  }

  /** Returns what stops the watcher. That runs {@code onLast} if no other has the same rights. */
  synchronized Runnable add(
      Caller caller, Context context, Consumer<ServerChanges> listener, Runnable onLast) {
    Rights rights =
        new Rights(caller.authentication().principal(), caller.origin(), caller.onlyServer());
    Watcher watcher = new Watcher(context, listener, eventCount);
    groups
        .computeIfAbsent(rights, absent -> new Group(caller, ConcurrentHashMap.newKeySet(1)))
        .watchers
        .add(watcher);
    return () -> {
      if (remove(rights, watcher)) {
        onLast.run();
      }
    };
  }

  private synchronized boolean remove(Rights rights, Watcher watcher) {
    watcher.stopped = true;
    return groups.computeIfPresent(
            rights,
            (key, group) ->
                group.watchers.remove(watcher) && group.watchers.isEmpty() ? null : group)
        == null;
  }

  synchronized long eventCount() {
    return eventCount;
  }

  /** Returns one caller for each set of rights that has a catalog. */
  List<Caller> callers() {
    return groups().stream().map(Group::caller).toList();
  }

  private synchronized List<Group> groups() {
    return List.copyOf(groups.values());
  }

  @Override
  public void onPublicationChanged(PublicationRegistry.Offer offer) {
    collect(new Event(ServerRegistry.published(offer), null));
  }

  void onListChanged(ServerConfig server, String list) {
    collect(new Event(server, list));
  }

  private synchronized void collect(Event event) {
    if (groups.isEmpty()) {
      return;
    }
    Clock clock = Clock.of(vertx);
    lastEventAt = clock.now();
    if (pending.isEmpty()) {
      firstEventAt = lastEventAt;
      clock.runAfter(QUIET, () -> announce(takeIfDue(clock)));
    }
    pending.put(event, ++eventCount);
  }

  private synchronized Map<Event, Long> takeIfDue(Clock clock) {
    long left =
        Math.min(
            lastEventAt - clock.now() + QUIET.toNanos(),
            firstEventAt - clock.now() + MAX_DELAY.toNanos());
    if (left > 0) {
      clock.runAfter(Duration.ofNanos(left), () -> announce(takeIfDue(clock)));
      return Map.of();
    }
    Map<Event, Long> due = pending;
    pending = new LinkedHashMap<>();
    return due;
  }

  /** Takes the lock of the publications, and so must not hold this one. */
  private void announce(Map<Event, Long> events) {
    ConfiguredServers now = servers.index();
    List<Due> due = new ArrayList<>();
    events.forEach(
        (event, number) -> {
          String name = event.server.name();
          if (!(event.server.spec() instanceof UpstreamSpec.Published published)) {
            due.add(new Due(event, number, false));
          } else if (!now.byName().containsKey(name)) {
            due.add(
                new Due(
                    event,
                    number,
                    servers.publications.find(name, published.offer().principal()) == null));
          }
        });
    for (Group group : due.isEmpty() ? List.<Group>of() : groups()) {
      ServerChanges changes = new ServerChanges();
      long latest = 0;
      for (Due one : due) {
        if (ServerAuthorizer.allows(one.event.server, group.caller, now.config())) {
          one.addTo(changes);
          latest = Math.max(latest, one.number);
        }
      }
      tell(group, changes, latest);
    }
  }

  /** Tells at once, as a reload is one change already, and ends the sessions that it outdates. */
  @Override
  public void onConfigChanged(ConfiguredServers before) {
    synchronized (this) {
      eventCount++;
    }
    ConfiguredServers now = servers.index();
    Set<String> names = new HashSet<>(before.byName().keySet());
    names.addAll(now.byName().keySet());
    for (Group group : groups()) {
      ServerChanges changes = new ServerChanges();
      for (String name : names) {
        ServerConfig usable = usable(name, group.caller, now);
        if (!Objects.equals(usable, usable(name, group.caller, before))) {
          (usable == null ? changes.removed() : changes.replaced()).add(name);
        }
      }
      tell(group, changes, Long.MAX_VALUE);
    }
  }

  private @Nullable ServerConfig usable(String name, Caller caller, ConfiguredServers among) {
    ServerConfig server = servers.find(name, caller.principal(), among);
    return server != null && ServerAuthorizer.allows(server, caller, among.config())
        ? server
        : null;
  }

  private static void tell(Group group, ServerChanges changes, long latest) {
    for (Watcher watcher : changes.isEmpty() ? Set.<Watcher>of() : group.watchers) {
      if (watcher.since < latest) {
        watcher.context.runOnContext(
            v -> {
              if (!watcher.stopped) {
                watcher.listener.accept(changes);
              }
            });
      }
    }
  }
}
