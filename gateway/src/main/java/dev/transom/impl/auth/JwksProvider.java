package dev.transom.impl.auth;

import static dev.transom.impl.auth.IssuerClient.MIN_FETCH_INTERVAL;

import dev.transom.impl.transport.log.JvmErrors;
import dev.transom.impl.transport.log.LogText;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.AsyncResult;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.json.JsonArray;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Fetches an issuer's JWKS: on first use, when the cached one is stale, and when a token names a
 * new key. While the issuer cannot be reached, the last keys stay in use.
 */
final class JwksProvider {
  private static final Logger LOG = LoggerFactory.getLogger(JwksProvider.class);

  private final Vertx vertx;
  private final JwtIssuer issuer;
  private final IssuerClient client;
  private volatile @Nullable JwtVerifier verifier;
  private volatile long staleAt;
  private @Nullable Future<JwtVerifier> pending;
  private long lastFetch = System.nanoTime() - MIN_FETCH_INTERVAL.toNanos();
  private boolean failing;

  JwksProvider(Vertx vertx, IssuerClient client, JwtIssuer issuer) {
    this.vertx = vertx;
    this.client = client;
    this.issuer = issuer;
  }

  boolean isFor(JwtIssuer other) {
    return issuer.url().equals(other.url()) && Objects.equals(issuer.jwksUrl(), other.jwksUrl());
  }

  /** Returns the cached keys. If they are stale, it also starts a fetch for later calls. */
  @Nullable JwtVerifier current() {
    JwtVerifier cached = verifier;
    if (cached != null && staleAt - System.nanoTime() < 0) {
      staleAt = System.nanoTime() + MIN_FETCH_INTERVAL.toNanos();
      scheduleFetch();
    }
    return cached;
  }

  /** Fetches the keys again, and completes on {@code context}. */
  Future<JwtVerifier> refresh(Context context) {
    Promise<JwtVerifier> fetched = Promise.promise();
    scheduleFetch().onComplete(done -> context.runOnContext(v -> fetched.handle(done)));
    return fetched.future();
  }

  private synchronized Future<JwtVerifier> scheduleFetch() {
    if (pending == null) {
      long wait =
          TimeUnit.NANOSECONDS.toMillis(
              lastFetch + MIN_FETCH_INTERVAL.toNanos() - System.nanoTime());
      Promise<JwtVerifier> outcome = Promise.promise();
      pending = outcome.future();
      vertx.setTimer(
          Math.max(1, wait), id -> fetch().transform(this::onFetched).onComplete(outcome));
    }
    return pending;
  }

  private synchronized Future<JwtVerifier> onFetched(AsyncResult<JwtVerifier> fetched) {
    JvmErrors.logIfError(fetched.cause());
    pending = null;
    lastFetch = System.nanoTime();
    if (fetched.succeeded()) {
      verifier = fetched.result();
    } else if (!failing) {
      LOG.warn(
          "The keys of the issuer {} cannot be fetched: {}",
          issuer.url(),
          LogText.sanitize(String.valueOf(fetched.cause().getMessage())));
    }
    failing = fetched.failed();
    return failing
        ? Future.failedFuture(
            RpcException.unavailable(
                "The gateway cannot fetch the keys of its issuer. Its log says why."))
        : Future.succeededFuture(fetched.result());
  }

  private Future<JwtVerifier> fetch() {
    String configuredUrl = issuer.jwksUrl();
    return (configuredUrl != null ? Future.succeededFuture(configuredUrl) : discover())
        .compose(client::get)
        .map(
            document -> {
              if (!(document.body().getValue("keys") instanceof JsonArray published)) {
                throw new IllegalStateException("its JWKS has no list of keys.");
              }
              staleAt = System.nanoTime() + document.age().toNanos();
              return new JwtVerifier(vertx, published);
            });
  }

  /** Finds the JWKS URL in the issuer's metadata. */
  private Future<String> discover() {
    return client
        .metadata(issuer.url())
        .map(
            metadata -> {
              if (metadata.body().getValue("jwks_uri") instanceof String jwksUrl
                  && JwtIssuer.isSafeUrl(jwksUrl)) {
                return jwksUrl;
              }
              throw new IllegalStateException(
                  "its metadata has no https jwks_uri. Set gateway.issuer.jwks.");
            });
  }
}
