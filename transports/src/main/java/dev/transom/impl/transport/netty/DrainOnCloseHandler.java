package dev.transom.impl.transport.netty;

import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.vertx.core.net.impl.VertxConnection;

/**
 * Delivers what a paused connection has already read, before it closes. Vert.x would drop the last
 * few chunks, and so fail a response that has arrived whole.
 */
final class DrainOnCloseHandler extends ChannelInboundHandlerAdapter {
  private final VertxConnection connection;

  DrainOnCloseHandler(VertxConnection connection) {
    this.connection = connection;
  }

  @Override
  public void channelInactive(ChannelHandlerContext next) {
    connection.doResume();
    next.fireChannelInactive();
  }
}
