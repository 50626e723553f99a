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
 * Finds out which transport a server speaks, and posts each message by it.
 *
 * <p>The request that opens a link tries the {@link TransportHint}, and then the other. If the
 * server speaks neither, the caller hears how the first try failed, and nothing has been settled.
 */
final class TransportNegotiator {
  private static final Duration FOR_EXPECTED_ENDPOINT = Duration.ofSeconds(10);
  private static final Duration FOR_POSSIBLE_ENDPOINT = Duration.ofSeconds(3);

  private final HttpLinkContext remote;
  private final StreamableSession streamable;
  private final TransportHint known;
  private final Consumer<RpcException> onEnd;
  private @Nullable SseSession sse;

  TransportNegotiator(
      HttpLinkContext remote,
      StreamableSession streamable,
      TransportHint known,
      Consumer<RpcException> onEnd) {
    this.remote = remote;
    this.streamable = streamable;
    this.known = known;
    this.onEnd = onEnd;
  }

  boolean hasSession() {
    return sse != null || streamable.isOpen();
  }

  /** Tells whether a message is for {@link #open}. Only a ping may come before the greeting. */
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
    return known.isSse() ? sseFirst(request) : streamableFirst(request);
  }

  private Future<DecodeResult> streamableFirst(RpcMessage request) {
    HttpExchange first = streamable.post(request);
    return first
        .answer()
        .transform(
            done ->
                isTurnedAway(first)
                    ? SseSession.open(remote, FOR_POSSIBLE_ENDPOINT, onEnd)
                        .onFailure(this::logNoSse)
                        .compose(opened -> adopt(opened, request), noSse -> first.answer())
                    : first.answer());
  }

  private Future<DecodeResult> sseFirst(RpcMessage request) {
    return SseSession.open(remote, FOR_EXPECTED_ENDPOINT, onEnd)
        .compose(opened -> adopt(opened, request), noSse -> streamableSecond(request, noSse));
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
                isTurnedAway(second)
                    ? Future.failedFuture(noSse)
                    : second.answer().onSuccess(answer -> known.setSse(false)));
  }

  private Future<DecodeResult> adopt(SseSession opened, RpcMessage request) {
    sse = opened;
    known.setSse(true);
    return opened.post(request).answer();
  }

  private static boolean isTurnedAway(HttpExchange exchange) {
    HttpClientResponse head = exchange.head();
    return head != null && HttpErrorClassifier.isOfTransport(head, exchange.answer().result());
  }

  private void logNoSse(Throwable cause) {
    remote.log.warn("refused a POST, and HTTP+SSE did not work either. " + cause.getMessage());
  }
}
