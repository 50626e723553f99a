package dev.transom.impl.transport.netty;

import dev.transom.impl.transport.json.Utf8Sequence;
import io.netty.buffer.ByteBuf;
import io.netty.util.concurrent.FastThreadLocal;
import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.internal.ContextInternal;
import java.util.function.ObjIntConsumer;
import org.jspecify.annotations.Nullable;

/**
 * The body of a server's response, for a reader on one context.
 *
 * <p>Vert.x copies each 8 KiB to a new array, and queues it, which adds 8% to a call of 1 MB. So a
 * chunk goes straight to the reader whenever that is not paused and Vert.x holds none of the body.
 * Pausing is left to Vert.x.
 */
public final class ResponseBody {
  private static final FastThreadLocal<byte[]> CHUNK =
      new FastThreadLocal<>() {
        @Override
        protected byte[] initialValue() {
          return new byte[Utf8Sequence.PIECE_BYTES];
        }
      };

  private final ContextInternal context;
  private @Nullable ObjIntConsumer<byte[]> reader;
  private long bytesInVertx;
  private boolean paused;

  ResponseBody(Context context) {
    this.context = (ContextInternal) context;
  }

  /** Passes each chunk and its size to a reader that must not keep it. */
  public void read(HttpClientResponse head, ObjIntConsumer<byte[]> reader) {
    this.reader = reader;
    head.handler(
        (Buffer chunk) -> {
          bytesInVertx -= chunk.length();
          reader.accept(chunk.getBytes(), chunk.length());
        });
  }

  public void setPaused(HttpClientResponse head, boolean paused) {
    this.paused = paused;
    if (paused) {
      head.pause();
    } else {
      head.resume();
    }
  }

  /** Takes a chunk, or returns false if it has to go through Vert.x. */
  boolean offer(ByteBuf bytes) {
    ObjIntConsumer<byte[]> taker = reader;
    int size = bytes.readableBytes();
    if (taker == null || paused || bytesInVertx > 0) {
      bytesInVertx += size;
      return false;
    }
    byte[] chunk = CHUNK.get();
    bytes.readBytes(chunk, 0, size);
    context.dispatch(() -> taker.accept(chunk, size));
    return true;
  }
}
