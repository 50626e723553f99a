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
 * Tracks a socket's token: whether it holds, when to ask for a new one, and when time is up.
 *
 * <p>A client whose token is missing or has expired can begin nothing, and has a few seconds and a
 * few tries to show one. The first token fixes the principal.
 */
final class BusAuthState {
  private static final Duration TOKEN_TIMEOUT = Duration.ofSeconds(10);
  private static final Duration RENEWAL_NOTICE = Duration.ofSeconds(30);
  private static final Duration MAX_TIMER_DELAY = Duration.ofDays(1);
  private static final int MAX_REFUSALS = 64;

  private final Runnable askForRenewal;
  private final Consumer<RpcException> reject;
  private final DeadlineTimer timer;
  private Authentication authentication = Authentication.NONE;
  private @Nullable String acceptedHeader;
  private Instant deadline = Instant.MAX;
  private int refusals;

  BusAuthState(Vertx vertx, Runnable askForRenewal, Consumer<RpcException> reject) {
    this.askForRenewal = askForRenewal;
    this.reject = reject;
    this.timer = new DeadlineTimer(vertx, this::onTimer);
  }

  void expectToken() {
    deadline = Instant.now().plus(TOKEN_TIMEOUT);
    timer.fireWithin(TOKEN_TIMEOUT);
  }

  /** Tells whether a frame with this header may pass with no further check. */
  boolean holdsFor(@Nullable String authorization) {
    return !authentication.hasExpired()
        && (authorization == null
            || authorization.equals(acceptedHeader)
            || acceptedHeader == null);
  }

  /** For a header that does not hold: tells whether that is only because its token has expired. */
  boolean awaitsRenewalOf(@Nullable String authorization) {
    return acceptedHeader != null
        && (authorization == null || authorization.equals(acceptedHeader));
  }

  /** Says what a client that sent no token lacks. */
  RpcException whatIsMissing() {
    return acceptedHeader == null ? Authenticator.missingToken() : Authenticator.expiredToken();
  }

  /** Takes the header that was checked, or null where the gateway asks for none. */
  void accept(Authentication checked, @Nullable String authorization) {
    authentication = checked;
    acceptedHeader = authorization;
    refusals = 0;
    timer.cancel();
    if (!checked.expiry().equals(Instant.MAX)) {
      deadline = checked.expiry().plus(TOKEN_TIMEOUT);
      scheduleBeforeExpiry();
    }
  }

  void refused(RpcException reason) {
    if (authentication.hasExpired() && ++refusals >= MAX_REFUSALS) {
      reject.accept(reason);
    }
  }

  /**
   * Sets the timer for the next request to renew. Those come often, since a token source may hand
   * out the old token until it has nearly expired.
   */
  private void scheduleBeforeExpiry() {
    Duration left = Duration.between(Instant.now(), authentication.expiry());
    Duration ahead = Collections.min(List.of(RENEWAL_NOTICE, left.dividedBy(2)));
    timer.fireWithin(
        Collections.min(
            List.of(MAX_TIMER_DELAY, left.minus(ahead.toMillis() < 250 ? Duration.ZERO : ahead))));
  }

  private void onTimer() {
    Instant now = Instant.now();
    if (!now.isBefore(deadline)) {
      reject.accept(whatIsMissing());
      return;
    }
    if (acceptedHeader != null
        && now.plus(RENEWAL_NOTICE).plusSeconds(1).isAfter(authentication.expiry())) {
      askForRenewal.run();
    }
    if (authentication.hasExpired()) {
      timer.fireWithin(Duration.between(now, deadline));
    } else {
      scheduleBeforeExpiry();
    }
  }

  void stop() {
    timer.cancel();
  }
}
