package dev.transom.impl.endpoint.sockjs;

import dev.transom.impl.auth.Authentication;
import dev.transom.impl.auth.Authenticator;
import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Vertx;
import java.time.Duration;
import java.time.Instant;
import java.util.Collections;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Whether a socket's client is known, and for how long.
 *
 * <p>A client whose token is missing or has expired can begin nothing, and has a few seconds and a
 * few tries to show one. The first token fixes the principal.
 */
final class BusAuthState {
  private static final Duration PATIENCE = Duration.ofSeconds(10);
  private static final Duration NOTICE = Duration.ofSeconds(30);
  private static final Duration FAR = Duration.ofDays(1);
  private static final int MOST_REFUSALS = 64;

  private final Runnable askForRenewal;
  private final Consumer<RpcException> turnAway;
  private final DeadlineTimer alarm;
  private Authentication pass = Authentication.NONE;
  private @Nullable String accepted;
  private Instant deadline = Instant.MAX;
  private int refusals;

  BusAuthState(Vertx vertx, Runnable askForRenewal, Consumer<RpcException> turnAway) {
    this.askForRenewal = askForRenewal;
    this.turnAway = turnAway;
    this.alarm = new DeadlineTimer(vertx, this::ring);
  }

  void expectToken() {
    deadline = Instant.now().plus(PATIENCE);
    alarm.fireWithin(PATIENCE);
  }

  /** Tells whether a frame with this header may pass with no further check. */
  boolean holdsFor(@Nullable String authorization) {
    return !pass.hasExpired()
        && (authorization == null || authorization.equals(accepted) || accepted == null);
  }

  /** For a header that does not hold: tells whether that is only because its token has expired. */
  boolean awaitsRenewalOf(@Nullable String authorization) {
    return accepted != null && (authorization == null || authorization.equals(accepted));
  }

  /** Says what a client that sent no token lacks. */
  RpcException whatIsMissing() {
    return accepted == null ? Authenticator.missingToken() : Authenticator.expiredToken();
  }

  /** Takes the header that was checked, or null where the gateway asks for none. */
  void accept(Authentication checked, @Nullable String authorization) {
    pass = checked;
    accepted = authorization;
    refusals = 0;
    alarm.cancel();
    if (!checked.expiry().equals(Instant.MAX)) {
      deadline = checked.expiry().plus(PATIENCE);
      ringBeforeExpiry();
    }
  }

  void refused(RpcException reason) {
    if (pass.hasExpired() && ++refusals >= MOST_REFUSALS) {
      turnAway.accept(reason);
    }
  }

  /**
   * A token source may hand out the old token until it has nearly expired, so it is asked often.
   */
  private void ringBeforeExpiry() {
    Duration left = Duration.between(Instant.now(), pass.expiry());
    Duration ahead = Collections.min(List.of(NOTICE, left.dividedBy(2)));
    alarm.fireWithin(
        Collections.min(List.of(FAR, left.minus(ahead.toMillis() < 250 ? Duration.ZERO : ahead))));
  }

  private void ring() {
    Instant now = Instant.now();
    if (!now.isBefore(deadline)) {
      turnAway.accept(whatIsMissing());
      return;
    }
    if (accepted != null && now.plus(NOTICE).plusSeconds(1).isAfter(pass.expiry())) {
      askForRenewal.run();
    }
    if (pass.hasExpired()) {
      alarm.fireWithin(Duration.between(now, deadline));
    } else {
      ringBeforeExpiry();
    }
  }

  void stop() {
    alarm.cancel();
  }
}
