package dev.transom.impl.transport.netty;

import dev.transom.impl.transport.log.JvmErrors;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;

/**
 * Logs an {@link Error} in a connection's reads and writes, such as the end of direct memory. Netty
 * gives that of a write only to the write's future, which few writers look at.
 */
@ChannelHandler.Sharable
@SuppressWarnings("FutureReturnValueIgnored") // The future is the caller's own promise.
final class ErrorLogHandler extends ChannelDuplexHandler {
  static final ErrorLogHandler INSTANCE = new ErrorLogHandler();

  private static final ChannelFutureListener LOG_ERROR =
      write -> JvmErrors.logIfError(write.cause());

  private ErrorLogHandler() {}

  @Override
  public void write(ChannelHandlerContext context, Object message, ChannelPromise promise) {
    // The failure of a void promise comes to exceptionCaught.
    context.write(message, promise.isVoid() ? promise : promise.addListener(LOG_ERROR));
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    JvmErrors.logIfError(cause);
    context.fireExceptionCaught(cause);
  }
}
