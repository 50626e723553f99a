package dev.transom.impl.transport.netty;

import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.net.impl.VertxConnection;

/**
 * Delivers what a paused connection has already read, before it closes. Vert.x would drop the last
 * few chunks, and so fail a response that has arrived whole.
 */
public final class DrainOnCloseHandler extends ChannelInboundHandlerAdapter {
  private final VertxConnection connection;

  private DrainOnCloseHandler(VertxConnection connection) {
    this.connection = connection;
  }

  /** Takes a client's new HTTP/1.1 connection. */
  public static void install(HttpConnection opened) {
    VertxConnection connection = (VertxConnection) opened;
    ChannelHandlerContext vertx = connection.channelHandlerContext();
    vertx.pipeline().addBefore(vertx.name(), null, new DrainOnCloseHandler(connection));
  }

  @Override
  public void channelInactive(ChannelHandlerContext next) {
    connection.doResume();
    next.fireChannelInactive();
  }
}
