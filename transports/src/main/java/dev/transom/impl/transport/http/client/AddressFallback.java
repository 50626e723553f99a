package dev.transom.impl.transport.http.client;

import dev.transom.impl.transport.netty.NettyParsers;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.RequestOptions;
import io.vertx.core.net.SocketAddress;
import java.net.InetAddress;
import java.net.SocketException;
import java.time.Duration;
import java.time.Instant;
import java.util.Iterator;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import java.util.stream.Stream;

/**
 * Tries a host's other addresses when its first takes no connection, as Vert.x tries only that one.
 * A Node server on {@code localhost}, for one, often listens only on {@code ::1}.
 */
final class AddressFallback {
  private static final int MAX_OTHER_ADDRESSES = 3;
  private static final int MAX_HOSTS = 256;

  /** As long as Java keeps a lookup. */
  private static final Duration LIFETIME = Duration.ofSeconds(30);

  private record Found(SocketAddress address, Instant expires) {}

  private final Vertx vertx;
  private final Function<RequestOptions, Future<HttpClientRequest>> connector;

  /** The addresses that have worked in place of the first, by host and port. */
  private final Map<String, Found> found = new ConcurrentHashMap<>();

  AddressFallback(Vertx vertx, Function<RequestOptions, Future<HttpClientRequest>> connector) {
    this.vertx = vertx;
    this.connector = connector;
  }

  Future<HttpClientRequest> connect(RequestOptions options) {
    Found known = found.isEmpty() ? null : found.get(key(options));
    if (known == null || known.expires.isBefore(Instant.now())) {
      return tryAll(options);
    }
    return connector
        .apply(new RequestOptions(options).setServer(known.address))
        .recover(
            cause -> {
              found.remove(key(options));
              return tryAll(options);
            });
  }

  private Future<HttpClientRequest> tryAll(RequestOptions options) {
    String host = options.getHost();
    return connector
        .apply(options)
        .recover(
            first ->
                first instanceof SocketException && NettyParsers.ipAddress(host) == null
                    ? vertx
                        .executeBlocking(() -> InetAddress.getAllByName(host), false)
                        .compose(
                            all -> tryNext(options, others(all), first),
                            unknown -> Future.failedFuture(first))
                    : Future.failedFuture(first));
  }

  private static Iterator<InetAddress> others(InetAddress[] all) {
    return Stream.of(all).distinct().skip(1).limit(MAX_OTHER_ADDRESSES).iterator();
  }

  private Future<HttpClientRequest> tryNext(
      RequestOptions options, Iterator<InetAddress> rest, Throwable first) {
    if (!rest.hasNext()) {
      return Future.failedFuture(first);
    }
    SocketAddress address =
        SocketAddress.inetSocketAddress(options.getPort(), rest.next().getHostAddress());
    return connector
        .apply(new RequestOptions(options).setServer(address))
        .onSuccess(
            request -> {
              if (found.size() >= MAX_HOSTS) {
                found.clear();
              }
              found.put(key(options), new Found(address, Instant.now().plus(LIFETIME)));
            })
        .recover(
            cause ->
                cause instanceof SocketException
                    ? tryNext(options, rest, first)
                    : Future.failedFuture(cause));
  }

  private static String key(RequestOptions options) {
    return options.getHost() + ":" + options.getPort();
  }
}
