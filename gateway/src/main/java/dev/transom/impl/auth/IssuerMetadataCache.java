package dev.transom.impl.auth;

import dev.transom.impl.auth.IssuerClient.Document;
import dev.transom.impl.transport.log.JvmErrors;
import dev.transom.impl.transport.log.LogText;
import io.vertx.core.AsyncResult;
import io.vertx.core.Future;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Caches an issuer's metadata. Only the first use waits for the issuer: stale metadata stays in use
 * until a fetch has succeeded.
 */
final class IssuerMetadataCache {
  private static final Logger LOG = LoggerFactory.getLogger(IssuerMetadataCache.class);

  private final IssuerClient client;
  private final String issuerUrl;
  private @Nullable IssuerMetadata cached;
  private @Nullable Future<IssuerMetadata> lastFetch;
  private long staleAt;
  private boolean failing;

  IssuerMetadataCache(IssuerClient client, String issuerUrl) {
    this.client = client;
    this.issuerUrl = issuerUrl;
  }

  boolean isFor(JwtIssuer issuer) {
    return issuerUrl.equals(issuer.url());
  }

  synchronized Future<IssuerMetadata> get() {
    if (lastFetch == null || (lastFetch.isComplete() && staleAt - System.nanoTime() < 0)) {
      lastFetch = client.metadata(issuerUrl).map(this::keep).andThen(this::noteFailure);
    }
    return cached == null ? lastFetch : Future.succeededFuture(cached);
  }

  private synchronized IssuerMetadata keep(Document document) {
    cached = IssuerMetadata.read(document.body());
    keepFor(document.age());
    return cached;
  }

  private synchronized void noteFailure(AsyncResult<IssuerMetadata> fetched) {
    if (fetched.failed()) {
      JvmErrors.logIfError(fetched.cause());
      keepFor(Duration.ZERO);
      if (!failing) {
        LOG.warn(
            "The console's sign-in needs the metadata of the issuer {}, which cannot be used: {}",
            issuerUrl,
            LogText.sanitize(String.valueOf(fetched.cause().getMessage())));
      }
    }
    failing = fetched.failed();
  }

  private void keepFor(Duration age) {
    staleAt =
        System.nanoTime() + Math.max(age.toNanos(), IssuerClient.MIN_FETCH_INTERVAL.toNanos());
  }
}
