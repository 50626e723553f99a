package dev.transom.impl.transport.netty;

import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.http.HttpResponse;
import io.netty.handler.codec.http.HttpStatusClass;
import io.netty.util.ReferenceCountUtil;

/** Drops 1xx responses. Vert.x would take one such as {@code 102 Processing} for the answer. */
final class InterimResponseHandler extends ChannelInboundHandlerAdapter {
  private boolean interim;

  @Override
  public void channelRead(ChannelHandlerContext next, Object message) {
    if (message instanceof HttpResponse response) {
      // After a 101, no HTTP follows.
      interim =
          response.status().codeClass() == HttpStatusClass.INFORMATIONAL
              && response.status().code() != 101;
    }
    if (interim) {
      ReferenceCountUtil.release(message);
    } else {
      next.fireChannelRead(message);
    }
  }
}
