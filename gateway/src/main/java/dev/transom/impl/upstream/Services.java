package dev.transom.impl.upstream;

import dev.transom.impl.auth.AuthConfig;
import dev.transom.impl.auth.Authenticator;
import dev.transom.impl.auth.Caller;
import dev.transom.impl.auth.ConcurrencyLimiter;
import dev.transom.impl.auth.HostOriginValidator;
import dev.transom.impl.auth.OriginAllowlist;
import dev.transom.impl.auth.RateLimiter;
import dev.transom.impl.cluster.Cluster;
import dev.transom.impl.config.GatewayConfig;
import dev.transom.impl.setup.GrantCodec;
import dev.transom.impl.telemetry.CallRecorder;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Vertx;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** What all connections share, on all event loops. */
public final class Services {
  public final HostOriginValidator guard;
  public final Authenticator gate;
  public final ServerRegistry servers;
  public final GrantCodec grants;
  public final CallRecorder traffic;
  public final Cluster cluster;
  public final ConcurrencyLimiter connections;
  public final ConcurrencyLimiter sessions;
  public final ConcurrencyLimiter publications;

  private final Supplier<GatewayConfig> config;
  private final RateLimiter rates;
  private volatile boolean draining;

  /** {@code config} gives the config of the moment. */
  public Services(
      Vertx vertx,
      Supplier<GatewayConfig> config,
      HostOriginValidator guard,
      ServerRegistry servers,
      GrantCodec grants,
      CallRecorder traffic,
      Cluster cluster) {
    this.cluster = cluster;
    this.config = config;
    this.guard = guard;
    this.servers = servers;
    this.grants = grants;
    this.traffic = traffic;
    this.rates = new RateLimiter(() -> config.get().quotas());
    if (cluster.isEnabled()) {
      RateLimitReplicator.share(rates, cluster);
    }
    this.gate = new Authenticator(vertx, this::policy, rates);
    this.connections =
        new ConcurrencyLimiter("connections", () -> config.get().quotas().connections());
    this.sessions = new ConcurrencyLimiter("sessions", () -> config.get().quotas().sessions());
    this.publications =
        new ConcurrencyLimiter("publications", () -> config.get().quotas().publications());
  }

  public Limits limits() {
    return config.get().limits();
  }

  public AuthConfig policy() {
    return config.get().auth();
  }

  public OriginAllowlist pages() {
    return config.get().allowedOrigins();
  }

  /** Returns a caller as the config of the moment sees it, or null if that shuts it out. */
  public @Nullable Caller review(Caller caller) {
    return caller.origin() == null || pages().allows(caller.origin())
        ? caller.reevaluate(policy())
        : null;
  }

  /** Tells whether the config of the moment gives a caller the very rights that it has. */
  public boolean isUnchanged(Caller caller) {
    Caller now = review(caller);
    return now != null && now.permissions().equals(caller.permissions());
  }

  /** Lets in a message if it can make a server work, or throws. Backpressure bounds the rest. */
  public void admit(Caller caller, RpcMessage message) {
    if (message.isRequest() && message.param("requestState") != null) {
      // The next round of a call that is under way.
      rates.acquire(caller);
    } else if (message.isCall()) {
      admit(caller);
    }
  }

  /** Lets in something new, or throws. */
  public void admit(Caller caller) {
    if (draining) {
      throw ServerRegistry.stopping();
    }
    rates.acquire(caller);
  }

  public void beginDraining() {
    draining = true;
  }

  public boolean isDraining() {
    return draining;
  }
}
