package dev.transom.impl.transport.netty;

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

/** Registers one end of a pipe with an event loop, which then watches it as it does a socket. */
public final class NioPipeHandle {
  private final ContextInternal context;
  private final NioIoOps readiness;
  private final SelectableChannel channel;
  private final NioIoHandle handle;
  private @Nullable IoRegistration registration;
  private boolean watched;

  public NioPipeHandle(Context context, SelectableChannel channel, Runnable onReady) {
    this.channel = channel;
    this.context = (ContextInternal) context;
    this.readiness = NioIoOps.valueOf(channel.validOps());
    this.handle =
        new NioSelectableChannelIoHandle<SelectableChannel>(channel) {
          @Override
          protected void handle(SelectableChannel ready, SelectionKey key) {
            NioPipeHandle.this.context.dispatch(onReady);
          }

          @Override
          public void close() {
            NioPipeHandle.this.close();
          }
        };
  }

  public static boolean canBeWatchedOn(Context context) {
    return context.isEventLoopContext()
        && ((ContextInternal) context).nettyEventLoop() instanceof IoEventLoop loop
        && loop.isCompatible(NioIoHandle.class);
  }

  /** Starts or stops the calls of {@code onReady}. Call it on the event loop. */
  public void setWatched(boolean wanted) {
    if (wanted == watched || !channel.isOpen()) {
      return;
    }
    watched = wanted;
    if (registration == null) {
      registration =
          ((IoEventLoop) context.nettyEventLoop()).register(handle).syncUninterruptibly().getNow();
    }
    registration.submit(wanted ? readiness : NioIoOps.NONE);
  }

  public void close() {
    if (registration != null) {
      registration.cancel();
    }
    try {
      channel.close();
    } catch (IOException e) {
      // The descriptor is gone all the same.
    }
  }
}
