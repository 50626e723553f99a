package dev.transom.gateway.servers;

import dev.transom.gateway.access.Caller;
import dev.transom.gateway.access.Gate;
import dev.transom.gateway.access.Guard;
import dev.transom.gateway.access.Origins;
import dev.transom.gateway.access.Policy;
import dev.transom.gateway.access.RateLimits;
import dev.transom.gateway.access.Seats;
import dev.transom.gateway.audit.Traffic;
import dev.transom.gateway.cluster.Cluster;
import dev.transom.gateway.config.Config;
import dev.transom.gateway.setup.Grants;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Vertx;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** What all connections share, on all event loops. */
public final class Services {
  public final Guard guard;
  public final Gate gate;
  public final Servers servers;
  public final Grants grants;
  public final Traffic traffic;
  public final Cluster cluster;
  public final Seats connections;
  public final Seats sessions;
  public final Seats publications;

  private final Supplier<Config> config;
  private final RateLimits rates;
  private volatile boolean draining;

  /** {@code config} gives the config of the moment. */
  public Services(
      Vertx vertx,
      Supplier<Config> config,
      Guard guard,
      Servers servers,
      Grants grants,
      Traffic traffic,
      Cluster cluster) {
    this.cluster = cluster;
    this.config = config;
    this.guard = guard;
    this.servers = servers;
    this.grants = grants;
    this.traffic = traffic;
    this.rates = new RateLimits(this::limits);
    if (cluster.isWanted()) {
      SharedRates.share(rates, cluster);
    }
    this.gate = new Gate(vertx, this::policy, rates);
    this.connections = new Seats("connections", () -> limits().shares().connections());
    this.sessions = new Seats("sessions", () -> limits().shares().sessions());
    this.publications = new Seats("publications", () -> limits().shares().publications());
  }

  public Limits limits() {
    return config.get().limits();
  }

  public Policy policy() {
    return config.get().policy();
  }

  public Origins pages() {
    return config.get().pages();
  }

  /** Returns a caller as the config of the moment sees it, or null if that shuts it out. */
  public @Nullable Caller review(Caller caller) {
    return caller.origin() == null || pages().allows(caller.origin())
        ? caller.under(policy())
        : null;
  }

  /** Tells whether the config of the moment gives a caller the very rights that it has. */
  public boolean isUnchanged(Caller caller) {
    Caller now = review(caller);
    return now != null && now.rights().equals(caller.rights());
  }

  /** Lets in a message if it can make a server work, or throws. Backpressure bounds the rest. */
  public void admit(Caller caller, Message message) {
    if (message.isRequest() && message.param("requestState") != null) {
      // The next round of a call that is under way.
      rates.charge(caller);
    } else if (message.isWork()) {
      admit(caller);
    }
  }

  /** Lets in something new, or throws. */
  public void admit(Caller caller) {
    if (draining) {
      throw Servers.stopping();
    }
    rates.charge(caller);
  }

  public void beginDraining() {
    draining = true;
  }

  public boolean isDraining() {
    return draining;
  }
}
