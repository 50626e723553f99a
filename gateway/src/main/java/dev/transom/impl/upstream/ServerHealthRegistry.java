package dev.transom.impl.upstream;

import dev.transom.impl.config.GatewayConfig;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.upstream.ServerStatus.Fault;
import dev.transom.impl.upstream.ServerStatus.State;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Tracks the health of each server. Any thread may call it: the lock is taken when a session or a
 * link begins, ends or fails, never for a call that succeeds.
 */
final class ServerHealthRegistry {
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
  }

  ServerHealthRegistry(Supplier<GatewayConfig> config, Runnable onChange) {
    this.config = config;
    this.onChange = onChange;
  }

  Health update(ServerConfig server, Consumer<Health> change) {
    Object key = server.identity();
    Health health;
    synchronized (this) {
      health = healthByServer.computeIfAbsent(key, absent -> new Health());
      change.accept(health);
      if (isObsolete(key, health)) {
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
    return health.sessions + health.starting + health.running == 0
        && !(key instanceof ServerConfig server && config.get().servers().contains(server));
  }

  synchronized ServerStatus status(ServerConfig server) {
    Health health = healthByServer.getOrDefault(server.identity(), new Health());
    Fault fault = health.starting == 0 ? health.fault : null;
    if (fault == null && server.spec() instanceof UpstreamSpec.Unsupported unsupported) {
      String cause = "The server \"" + server.name() + "\" " + unsupported.why();
      fault = new Fault(cause, cause, List.of());
    }
    State state;
    if (fault != null) {
      state = State.FAILED;
    } else if (health.sessions > 0) {
      state = health.running > 0 ? State.RUNNING : State.STARTING;
    } else {
      state = server.inputs().isEmpty() ? State.IDLE : State.NEEDS_SETUP;
    }
    return new ServerStatus(state, health.sessions, health.revision, fault);
  }
}
