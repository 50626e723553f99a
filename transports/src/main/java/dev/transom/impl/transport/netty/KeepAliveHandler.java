package dev.transom.impl.transport.netty;

import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.TimeUnit.MILLISECONDS;

import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.http.HttpResponse;
import io.netty.handler.codec.http.LastHttpContent;
import io.netty.util.concurrent.Ticker;
import java.util.concurrent.Future;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Closes an idle connection before its server does. A request that crosses the server's close is
 * lost, and cannot be sent again, since it may have run. Vert.x goes on using a connection until up
 * to a second after the time that the server has announced.
 *
 * <p>A request on another event loop may take the connection, so the state has a lock.
 */
@SuppressWarnings("FutureReturnValueIgnored") // Nothing can be done if a close fails.
final class KeepAliveHandler extends ChannelInboundHandlerAdapter {
  /** Below the two seconds of Gunicorn, which does not announce them. */
  private static final long DEFAULT_IDLE_MILLIS = 1500;

  /** A firewall on the way may forget a connection that the server would still keep. */
  private static final long MAX_IDLE_MILLIS = 30_000;

  private static final long MARGIN_MILLIS = 1000;
  private static final Pattern TIMEOUT = Pattern.compile("(?i)\\btimeout\\s*=\\s*(\\d{1,9})");

  private Ticker ticker = Ticker.systemTicker();
  private long idleMillis = DEFAULT_IDLE_MILLIS;
  private @Nullable Future<?> timer;
  private long deadline;
  private boolean hasResponded;
  private boolean idle;

  @Override
  public void channelRead(ChannelHandlerContext next, Object message) {
    if (message instanceof HttpResponse response) {
      readTimeout(response.headers().get("Keep-Alive"));
    }
    if (message instanceof LastHttpContent) {
      startIdling(next);
    }
    next.fireChannelRead(message);
  }

  private void readTimeout(@Nullable String header) {
    Matcher timeout = TIMEOUT.matcher(requireNonNullElse(header, ""));
    if (timeout.find()) {
      long millis = 1000 * Long.parseLong(timeout.group(1));
      idleMillis = Math.min(Math.max(millis - MARGIN_MILLIS, millis / 2), MAX_IDLE_MILLIS);
    }
  }

  private synchronized void startIdling(ChannelHandlerContext context) {
    hasResponded = true;
    idle = true;
    ticker = context.executor().ticker();
    deadline = ticker.nanoTime() + MILLISECONDS.toNanos(idleMillis);
    cancelTimer();
    timer = context.executor().schedule(() -> closeIfIdle(context), idleMillis, MILLISECONDS);
  }

  private synchronized void closeIfIdle(ChannelHandlerContext context) {
    if (idle) {
      context.close();
    }
  }

  private void cancelTimer() {
    if (timer != null) {
      timer.cancel(false);
    }
  }

  private boolean isOverdue() {
    return hasResponded && deadline - ticker.nanoTime() <= 0;
  }

  synchronized boolean tryUse() {
    if (isOverdue()) {
      return false;
    }
    idle = false;
    return true;
  }

  @Override
  public void channelInactive(ChannelHandlerContext next) {
    cancelTimer();
    next.fireChannelInactive();
  }
}
