package dev.transom.impl.auth;

import dev.transom.impl.transport.http.client.OutboundClient;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.RequestOptions;
import io.vertx.core.json.JsonObject;
import java.net.URI;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Fetches the JSON documents of the gateway's issuer. */
final class IssuerClient {
  /** Keeps unauthenticated callers, who can cause a fetch, from flooding the issuer. */
  static final Duration MIN_FETCH_INTERVAL = Duration.ofSeconds(1);

  private static final Duration MAX_CACHE_AGE = Duration.ofMinutes(5);
  private static final long FETCH_TIMEOUT_MILLIS = 5000;
  private static final int MAX_RESPONSE_BYTES = 1 << 20;
  private static final Pattern MAX_AGE_DIRECTIVE = Pattern.compile("max-age=([0-9]{1,9})");

  private final OutboundClient http;

  /** A document, and how long it may be cached. */
  record Document(JsonObject body, Duration age) {}

  IssuerClient(OutboundClient http) {
    this.http = http;
  }

  /**
   * Fetches an issuer's metadata. OpenID puts the well-known path after the issuer's own, and RFC
   * 8414 before it.
   */
  Future<Document> metadata(String issuerUrl) {
    URI url = URI.create(issuerUrl.replaceFirst("/$", ""));
    return get(url + "/.well-known/openid-configuration")
        .recover(
            cause ->
                get(
                    url.resolve("/.well-known/oauth-authorization-server" + url.getRawPath())
                        .toString()))
        .map(
            metadata -> {
              if (!issuerUrl.equals(metadata.body.getValue("issuer"))) {
                throw new IllegalStateException(
                    "its metadata names the issuer "
                        + metadata.body.getValue("issuer")
                        + ". Write gateway.issuer.url exactly so.");
              }
              return metadata;
            });
  }

  Future<Document> get(String url) {
    return http.request(
            new RequestOptions()
                .setAbsoluteURI(url)
                .putHeader("Connection", "close")
                .setConnectTimeout(FETCH_TIMEOUT_MILLIS))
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
