package dev.transom.impl.transport.http.client;

import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import io.vertx.core.http.HttpClientResponse;
import java.time.Duration;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Finds out which HTTP transport a server supports, and posts each message by it.
 *
 * <p>The request that opens a link tries the {@link TransportHint}, and then the other transport.
 * If both fail, the caller gets the first failure, and the next request tries again.
 */
final class TransportNegotiator {
  private static final Duration SSE_ENDPOINT_TIMEOUT = Duration.ofSeconds(10);
  private static final Duration SSE_FALLBACK_TIMEOUT = Duration.ofSeconds(3);

  private final HttpLinkContext remote;
  private final StreamableSession streamable;
  private final TransportHint hint;
  private final Consumer<RpcException> onEnd;
  private @Nullable SseSession sse;

  TransportNegotiator(
      HttpLinkContext remote,
      StreamableSession streamable,
      TransportHint hint,
      Consumer<RpcException> onEnd) {
    this.remote = remote;
    this.streamable = streamable;
    this.hint = hint;
    this.onEnd = onEnd;
  }

  boolean hasSession() {
    return sse != null || streamable.isOpen();
  }

  /** Tells whether a message is for {@link #open}. Only a ping may precede {@code initialize}. */
  boolean opens(RpcMessage message) {
    return sse == null
        && message.isRequest()
        && (message.is(RpcMessage.INITIALIZE) || (message.is(RpcMessage.PING) && !hasSession()));
  }

  HttpExchange post(RpcMessage message, @Nullable Map<String, String> sessionlessHeaders) {
    if (sse != null) {
      return sse.post(message);
    }
    return sessionlessHeaders == null
        ? streamable.post(message)
        : new SessionlessExchange(remote, message).post(message, sessionlessHeaders);
  }

  /** Returns the answer to the request, by whichever transport gives one. */
  Future<DecodeResult> open(RpcMessage request) {
    return hint.isSse() ? sseFirst(request) : streamableFirst(request);
  }

  private Future<DecodeResult> streamableFirst(RpcMessage request) {
    HttpExchange first = streamable.post(request);
    return first
        .answer()
        .transform(
            done ->
                isWrongTransport(first)
                    ? SseSession.open(remote, SSE_FALLBACK_TIMEOUT, onEnd)
                        .onFailure(this::logNoSse)
                        .compose(opened -> useSse(opened, request), noSse -> first.answer())
                    : first.answer());
  }

  private Future<DecodeResult> sseFirst(RpcMessage request) {
    return SseSession.open(remote, SSE_ENDPOINT_TIMEOUT, onEnd)
        .compose(opened -> useSse(opened, request), noSse -> streamableSecond(request, noSse));
  }

  private Future<DecodeResult> streamableSecond(RpcMessage request, Throwable noSse) {
    // A refusal of the credentials or of the rate says nothing about the transport.
    if (RpcException.of(noSse).code() != RpcException.BAD_GATEWAY) {
      return Future.failedFuture(noSse);
    }
    HttpExchange second = streamable.post(request);
    return second
        .answer()
        .transform(
            done ->
                isWrongTransport(second)
                    ? Future.failedFuture(noSse)
                    : second.answer().onSuccess(answer -> hint.setSse(false)));
  }

  private Future<DecodeResult> useSse(SseSession opened, RpcMessage request) {
    sse = opened;
    hint.setSse(true);
    return opened.post(request).answer();
  }

  private static boolean isWrongTransport(HttpExchange exchange) {
    HttpClientResponse head = exchange.head();
    return head != null && HttpErrorClassifier.isWrongTransport(head, exchange.answer().result());
  }

  private void logNoSse(Throwable cause) {
    remote.log.warn("refused a POST, and HTTP+SSE did not work either. " + cause.getMessage());
  }
}
