package dev.transom.impl.transport.link;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.flow.PausableQueue;
import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import org.jspecify.annotations.Nullable;

/** The base class of links. It queues incoming messages, and then the close, while paused. */
public abstract class AbstractLink implements Link {
  private final PausableQueue inbound = new PausableQueue();
  private @Nullable Listener listener;
  private @Nullable MemoryReservation queuedBytes;
  private boolean closed;

  protected AbstractLink() {
    inbound.setPaused(true);
  }

  /** Creates a link that counts its queued bytes, and aborts if the gateway runs out of memory. */
  protected AbstractLink(Context context, Limits limits) {
    this();
    queuedBytes =
        new MemoryReservation(context, limits, () -> abort(MemoryReservation.limitExceeded()));
  }

  /** Frees what is behind the link. Called once, whichever side ends it. */
  protected abstract void release(RpcException reason);

  @Override
  public final void open(Listener listener) {
    this.listener = listener;
    inbound.setPaused(false);
  }

  @Override
  public void setPaused(boolean paused) {
    inbound.setPaused(paused);
  }

  @Override
  public final void close(RpcException reason) {
    if (!closed) {
      closed = true;
      inbound.clear();
      if (queuedBytes != null) {
        queuedBytes.close();
      }
      release(reason);
    }
  }

  protected final boolean isClosed() {
    return closed;
  }

  protected final boolean isPaused() {
    return inbound.isPaused();
  }

  protected final void deliver(RpcMessage message) {
    MemoryReservation reservation = isPaused() ? queuedBytes : null;
    if (reservation != null) {
      reservation.add(message.size());
    }
    enqueue(
        () -> {
          if (reservation != null) {
            reservation.add(-message.size());
          }
          requireNonNull(listener).onMessage(message);
        });
  }

  /** Delivers a server's message. One that cannot be relayed fails the call that it belongs to. */
  protected final void deliver(DecodeResult decoded, UpstreamLog log) {
    if (decoded instanceof RpcMessage message) {
      if (message.isResponse() && message.id().isNull()) {
        log.warn(
            "sent an error that names no call: " + requireNonNull(message.failure()).getMessage());
      }
      deliver(message);
    } else if (decoded instanceof DecodeResult.Batch batch) {
      batch.parts().forEach(part -> deliver(part, log));
    } else if (decoded instanceof DecodeResult.NonProtocolText plain) {
      log.output(plain.text());
    } else if (decoded instanceof DecodeResult.Invalid invalid) {
      RpcException cause = invalid.failure();
      log.warn("sent a message that cannot be relayed. " + cause.getMessage());
      if (invalid.id() != null && invalid.isResponse()) {
        int code =
            cause.code() == RpcException.TOO_LARGE
                ? RpcException.TOO_LARGE
                : RpcException.BAD_GATEWAY;
        String what = "sent an answer that cannot be relayed. " + cause.getMessage();
        deliver(RpcMessage.error(invalid.id(), log.errors().failure(code, what)));
      } else if (invalid.id() != null && !writeQueueFull()) {
        send(RpcMessage.error(invalid.id(), cause));
      }
    }
  }

  /** Runs {@code action} once all that came before it has been delivered. */
  protected final void enqueue(Runnable action) {
    if (!closed) {
      inbound.add(action);
    }
  }

  protected final void notifyDrain() {
    if (!closed && listener != null) {
      listener.onDrain();
    }
  }

  /** Ends the link at once, and drops what is waiting in it. */
  protected final void abort(RpcException reason) {
    if (!closed) {
      close(reason);
      if (listener != null) {
        listener.onClose(reason);
      }
    }
  }

  /** Ends the link from the peer's side, after the messages that are still waiting. */
  protected final void end(RpcException reason) {
    enqueue(
        () -> {
          close(reason);
          requireNonNull(listener).onClose(reason);
        });
  }
}
