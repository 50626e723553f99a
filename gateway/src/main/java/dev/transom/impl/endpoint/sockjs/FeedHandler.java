package dev.transom.impl.endpoint.sockjs;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.telemetry.feed.ServerFeed;
import dev.transom.impl.telemetry.feed.TrafficFeed;
import dev.transom.impl.telemetry.feed.WatchFeed;
import dev.transom.impl.transport.bus.BusFrame;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcException;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** What one socket watches: the frames on the addresses of the feeds. */
final class FeedHandler {
  private static final String SERVERS = "watch.servers";
  private static final String TRAFFIC = "watch.traffic";

  private final BusConnection connection;
  private final Map<String, WatchFeed> feeds = new HashMap<>(0);

  FeedHandler(BusConnection connection) {
    this.connection = connection;
  }

  static boolean serves(String address) {
    return address.equals(SERVERS) || address.equals(TRAFFIC);
  }

  void handle(BusFrame frame) {
    switch (frame.type()) {
      case "register" -> register(frame);
      case "unregister" -> stop(frame.address());
      default ->
          throw new RpcException(
              RpcException.INVALID_REQUEST, "A feed takes only register and unregister.");
    }
  }

  private void register(BusFrame frame) {
    String address = frame.address();
    connection.services.admit(connection.caller());
    stop(address);
    WatchFeed.Subscriber outlet = new FeedSubscriber(address);
    feeds.put(
        address,
        address.equals(SERVERS)
            ? new ServerFeed(connection.context, connection.services, outlet)
            : new TrafficFeed(
                connection.context,
                connection.services,
                outlet,
                connection.caller(),
                connection.parley()));
    if (frame.replyAddress() != null) {
      connection.deliver(frame.answerAddress(), JsonSlice.EMPTY_OBJECT);
    }
  }

  private void stop(String address) {
    WatchFeed feed = feeds.remove(address);
    if (feed != null) {
      feed.stop();
    }
  }

  void review() {
    feeds.values().forEach(WatchFeed::revalidate);
  }

  void stopAll() {
    stop(SERVERS);
    stop(TRAFFIC);
  }

  private final class FeedSubscriber implements WatchFeed.Subscriber {
    private final String address;

    FeedSubscriber(String address) {
      this.address = address;
    }

    /** A socket outlasts its token by a few seconds, in which it is told nothing. */
    @Override
    public @Nullable Caller viewer() {
      Caller caller = connection.caller();
      return caller.authentication().hasExpired() ? null : connection.services.review(caller);
    }

    @Override
    public boolean writeQueueFull() {
      return connection.flow().areServersPaused();
    }

    @Override
    public void send(JsonSlice body) {
      connection.deliver(address, body);
    }
  }
}
