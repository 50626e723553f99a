package dev.transom.impl.transport.link;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import org.jspecify.annotations.Nullable;

/**
 * The base class of a link that stands in front of another. It passes everything on, both ways, and
 * a subclass overrides what concerns it. Once it is closed, its listener is not called any more.
 */
public abstract class ForwardingLink implements Link, Link.Listener {
  private @Nullable Link next;
  private @Nullable Listener listener;

  protected ForwardingLink(Link next) {
    this.next = next;
  }

  /** For a link that exists before the one behind it. {@link #forwardTo} must follow. */
  protected ForwardingLink() {}

  protected final void forwardTo(Link link) {
    next = link;
  }

  @Override
  public void open(Listener opener) {
    listener = opener;
    requireNonNull(next).open(this);
  }

  @Override
  public void send(RpcMessage message) {
    requireNonNull(next).send(message);
  }

  @Override
  public boolean writeQueueFull() {
    return requireNonNull(next).writeQueueFull();
  }

  @Override
  public void setPaused(boolean paused) {
    requireNonNull(next).setPaused(paused);
  }

  @Override
  public void close(RpcException reason) {
    listener = null;
    closeNext(reason);
  }

  /** Closes only the link behind this one, which may go on answering in its place. */
  protected final void closeNext(RpcException reason) {
    requireNonNull(next).close(reason);
  }

  @Override
  public void onMessage(RpcMessage message) {
    if (listener != null) {
      listener.onMessage(message);
    }
  }

  @Override
  public void onDrain() {
    if (listener != null) {
      listener.onDrain();
    }
  }

  @Override
  public void onClose(RpcException reason) {
    if (listener != null) {
      listener.onClose(reason);
    }
  }
}
