package dev.transom.impl.transport.http.client;

import static dev.transom.impl.transport.flow.WriteQueueMonitor.cost;

import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.flow.PausableQueue;
import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.link.AbstractLink;
import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A link to a remote server. Each message is one {@link HttpExchange}, of the kind that {@link
 * TransportNegotiator} picks.
 *
 * <p>Requests run side by side. A notification or a response has no answer to show that it arrived,
 * so what follows it waits until the server has accepted it: that keeps their order.
 */
public final class HttpLink extends AbstractLink {
  public static final String SESSION_ID = "Mcp-Session-Id";

  private final HttpLinkContext remote;
  private final StreamableSession session;
  private final TransportNegotiator transport;
  private final Function<RpcMessage, @Nullable Map<String, String>> sessionless;
  private final WriteQueueMonitor writeQueue;
  private final PausableQueue outgoing = new PausableQueue();
  private final Map<IdKey, HttpExchange> calls = new HashMap<>();
  private final Promise<Void> gone = Promise.promise();

  /**
   * Makes a link that connects when it is given its first message.
   *
   * @param sessionless gives the headers of a message that stands alone, and null for any other
   */
  public HttpLink(
      Vertx vertx,
      OutboundClient client,
      RemoteEndpoint endpoint,
      Limits limits,
      UpstreamLog log,
      TransportHint hint,
      Function<RpcMessage, @Nullable Map<String, String>> sessionless) {
    super(vertx.getOrCreateContext(), limits);
    this.remote = new HttpLinkContext(vertx, client, endpoint, limits, log, this::receiveElsewhere);
    this.session = new StreamableSession(remote);
    this.transport = new TransportNegotiator(remote, session, hint, this::end);
    this.sessionless = sessionless;
    this.writeQueue =
        WriteQueueMonitor.forRequests(remote.context, limits, this::notifyDrain, this::onStall);
  }

  /** Completes when the link is closed and the server has been told. */
  public Future<Void> gone() {
    return gone.future();
  }

  @Override
  public void send(RpcMessage message) {
    if (!isClosed()) {
      writeQueue.add(cost(message.size()));
      if (message.isResponse()) {
        // The server may be waiting for it before it accepts what holds the others back.
        post(message, null);
      } else {
        outgoing.add(
            message.is(RpcMessage.CANCELLED) ? () -> cancel(message) : () -> route(message));
      }
    }
  }

  private void route(RpcMessage message) {
    Map<String, String> headers = sessionless.apply(message);
    if (headers == null && transport.opens(message)) {
      // What follows needs the session.
      holdUntil(relay(message, transport.open(message)));
      writeQueue.remove(cost(message.size()));
    } else {
      post(message, headers);
    }
  }

  private HttpExchange post(RpcMessage message, @Nullable Map<String, String> sessionlessHeaders) {
    long cost = cost(message.size());
    HttpExchange exchange = transport.post(message, sessionlessHeaders);
    if (message.isRequest()) {
      IdKey key = IdKey.of(message.id());
      calls.put(key, exchange);
      exchange.finished().onComplete(done -> calls.remove(key, exchange));
      exchange.written().onComplete(done -> writeQueue.remove(cost));
      exchange.countWhileKept(message.size());
      relay(message, exchange.answer());
    } else {
      exchange
          .answer()
          .onFailure(cause -> remote.log.warn("lost a message. " + cause.getMessage()));
      Future<?> accepted = exchange.finished().onComplete(done -> writeQueue.remove(cost));
      if (message.isResponse()) {
        outgoing.add(() -> holdUntil(accepted));
      } else {
        holdUntil(accepted);
      }
    }
    return exchange;
  }

  private void cancel(RpcMessage cancellation) {
    JsonSlice id = cancellation.cancelledId();
    HttpExchange call = calls.get(IdKey.of(id));
    if (call instanceof SessionlessExchange) {
      call.finish();
      writeQueue.remove(cost(cancellation.size()));
    } else if (call != null) {
      // On another connection, a cancellation could overtake its request and be ignored.
      Runnable postCancellation =
          () -> post(cancellation, null).finished().onComplete(posted -> call.finish());
      call.arrived().onComplete(done -> outgoing.add(postCancellation));
    } else if (transport.hasSession()) {
      post(cancellation, null);
    } else {
      writeQueue.remove(cost(cancellation.size()));
    }
  }

  private Future<?> relay(RpcMessage request, Future<DecodeResult> answer) {
    JsonSlice id = request.id().copy();
    return answer.onComplete(
        this::receive, cause -> deliver(RpcMessage.error(id, RpcException.of(cause))));
  }

  private void holdUntil(Future<?> done) {
    outgoing.setPaused(true);
    done.onComplete(outcome -> outgoing.setPaused(false));
  }

  /** Takes what is no answer to the POST that brought it. It may answer another one. */
  private void receiveElsewhere(DecodeResult decoded) {
    for (DecodeResult part : decoded.parts()) {
      JsonSlice id = part.answeredId();
      HttpExchange call = id == null ? null : calls.get(IdKey.of(id));
      if (call instanceof SessionExchange && call.isAwaitingAnswer()) {
        call.receive(part);
      } else {
        receive(part);
      }
    }
  }

  private void receive(DecodeResult decoded) {
    decoded.parts().forEach(session::onReceived);
    deliver(decoded, remote.log);
  }

  @Override
  public boolean writeQueueFull() {
    return writeQueue.isFull();
  }

  @Override
  public void setPaused(boolean paused) {
    writeQueue.setStallIgnored(paused);
    super.setPaused(paused);
    // Delivering what waited may have paused the link again.
    remote.setPaused(isPaused());
  }

  @Override
  protected void release(RpcException reason) {
    writeQueue.stop();
    outgoing.clear();
    remote.close();
    session.end().onComplete(done -> gone.complete());
    List.copyOf(calls.values()).forEach(HttpExchange::finish);
  }

  private void onStall() {
    if (writeQueue.isShed()) {
      abort(MemoryReservation.limitExceeded());
      return;
    }
    String time = Limits.seconds(remote.limits.stall());
    String what = "has accepted nothing for " + time + ". Try again later.";
    end(remote.errors.failure(RpcException.TIMEOUT, what));
  }
}
