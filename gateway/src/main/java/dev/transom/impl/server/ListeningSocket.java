package dev.transom.impl.server;

import dev.transom.impl.transport.netty.HttpChannel;
import io.vertx.core.Future;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.net.SocketAddress;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The socket that the servers of all event loops accept from. For any thread.
 *
 * <p>It must be closed before those servers. Vert.x would close it last, and Netty logs a stack
 * trace for each connection that comes when no event loop is left to take it.
 */
final class ListeningSocket {
  /** Far from the small numbers with which a program would share a random port of its own. */
  private static final AtomicInteger RANDOM_PORT_IDS = new AtomicInteger(1 << 20);

  private volatile @Nullable Supplier<Future<Void>> closer;

  /** Returns the address for all of one gateway's servers. Port 0 is any free one. */
  static SocketAddress address(InetAddress address, int port) {
    return port == 0
        ? SocketAddress.sharedRandomPort(
            RANDOM_PORT_IDS.incrementAndGet(), address.getHostAddress())
        : SocketAddress.inetSocketAddress(port, address.getHostAddress());
  }

  /**
   * Throws if a port is taken. Vert.x would share it with another server of the same instance, and
   * give each of the two half of the connections.
   */
  static void checkFree(String host, InetAddress address, int port) {
    try {
      new ServerSocket(port, 1, address).close();
    } catch (IOException e) {
      throw new CannotListenException(host, port, e);
    }
  }

  /** Takes a new connection, which is the only way to find the socket. */
  void onAccepted(HttpConnection connection) {
    if (closer == null) {
      closer = HttpChannel.serverSocketCloser(connection);
    }
  }

  /** Closes only the port. Vert.x would close the connections too, and lose requests under way. */
  Future<Void> close() {
    Supplier<Future<Void>> known = closer;
    return known == null ? Future.succeededFuture() : known.get();
  }
}
