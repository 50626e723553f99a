package dev.transom.gateway.bus;

import dev.transom.gateway.access.Caller;
import dev.transom.gateway.watch.Feed;
import dev.transom.gateway.watch.ServerFeed;
import dev.transom.gateway.watch.TrafficFeed;
import dev.transom.transports.bus.BusFrame;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Failure;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** What one socket watches: the frames on the addresses of the feeds. */
final class Watcher {
  private static final String SERVERS = "watch.servers";
  private static final String TRAFFIC = "watch.traffic";

  private final Connection connection;
  private final Map<String, Feed> feeds = new HashMap<>(0);

  Watcher(Connection connection) {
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
          throw new Failure(Failure.INVALID_REQUEST, "A feed takes only register and unregister.");
    }
  }

  private void register(BusFrame frame) {
    String address = frame.address();
    connection.services.admit(connection.caller());
    stop(address);
    Feed.Outlet outlet = new Outlet(address);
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
      connection.deliver(frame.answerAddress(), JsonText.EMPTY_OBJECT);
    }
  }

  private void stop(String address) {
    Feed feed = feeds.remove(address);
    if (feed != null) {
      feed.stop();
    }
  }

  void review() {
    feeds.values().forEach(Feed::review);
  }

  void stopAll() {
    stop(SERVERS);
    stop(TRAFFIC);
  }

  private final class Outlet implements Feed.Outlet {
    private final String address;

    Outlet(String address) {
      this.address = address;
    }

    /** A socket outlasts its token by a few seconds, in which it is told nothing. */
    @Override
    public @Nullable Caller viewer() {
      Caller caller = connection.caller();
      return caller.pass().hasExpired() ? null : connection.services.review(caller);
    }

    @Override
    public boolean isFull() {
      return connection.flow().areServersPaused();
    }

    @Override
    public void send(JsonText body) {
      connection.deliver(address, body);
    }
  }
}
