package dev.transom.impl.auth;

import dev.transom.impl.transport.log.JvmErrors;
import dev.transom.impl.transport.log.LogText;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.AsyncResult;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.RequestOptions;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.net.URI;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Fetches an issuer's JWKS: on first use, when the cached one is stale, and when a token names a
 * new key. While the issuer cannot be reached, the last keys stay in use.
 */
final class JwksProvider {
  private static final Logger LOG = LoggerFactory.getLogger(JwksProvider.class);
  private static final Duration MAX_CACHE_AGE = Duration.ofMinutes(5);

  /** Keeps unauthenticated callers, whose tokens can cause a fetch, from flooding the issuer. */
  private static final Duration MIN_FETCH_INTERVAL = Duration.ofSeconds(1);

  private static final long FETCH_TIMEOUT_MILLIS = 5000;
  private static final int MAX_RESPONSE_BYTES = 1 << 20;
  private static final Pattern MAX_AGE_DIRECTIVE = Pattern.compile("max-age=([0-9]{1,9})");

  private final Vertx vertx;
  private final JwtIssuer issuer;
  private final HttpClient http;
  private volatile @Nullable JwtVerifier verifier;
  private volatile long staleAt;
  private @Nullable Future<JwtVerifier> pending;
  private long lastFetch = System.nanoTime() - MIN_FETCH_INTERVAL.toNanos();
  private boolean failing;

  JwksProvider(Vertx vertx, HttpClient http, JwtIssuer issuer) {
    this.vertx = vertx;
    this.http = http;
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
        .compose(this::get)
        .map(
            document -> {
              if (!(document.body.getValue("keys") instanceof JsonArray published)) {
                throw new IllegalStateException("its JWKS has no list of keys.");
              }
              staleAt = System.nanoTime() + document.age.toNanos();
              return new JwtVerifier(vertx, published);
            });
  }

  /**
   * Finds the JWKS URL in the issuer's metadata. OpenID puts the well-known path after the issuer's
   * own, and RFC 8414 before it.
   */
  private Future<String> discover() {
    URI url = URI.create(issuer.url().replaceFirst("/$", ""));
    return get(url + "/.well-known/openid-configuration")
        .recover(
            cause ->
                get(
                    url.resolve("/.well-known/oauth-authorization-server" + url.getRawPath())
                        .toString()))
        .map(
            metadata -> {
              if (!issuer.url().equals(metadata.body.getValue("issuer"))) {
                throw new IllegalStateException(
                    "its metadata names the issuer "
                        + metadata.body.getValue("issuer")
                        + ". Write gateway.issuer.url exactly so.");
              }
              if (metadata.body.getValue("jwks_uri") instanceof String jwksUrl
                  && JwtIssuer.isSafeUrl(jwksUrl)) {
                return jwksUrl;
              }
              throw new IllegalStateException(
                  "its metadata has no https jwks_uri. Set gateway.issuer.jwks.");
            });
  }

  private record Document(JsonObject body, Duration age) {}

  private Future<Document> get(String url) {
    return http.request(
            new RequestOptions().setAbsoluteURI(url).setConnectTimeout(FETCH_TIMEOUT_MILLIS))
        .compose(
            request ->
                request
                    .exceptionHandler(alsoInFuture -> {})
                    .send()
                    .compose(response -> read(url, response))
                    .timeout(FETCH_TIMEOUT_MILLIS, TimeUnit.MILLISECONDS)
                    .onFailure(cause -> request.reset()));
  }

  private static Future<Document> read(String url, HttpClientResponse response) {
    response.exceptionHandler(alsoInFuture -> {});
    if (response.statusCode() != 200) {
      return Future.failedFuture(url + " answered HTTP " + response.statusCode() + ".");
    }
    Buffer body = Buffer.buffer();
    response.handler(
        chunk -> body.appendBuffer(body.length() < MAX_RESPONSE_BYTES ? chunk : Buffer.buffer()));
    Matcher maxAge = MAX_AGE_DIRECTIVE.matcher(String.valueOf(response.getHeader("Cache-Control")));
    Duration age =
        maxAge.find() ? Duration.ofSeconds(Long.parseLong(maxAge.group(1))) : MAX_CACHE_AGE;
    return response
        .end()
        .map(
            end -> new Document(body.toJsonObject(), Collections.min(List.of(age, MAX_CACHE_AGE))));
  }
}
