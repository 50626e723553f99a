package dev.transom.impl.upstream;

import dev.transom.impl.config.GatewayConfig;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.upstream.ServerStatus.Fault;
import dev.transom.impl.upstream.ServerStatus.State;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Tracks the health of each server. Any thread may call it: the lock is taken when a session or a
 * link begins, ends or fails, never for a call that succeeds.
 *
 * <p>What runs on a person's own credential is counted apart, as its faults may be that
 * credential's. Others see such sessions only while they work.
 */
final class ServerHealthRegistry {
  /** For how many people a server keeps a fault after their sessions have ended. */
  private static final int MAX_PEOPLE = 1000;

  private final Supplier<GatewayConfig> config;
  private final Runnable onChange;
  private final Map<Object, Health> healthByServer = new HashMap<>();

  /** The counters of one server. They change only in {@link #update}. */
  static final class Health {
    int sessions;

    /** The links that have had no successful response yet. The others are {@link #running}. */
    int starting;

    int running;
    @Nullable String revision;
    volatile @Nullable Fault fault;

    /** The counters of each principal that uses a credential of its own. */
    private final Map<String, Health> people = new HashMap<>(0);

    private boolean isUnused() {
      return sessions + starting + running == 0
          && people.values().stream().allMatch(Health::isUnused);
    }
  }

  ServerHealthRegistry(Supplier<GatewayConfig> config, Runnable onChange) {
    this.config = config;
    this.onChange = onChange;
  }

  Health update(ServerConfig server, Consumer<Health> change) {
    return update(server, null, change);
  }

  /** Changes the counters of a principal's own credential, or the common ones if it is null. */
  Health update(ServerConfig server, @Nullable String person, Consumer<Health> change) {
    Object key = server.identity();
    Health health;
    synchronized (this) {
      Health common = healthByServer.computeIfAbsent(key, absent -> new Health());
      health =
          person == null ? common : common.people.computeIfAbsent(person, absent -> new Health());
      change.accept(health);
      if (person != null
          && health.isUnused()
          && (health.fault == null || common.people.size() > MAX_PEOPLE)) {
        common.people.remove(person);
      }
      if (isObsolete(key, common)) {
        healthByServer.remove(key);
      }
    }
    onChange.run();
    return health;
  }

  synchronized void forgetOutdated() {
    healthByServer.entrySet().removeIf(entry -> isObsolete(entry.getKey(), entry.getValue()));
  }

  private boolean isObsolete(Object key, Health health) {
    return !(key instanceof ServerConfig server && config.get().servers().contains(server))
        && health.isUnused();
  }

  /** Returns the status with all sessions, and with no fault of anyone's own credential. */
  synchronized ServerStatus status(ServerConfig server) {
    Health common = healthByServer.getOrDefault(server.identity(), new Health());
    return status(server, common, common.people.values(), faultOf(common));
  }

  /** Returns the status that a principal sees. */
  synchronized ServerStatus status(ServerConfig server, String principal) {
    Health common = healthByServer.getOrDefault(server.identity(), new Health());
    Health own = common.people.get(principal);
    List<Health> seen =
        common.people.values().stream()
            .filter(one -> one == own || (one.running > 0 && one.fault == null))
            .toList();
    return status(server, common, seen, faultOf(own == null ? common : own));
  }

  private static @Nullable Fault faultOf(Health health) {
    return health.starting == 0 ? health.fault : null;
  }

  private static ServerStatus status(
      ServerConfig server, Health common, Collection<Health> people, @Nullable Fault found) {
    int sessions = common.sessions + people.stream().mapToInt(one -> one.sessions).sum();
    boolean runs = common.running > 0 || people.stream().anyMatch(one -> one.running > 0);
    Fault fault = found;
    if (fault == null && server.spec() instanceof UpstreamSpec.Unsupported unsupported) {
      String cause = "The server \"" + server.name() + "\" " + unsupported.why();
      fault = new Fault(cause, cause, List.of());
    }
    State state;
    if (fault != null) {
      state = State.FAILED;
    } else if (sessions > 0) {
      state = runs ? State.RUNNING : State.STARTING;
    } else {
      state = server.inputs().isEmpty() ? State.IDLE : State.NEEDS_SETUP;
    }
    return new ServerStatus(state, sessions, common.revision, fault);
  }
}
