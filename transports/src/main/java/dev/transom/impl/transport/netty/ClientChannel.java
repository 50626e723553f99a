package dev.transom.impl.transport.netty;

import io.netty.channel.ChannelHandlerContext;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.net.impl.VertxConnection;

/** The Netty channel under an HTTP/1.1 connection to a server, for what Vert.x does not offer. */
public final class ClientChannel {
  private ClientChannel() {}

  /** Installs the handlers on a connection that has had no request yet. */
  public static void prepare(HttpConnection opened) {
    VertxConnection connection = (VertxConnection) opened;
    ChannelHandlerContext vertx = connection.channelHandlerContext();
    vertx
        .pipeline()
        .addBefore(vertx.name(), "interim", new InterimResponseHandler())
        .addBefore(vertx.name(), "keepAlive", new KeepAliveHandler())
        .addBefore(vertx.name(), "drain", new DrainOnCloseHandler(connection));
  }

  /** Takes a connection for a request, unless it has been idle for too long. */
  public static boolean tryUse(HttpConnection connection) {
    ChannelHandlerContext vertx = ((VertxConnection) connection).channelHandlerContext();
    KeepAliveHandler keepAlive = vertx.pipeline().get(KeepAliveHandler.class);
    // A closed channel has no handlers. Its request fails when it is written.
    return keepAlive == null || keepAlive.tryUse();
  }
}
