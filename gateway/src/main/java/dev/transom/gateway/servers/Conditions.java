package dev.transom.gateway.servers;

import dev.transom.gateway.config.Config;
import dev.transom.gateway.config.Launch;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.gateway.servers.Status.Fault;
import dev.transom.gateway.servers.Status.State;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * What is known of how each server is doing. For any thread: the lock is taken when a session or a
 * link begins, ends or fails, never for a call that goes well.
 */
final class Conditions {
  private final Supplier<Config> config;
  private final Runnable onChange;
  private final Map<Object, Condition> all = new HashMap<>();

  /** The tabs that publish one name, one after another, are one server. */
  private record Publisher(String name, String principal, String origin) {}

  /** It is changed only in {@link #update}. */
  static final class Condition {
    int sessions;

    /** The links that have had no good answer yet, and the others. */
    int starting;

    int running;
    @Nullable String revision;
    volatile @Nullable Fault fault;
  }

  Conditions(Supplier<Config> config, Runnable onChange) {
    this.config = config;
    this.onChange = onChange;
  }

  private static Object key(ServerConfig server) {
    return server.launch() instanceof Launch.Published published
        ? new Publisher(server.name(), published.offer().principal(), published.offer().origin())
        : server;
  }

  Condition update(ServerConfig server, Consumer<Condition> change) {
    Object key = key(server);
    Condition condition;
    synchronized (this) {
      condition = all.computeIfAbsent(key, absent -> new Condition());
      change.accept(condition);
      if (isOver(key, condition)) {
        all.remove(key);
      }
    }
    onChange.run();
    return condition;
  }

  synchronized void forgetOutdated() {
    all.entrySet().removeIf(entry -> isOver(entry.getKey(), entry.getValue()));
  }

  private boolean isOver(Object key, Condition condition) {
    return condition.sessions + condition.starting + condition.running == 0
        && !(key instanceof ServerConfig server && config.get().servers().contains(server));
  }

  synchronized Status status(ServerConfig server) {
    Condition now = all.getOrDefault(key(server), new Condition());
    Fault fault = now.starting == 0 ? now.fault : null;
    if (fault == null && server.launch() instanceof Launch.Unsupported unsupported) {
      String cause = "The server \"" + server.name() + "\" " + unsupported.why();
      fault = new Fault(cause, cause, List.of());
    }
    State state;
    if (fault != null) {
      state = State.FAILED;
    } else if (now.sessions > 0) {
      state = now.running > 0 ? State.RUNNING : State.STARTING;
    } else {
      state = server.inputs().isEmpty() ? State.IDLE : State.NEEDS_SETUP;
    }
    return new Status(state, now.sessions, now.revision, fault);
  }
}
