package dev.transom.impl.transport.stdio;

import io.netty.channel.IoEventLoop;
import io.netty.channel.IoRegistration;
import io.netty.channel.nio.NioIoHandle;
import io.netty.channel.nio.NioIoOps;
import io.netty.channel.nio.NioSelectableChannelIoHandle;
import io.vertx.core.Context;
import io.vertx.core.internal.ContextInternal;
import java.io.IOException;
import java.nio.channels.SelectableChannel;
import java.nio.channels.SelectionKey;
import org.jspecify.annotations.Nullable;

/** One end of a pipe, which an event loop watches as it does a socket. */
final class NioPipeHandle extends NioSelectableChannelIoHandle<SelectableChannel> {
  private final ContextInternal context;
  private final NioIoOps readiness;
  private final Runnable onReady;
  private @Nullable IoRegistration registration;
  private boolean watched;

  NioPipeHandle(Context context, SelectableChannel channel, Runnable onReady) {
    super(channel);
    this.context = (ContextInternal) context;
    this.readiness = NioIoOps.valueOf(channel.validOps());
    this.onReady = onReady;
  }

  static boolean canBeWatchedOn(Context context) {
    return context.isEventLoopContext()
        && ((ContextInternal) context).nettyEventLoop() instanceof IoEventLoop loop
        && loop.isCompatible(NioIoHandle.class);
  }

  /** Says whether {@code onReady} is to be called. On the event loop. */
  void setWatched(boolean wanted) {
    if (wanted == watched || !selectableChannel().isOpen()) {
      return;
    }
    watched = wanted;
    if (registration == null) {
      registration =
          ((IoEventLoop) context.nettyEventLoop()).register(this).syncUninterruptibly().getNow();
    }
    registration.submit(wanted ? readiness : NioIoOps.NONE);
  }

  @Override
  protected void handle(SelectableChannel channel, SelectionKey key) {
    context.dispatch(onReady);
  }

  @Override
  public void close() {
    if (registration != null) {
      registration.cancel();
    }
    try {
      selectableChannel().close();
    } catch (IOException e) {
      // The descriptor is gone all the same.
    }
  }
}
