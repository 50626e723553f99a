package dev.transom.gateway.bus;

import static java.util.Objects.requireNonNullElse;

import dev.transom.bridge.shared.Publications;
import dev.transom.gateway.access.Origins;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.transports.bus.BusFrame;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Failure;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** What one socket publishes: the frames on its {@code pub.} addresses. */
final class Publisher {
  private static final int MOST_TABS = 64;

  private final Connection connection;
  private final Map<String, Tab> tabs = new HashMap<>(0);

  Publisher(Connection connection) {
    this.connection = connection;
  }

  void handle(BusFrame frame) {
    Tab tab = tabs.get(frame.address());
    if (frame.type().equals("register")) {
      publish(frame);
    } else if (tab != null && frame.type().equals("unregister")) {
      tab.withdraw();
    } else if (tab != null) {
      tab.receive(frame.body());
    }
  }

  private void publish(BusFrame frame) {
    String address = frame.address();
    if (tabs.containsKey(address) || tabs.size() >= MOST_TABS) {
      throw new Failure(
          Failure.TOO_MANY,
          "A socket can publish a name once, and " + MOST_TABS + " names. Withdraw one first.");
    }
    connection.services.rates().charge(connection.caller());
    String name = ServerConfig.canonicalName(address.substring(Tab.PREFIX.length()));
    Publications.Offer offer = new Publications.Offer(name, connection.pageOrigin(), guests(frame));
    Tab tab = new Tab(connection, name, address, ended -> tabs.remove(address, ended));
    connection.services.servers().publish(connection.context, connection.caller(), offer, tab);
    tabs.put(address, tab);
    // The gateway's first message follows in a later turn of the event loop.
    if (frame.replyAddress() != null) {
      connection.deliver(frame.answerAddress(), JsonText.EMPTY_OBJECT);
    }
  }

  private static List<String> guests(BusFrame frame) {
    try {
      return Stream.of(requireNonNullElse(frame.header("origins"), "").split(" "))
          .filter(origin -> !origin.isEmpty())
          .map(Origins::normalize)
          .toList();
    } catch (IllegalArgumentException e) {
      throw new Failure(Failure.INVALID_REQUEST, ServerLog.plain(String.valueOf(e.getMessage())));
    }
  }

  void onDrain() {
    List.copyOf(tabs.values()).forEach(Tab::onDrain);
  }

  void withdrawAll() {
    List.copyOf(tabs.values()).forEach(Tab::withdraw);
  }
}
