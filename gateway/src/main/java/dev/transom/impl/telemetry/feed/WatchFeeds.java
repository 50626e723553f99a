package dev.transom.impl.telemetry.feed;

import dev.transom.impl.bridge.dialect.ParleyCodec;
import dev.transom.impl.config.GatewayConfig;
import dev.transom.impl.telemetry.CallRecorder;
import dev.transom.impl.upstream.ServerAuthorizer;
import dev.transom.impl.upstream.ServerRegistry;
import io.vertx.core.Context;
import java.util.function.Supplier;

/** Opens the feed of a {@code watch.} address. */
public record WatchFeeds(
    Supplier<GatewayConfig> config,
    ServerRegistry servers,
    ServerAuthorizer authorizer,
    CallRecorder recorder) {
  private static final String SERVERS = "watch.servers";
  private static final String TRAFFIC = "watch.traffic";

  public static boolean isFeed(String address) {
    return address.equals(SERVERS) || address.equals(TRAFFIC);
  }

  /** Starts a feed on the subscriber's event loop, or throws why the subscriber may not have it. */
  public WatchFeed open(
      String address, Context context, WatchFeed.Subscriber subscriber, ParleyCodec parley) {
    return address.equals(SERVERS)
        ? new ServerFeed(context, config, servers, authorizer, subscriber)
        : new TrafficFeed(context, recorder, servers, authorizer, subscriber, parley);
  }
}
