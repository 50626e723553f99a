package dev.transom.gateway.bus;

import static java.util.Objects.requireNonNullElse;

import dev.transom.bridge.dialect.Bodies;
import dev.transom.bridge.dialect.Inbound;
import dev.transom.bridge.session.Session;
import dev.transom.gateway.access.Caller;
import dev.transom.gateway.access.Guard;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.gateway.servers.Servers;
import dev.transom.gateway.servers.Services;
import dev.transom.transports.bus.BusFrame;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.sockjs.Socket;
import io.vertx.core.Context;
import io.vertx.core.http.HttpServerRequest;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;

/** One socket: reads its frames, checks its rights, and hands each body to a {@link Channel}. */
public final class Connection implements Socket.Listener {
  private static final String PREFIX = "mcp.";

  final Context context;
  final Services services;

  private final Socket socket;
  private final String ownOrigin;
  private final Bodies bodies;
  private final Runnable onClosed;
  private final Map<String, Channel> channels = new LinkedHashMap<>(2);
  private final Flow flow;
  private final Publisher publisher;
  private Caller caller;
  private boolean mayStateParent;

  public Connection(
      Context context,
      Services services,
      Socket socket,
      HttpServerRequest request,
      Consumer<Connection> onClosed) {
    String origin = request.getHeader("Origin");
    this.context = context;
    this.services = services;
    this.socket = socket;
    this.ownOrigin = Guard.ownOrigin(request);
    this.mayStateParent = ownOrigin.equals(origin);
    this.caller = Caller.of(request);
    this.publisher = new Publisher(this);
    this.bodies = new Bodies(services.limits(), ownOrigin);
    this.flow = new Flow(context.owner(), socket, channels.values());
    this.onClosed = () -> onClosed.accept(this);
  }

  @Override
  public void onFrame(JsonText text) {
    flow.received(text.size());
    BusFrame frame = BusFrame.read(text);
    Failure mistake = frame.mistake();
    if (mistake != null) {
      send(BusFrame.refusal(frame.replyAddress(), mistake));
    } else {
      try {
        handle(frame);
      } catch (RuntimeException e) {
        send(BusFrame.refusal(frame.answerAddress(), Failure.of(e)));
      }
    }
    flow.adjust();
  }

  private void handle(BusFrame frame) {
    if (frame.address().startsWith(Tab.PREFIX)) {
      mayStateParent = false;
      publisher.handle(frame);
      return;
    }
    switch (frame.type()) {
      case "send", "publish" -> receive(frame);
      case "register" -> channel(frame).register(frame.header("phase"));
      case "unregister" -> channel(frame).unregister();
      case "ping" -> {}
      case "end" -> end(channel(frame));
      case "parent" -> stateParent(frame);
      case "consent" -> channel(frame).setup.consent(frame.body());
      case "decline" -> channel(frame).setup.decline();
      default ->
          throw new Failure(
              Failure.INVALID_REQUEST,
              "The frame's \"type\" is unknown. Use send, register, unregister or ping.");
    }
  }

  private void receive(BusFrame frame) {
    mayStateParent = false;
    // An address that is no server's is refused as a frame, and anything after that as a call.
    String name = serverName(frame);
    Inbound inbound = bodies.read(frame.body());
    String to = frame.answerAddress();
    try {
      channel(name, frame.address()).receive(inbound, to, frame.header("grant"));
    } catch (Failure refusal) {
      if (inbound instanceof Inbound.Relay relay && relay.replyId() != null) {
        deliver(to, relay.dialect().write(Message.error(relay.replyId(), refusal)));
      } else if (inbound instanceof Inbound.Refused refused && !refused.unfit().isResponse()) {
        deliver(to, refused.dialect().write(Message.error(refused.unfit().id(), refusal)));
      } else {
        throw refusal;
      }
    }
  }

  private static String serverName(BusFrame frame) {
    if (!frame.address().startsWith(PREFIX)) {
      throw new Failure(
          Failure.FORBIDDEN, "Only the addresses of servers can be reached: mcp.{server}.");
    }
    return frame.address().substring(PREFIX.length());
  }

  private Channel channel(BusFrame frame) {
    return channel(serverName(frame), frame.address());
  }

  private Channel channel(String name, String address) {
    Channel channel = channels.get(name);
    if (channel != null) {
      return channel;
    }
    ServerConfig server = services.servers().permitted(name, caller);
    return channels.computeIfAbsent(server.name(), key -> new Channel(this, server, address));
  }

  /** The frame page gives up the local user's rights for those of its parent, on one server. */
  private void stateParent(BusFrame frame) {
    if (!mayStateParent) {
      throw new Failure(
          Failure.FORBIDDEN,
          "Only the gateway's own frame page may state a parent, once, and before it sends.");
    }
    mayStateParent = false;
    try {
      String name = ServerConfig.canonicalName(serverName(frame));
      String origin = requireNonNullElse(frame.header("origin"), "null");
      caller = new Caller(caller.address(), origin.equals(ownOrigin) ? null : origin, name);
      services.servers().permitted(name, caller);
      List.copyOf(channels.values()).stream()
          .filter(channel -> !channel.server.name().equals(name))
          .forEach(this::end);
    } catch (Failure refusal) {
      send(BusFrame.refusal(frame.address(), refusal));
      socket.close(Socket.POLICY, "This parent may not use the server.");
    }
  }

  private void end(Channel channel) {
    channels.remove(channel.server.name());
    channel.close(Session.clientLeft());
  }

  Caller caller() {
    return caller;
  }

  /** Returns the origin of the page that this connection acts for. */
  String pageOrigin() {
    return requireNonNullElse(caller.origin(), ownOrigin);
  }

  Flow flow() {
    return flow;
  }

  void deliver(String address, JsonText body) {
    send(BusFrame.delivery(address, body, null));
  }

  void send(JsonText frame) {
    socket.send(frame);
    flow.sent();
  }

  /** Answers the calls in flight with the reason, and closes the socket. */
  public void stop() {
    endAll(Servers.stopping());
    socket.close(Socket.GOING_AWAY, "The gateway is stopping.");
  }

  @Override
  public void onDrain() {
    flow.drained();
    publisher.onDrain();
  }

  @Override
  public void onClose() {
    endAll(Session.clientLeft());
    flow.stop();
    onClosed.run();
  }

  private void endAll(Failure reason) {
    publisher.withdrawAll();
    List<Channel> open = List.copyOf(channels.values());
    channels.clear();
    open.forEach(channel -> channel.close(reason));
  }
}
