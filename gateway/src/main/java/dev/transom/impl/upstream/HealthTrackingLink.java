package dev.transom.impl.upstream;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.log.LogText;
import dev.transom.impl.transport.log.SecretRedactor;
import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.upstream.ServerHealthRegistry.Health;
import dev.transom.impl.upstream.ServerStatus.Fault;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Stands on the link to one process, remote session or tab, and tells how that is doing. */
final class HealthTrackingLink implements Link, Link.Listener {
  /** A remote server that is down or refuses the gateway fails its calls, and keeps its link. */
  private static final Set<Integer> FAULTS =
      Set.of(RpcException.UNAUTHORIZED, RpcException.FORBIDDEN, RpcException.BAD_GATEWAY);

  private final ServerHealthRegistry conditions;
  private final ServerConfig server;
  private final UpstreamLog log;
  private final Supplier<SecretRedactor> secrets;
  private final Health condition;
  private @Nullable Link link;
  private @Nullable Listener listener;
  private @Nullable IdKey greeting;
  private @Nullable RpcException refusal;
  private Stage stage = Stage.STARTING;

  private enum Stage {
    STARTING,
    RUNNING,
    OVER
  }

  /** The server is starting from now on. {@link #on} or {@link #onNoLink} must follow. */
  HealthTrackingLink(
      ServerHealthRegistry conditions,
      ServerConfig server,
      UpstreamLog log,
      Supplier<SecretRedactor> secrets) {
    this.conditions = conditions;
    this.server = server;
    this.log = log;
    this.secrets = secrets;
    this.condition = conditions.update(server, now -> now.starting++);
  }

  Link on(Link opened) {
    link = opened;
    return this;
  }

  /** A start that the gateway itself has refused says nothing of the server. */
  void onNoLink(Throwable cause) {
    end(
        cause instanceof RpcException failure && failure.code() == RpcException.BAD_GATEWAY
            ? fault(failure.getMessage(), "")
            : null);
  }

  @Override
  public void open(Listener opener) {
    listener = opener;
    requireNonNull(link).open(this);
  }

  @Override
  public void send(RpcMessage message) {
    if (message.is(RpcMessage.INITIALIZE) || message.is(McpRevision.DISCOVER)) {
      greeting = IdKey.of(message.id().copy());
    }
    requireNonNull(link).send(message);
  }

  @Override
  public void onMessage(RpcMessage message) {
    if (message.isResponse() && stage != Stage.OVER) {
      judge(message);
    }
    requireNonNull(listener).onMessage(message);
  }

  private void judge(RpcMessage response) {
    RpcException failure = response.failure();
    boolean greets = greeting != null && greeting.equals(IdKey.of(response.id()));
    if (greets) {
      greeting = null;
    }
    if (failure == null) {
      if (greets || stage == Stage.STARTING || condition.fault != null) {
        answered(greets ? McpRevision.spokenIn(response) : null);
      }
    } else if (FAULTS.contains(failure.code()) && failure.blamesUpstream()) {
      moveTo(Stage.RUNNING, fault(failure.getMessage(), ""));
    } else if (greets && refusal == null) {
      refusal = failure;
    }
  }

  private void answered(@Nullable String revision) {
    moveTo(Stage.RUNNING, null);
    conditions.update(
        server,
        now -> {
          now.fault = null;
          // A server answers an older client in that client's revision.
          if (revision != null && (now.revision == null || revision.compareTo(now.revision) > 0)) {
            now.revision = revision;
          }
        });
  }

  @Override
  public void close(RpcException reason) {
    if (stage == Stage.STARTING && reason.code() == RpcException.TIMEOUT) {
      end(fault(reason.getMessage(), ""));
    } else if (stage == Stage.STARTING
        && refusal != null
        && reason.code() != RpcException.UNAVAILABLE) {
      end(
          fault(
              "The server \"" + server.name() + "\" refused to initialize.", refusal.getMessage()));
    } else {
      end(null);
    }
    requireNonNull(link).close(reason);
  }

  @Override
  public void onClose(RpcException reason) {
    end(reason.blamesUpstream() ? fault(reason.getMessage(), "") : null);
    requireNonNull(listener).onClose(reason);
  }

  /** A tab that fails is withdrawn, and another tab of that name is none the worse for it. */
  private @Nullable Fault fault(String cause, String serversWords) {
    if (server.spec() instanceof UpstreamSpec.Published) {
      return null;
    }
    SecretRedactor hidden = secrets.get();
    return new Fault(
        LogText.sanitize(cause),
        LogText.sanitize((cause + " " + hidden.redact(serversWords)).strip()),
        log.lastLines().stream().map(line -> LogText.sanitize(hidden.redact(line))).toList());
  }

  private void end(@Nullable Fault fault) {
    moveTo(Stage.OVER, fault);
  }

  private void moveTo(Stage next, @Nullable Fault fault) {
    Stage before = stage;
    if (before == Stage.OVER) {
      return;
    }
    stage = next;
    conditions.update(
        server,
        now -> {
          now.starting -= before == Stage.STARTING ? 1 : 0;
          now.running += (next == Stage.RUNNING ? 1 : 0) - (before == Stage.RUNNING ? 1 : 0);
          if (fault != null) {
            now.fault = fault;
          }
        });
  }

  @Override
  public void onDrain() {
    requireNonNull(listener).onDrain();
  }

  @Override
  public boolean writeQueueFull() {
    return requireNonNull(link).writeQueueFull();
  }

  @Override
  public void setPaused(boolean paused) {
    requireNonNull(link).setPaused(paused);
  }
}
