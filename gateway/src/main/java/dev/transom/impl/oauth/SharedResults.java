package dev.transom.impl.oauth;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import com.github.benmanes.caffeine.cache.Expiry;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;

/**
 * Lets all who ask for the same thing at once share one attempt, on any event loop, and keeps its
 * outcome for a while.
 */
final class SharedResults<K, V> {
  private static final int MAX_ENTRIES = 1000;

  /** Longer than any attempt, each of whose requests has a deadline. */
  private static final Duration WHILE_RUNNING = Duration.ofMinutes(5);

  private final Cache<K, CompletableFuture<V>> results;

  SharedResults(Duration keepSuccess, Duration keepFailure) {
    this.results =
        Caffeine.newBuilder()
            .maximumSize(MAX_ENTRIES)
            .expireAfter(
                Expiry.writing(
                    (K key, CompletableFuture<V> result) ->
                        !result.isDone()
                            ? WHILE_RUNNING
                            : result.isCompletedExceptionally() ? keepFailure : keepSuccess))
            .build();
  }

  /** Completes on the caller's context. */
  Future<V> get(K key, Supplier<Future<V>> attempt) {
    CompletableFuture<V> own = new CompletableFuture<>();
    CompletableFuture<V> shared = results.get(key, absent -> own);
    if (shared == own) {
      Future.succeededFuture()
          .compose(v -> attempt.get())
          .onComplete(
              done -> {
                // The entry changes first, so whoever hears of the outcome finds it expired or
                // kept.
                CompletableFuture<V> outcome =
                    done.succeeded()
                        ? CompletableFuture.completedFuture(done.result())
                        : CompletableFuture.failedFuture(done.cause());
                results.asMap().replace(key, own, outcome);
                if (done.succeeded()) {
                  own.complete(done.result());
                } else {
                  own.completeExceptionally(done.cause());
                }
              });
    }
    Context context = Vertx.currentContext();
    return context == null
        ? Future.fromCompletionStage(shared)
        : Future.fromCompletionStage(shared, context);
  }
}
