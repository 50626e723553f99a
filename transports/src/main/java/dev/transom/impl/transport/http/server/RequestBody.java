package dev.transom.impl.transport.http.server;

import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.flow.ReadBuffer;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.netty.HttpChannel;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.HttpServerRequest;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The body of one request, on its connection's event loop. The connection is read only once the
 * body is asked for, and only while there is room. What has arrived with the head is counted.
 */
public final class RequestBody {
  /** How much of a refused body is still read, for a client that sends all before it reads. */
  private static final long MAX_DISCARDED_BYTES = 64 << 20;

  private final HttpServerRequest request;
  private final Limits limits;
  private final ReadBuffer buffer;
  private final long declared;

  /** The request keeps this for as long as its call lasts, so the body must not be in it. */
  private final Promise<Void> read = Promise.promise();

  private final Promise<Void> discarded = Promise.promise();
  private @Nullable Consumer<JsonSlice> onBody;
  private Context destination;
  private long size;
  private long discardedBytes;
  private boolean awaitsContinue;
  private boolean discarding;
  private boolean ended;

  /** Takes over a request whose head has just come. */
  public RequestBody(Context context, HttpServerRequest request, Limits limits) {
    this.request = request;
    this.limits = limits;
    this.destination = context;
    this.declared = HttpBodies.declaredSize(request);
    this.awaitsContinue = HttpBodies.expectsContinue(request);
    this.buffer =
        new ReadBuffer(
            context, limits, this::updateReading, () -> fail(MemoryReservation.limitExceeded()));
    HttpChannel.readBody(request, this::onChunk);
    request.exceptionHandler(this::fail).endHandler(end -> onEnd());
    HttpChannel.setReading(request, false);
  }

  /** Throws a 413 if the head says that the body is too large. */
  public void checkDeclaredSize() {
    if (declared > limits.messageBytes()) {
      throw limits.tooLarge(declared);
    }
  }

  /**
   * Reads the body. One that is too large, or that the gateway has no room for, fails with an
   * {@link RpcException}.
   */
  public Future<Void> read(Consumer<JsonSlice> onBody) {
    this.onBody = onBody;
    if (request.response().closed()) {
      fail(new ClosedChannelException());
    } else if (ended) {
      deliver();
    } else {
      updateReading();
    }
    return read.future();
  }

  /** Keeps the body's room until {@code loop} has taken it. Call it when handing the body over. */
  public void handOverTo(Context loop) {
    destination = loop;
  }

  /**
   * Drops the body. Completes when a refusal may be written: at the body's end, since the client
   * could miss it sooner, or at once if that end may never come.
   */
  public Future<Void> discard() {
    discarding = true;
    buffer.close();
    if (ended || awaitsContinue || declared > limits.messageBytes() || read.future().failed()) {
      discarded.tryComplete();
    }
    updateReading();
    return discarded.future();
  }

  public boolean hasEnded() {
    return ended;
  }

  private void onChunk(ByteBuffer chunk) {
    size += chunk.remaining();
    if (discarding) {
      discardedBytes += chunk.remaining();
    } else if (size > limits.messageBytes()) {
      fail(limits.tooLarge("more than " + limits.messageBytes()));
    } else {
      buffer.add(chunk);
    }
    updateReading();
  }

  private void updateReading() {
    if (ended) {
      return;
    } else if (discardedBytes > MAX_DISCARDED_BYTES) {
      discarded.tryComplete();
      HttpChannel.setReading(request, false);
    } else if (discarding) {
      HttpChannel.setReading(request, true);
    } else if (onBody != null && size != declared) {
      buffer.permit().request(Math.max(0, declared - size));
      boolean admitted = !buffer.permit().isWaiting();
      if (admitted && awaitsContinue) {
        awaitsContinue = false;
        HttpBodies.writeContinue(request);
      }
      HttpChannel.setReading(request, admitted);
    } else if (onBody != null) {
      HttpChannel.setReading(request, true);
    }
  }

  private void onEnd() {
    ended = true;
    discarded.tryComplete();
    deliver();
  }

  private void deliver() {
    byte[] body = onBody == null || discarding ? null : buffer.take();
    if (body != null && onBody != null) {
      try {
        onBody.accept(JsonSlice.of(body));
      } finally {
        buffer.permit().closeAfterTasksOf(destination);
        read.tryComplete();
      }
    }
  }

  private void fail(Throwable cause) {
    if (read.tryFail(cause)) {
      discard();
    }
  }
}
