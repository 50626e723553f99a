package dev.transom.impl.transport.http.client;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.flow.ReadPermit;
import dev.transom.impl.transport.netty.ResponseBody;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpHeaders;
import java.util.Arrays;
import java.util.function.LongSupplier;
import java.util.function.ObjIntConsumer;
import java.util.zip.DataFormatException;
import org.jspecify.annotations.Nullable;

/**
 * Reads the body of one response while its link is not paused and there is room for it. A
 * compressed body is inflated no faster than that, and its connection waits meanwhile.
 */
final class ResponseReader {
  /** What Vert.x and Netty go on to read of a response that has been paused. */
  private static final int PAUSED_RESPONSE_BYTES = 192 * 1024;

  /** How many pieces are inflated before the event loop's other work has its turn. */
  private static final int PIECES_PER_TURN = 16;

  private final HttpLinkContext remote;
  private final HttpClientResponse head;
  private final ResponseBody body;
  private final ObjIntConsumer<byte[]> sink;
  private final LongSupplier held;
  private final Runnable dropConnection;
  private final ReadPermit permit;
  private final Promise<Void> ended = Promise.promise();
  private @Nullable Decompressor decompressor;
  private long room;
  private boolean hasBacklog;
  private boolean scheduled;
  private boolean closed;

  /**
   * Makes a reader that passes each chunk and its size to {@code sink}, which must not keep it.
   *
   * @param held tells how many bytes of an unfinished message the sink holds
   * @param dropConnection runs when the rest of the body is given up
   */
  ResponseReader(
      HttpLinkContext remote,
      HttpClientResponse head,
      ResponseBody body,
      ObjIntConsumer<byte[]> sink,
      LongSupplier held,
      Runnable dropConnection) {
    this.remote = remote;
    this.head = head;
    this.body = body;
    this.sink = sink;
    this.held = held;
    this.dropConnection = dropConnection;
    Runnable shed = () -> remote.context.runOnContext(v -> fail(MemoryReservation.limitExceeded()));
    this.permit =
        new ReadPermit(
            remote.context, remote.limits, ReadPermit.Direction.ANSWERS, this::applyPause, shed);
  }

  /**
   * Reads to the end. Fails with an {@link RpcException} if the body is shed, cannot be inflated,
   * or inflates to more than {@code maxInflatedBytes}.
   */
  Future<Void> read(long maxInflatedBytes) {
    room = maxInflatedBytes;
    try {
      decompressor = Decompressor.of(head.headers().getAll(HttpHeaders.CONTENT_ENCODING));
    } catch (DataFormatException unknown) {
      fail(unknown);
      return ended.future();
    }
    body.read(head, this::onChunk);
    head.end().onComplete(done -> endIfRead());
    applyPause();
    return ended.future();
  }

  private void onChunk(byte[] chunk, int size) {
    if (closed) {
      return;
    } else if (decompressor != null) {
      decompressor.append(Arrays.copyOf(chunk, size));
      hasBacklog = true;
      inflate();
      return;
    }
    pass(chunk, size);
    if (permit.isWaiting()) {
      applyPause();
    }
  }

  private void pass(byte[] bytes, int size) {
    sink.accept(bytes, size);
    permit.setHeld(held.getAsLong());
    permit.request(0);
  }

  private void inflate() {
    try {
      for (int i = 0; i < PIECES_PER_TURN && hasBacklog && !closed && !mustWait(); i++) {
        byte[] piece = requireNonNull(decompressor).next();
        if (piece == null) {
          hasBacklog = false;
        } else if (piece.length > room) {
          String what = "sent an answer that cannot be relayed. ";
          RpcException size = remote.limits.tooLarge("over " + remote.limits.messageBytes());
          fail(remote.errors.failure(size.code(), what + size.getMessage()));
        } else {
          room -= piece.length;
          pass(piece, piece.length);
        }
      }
    } catch (DataFormatException damaged) {
      fail(damaged);
    }
    endIfRead();
    applyPause();
  }

  private boolean mustWait() {
    return remote.pauses(head) || permit.isWaiting();
  }

  void applyPause() {
    if (closed) {
      return;
    }
    boolean waits = mustWait();
    if (hasBacklog && !waits && !scheduled) {
      scheduled = true;
      remote.context.runOnContext(
          v -> {
            scheduled = false;
            inflate();
          });
    }
    permit.setReadAhead(waits || hasBacklog ? PAUSED_RESPONSE_BYTES : 0);
    if (!head.end().isComplete()) {
      body.setPaused(head, waits || hasBacklog);
    }
  }

  private void endIfRead() {
    if (!closed && !hasBacklog && head.end().isComplete()) {
      close();
      ended.handle(head.end());
    }
  }

  private void fail(DataFormatException cause) {
    String what = "sent a compressed answer that cannot be read: %s. The call may have run.";
    fail(remote.errors.badGateway(what.formatted(cause.getMessage())));
  }

  private void fail(RpcException failure) {
    if (!closed) {
      close();
      dropConnection.run();
      ended.fail(failure);
    }
  }

  boolean isClosed() {
    return closed;
  }

  /** Stops reading. The future of {@link #read} is left as it is. */
  void close() {
    closed = true;
    permit.close();
    if (decompressor != null) {
      decompressor.close();
    }
  }
}
