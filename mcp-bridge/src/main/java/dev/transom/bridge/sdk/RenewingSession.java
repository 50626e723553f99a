package dev.transom.bridge.sdk;

import dev.transom.bridge.revision.Handshake;
import dev.transom.bridge.session.Server;
import dev.transom.bridge.session.Session;
import dev.transom.transports.link.Inbox;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Context;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One client's sessions with a server, one after another, on one event loop. When a session has
 * ended, by a crash or by idling, the next request opens another with the same {@code initialize}.
 */
final class RenewingSession implements Session.Client {
  private final Context context;
  private final Supplier<Server> finder;
  private final Limits limits;
  private final Consumer<Message> toClient;
  private final Inbox senders = new Inbox();
  private @Nullable Server server;
  private @Nullable Session session;
  private @Nullable Session previous;
  private @Nullable Message initialize;
  private boolean paused;

  /** Asks {@code finder} until it has an answer, so a published name stays with one origin. */
  RenewingSession(
      Context context, Supplier<Server> finder, Limits limits, Consumer<Message> toClient) {
    this.context = context;
    this.finder = finder;
    this.limits = limits;
    this.toClient = toClient;
  }

  /** Relays a message, and calls {@code onRoom} when there is room for the next. */
  void send(Message message, Runnable onRoom) {
    if (message.isRequest()) {
      request(message);
    } else if (session != null) {
      session.send(message);
    }
    onDrain();
    senders.add(onRoom);
  }

  private void request(Message request) {
    if (request.is(Message.INITIALIZE)) {
      initialize = request;
    }
    try {
      (session == null ? open(request) : session).request(request, toClient);
    } catch (Failure noServer) {
      toClient.accept(Message.error(request.id(), noServer));
    }
  }

  private Session open(Message first) {
    if (server == null) {
      server = finder.get();
    }
    Session opened = new Session(context, server, limits, Handshake.with(Handshake.GATEWAY), this);
    session = opened;
    if (previous != null) {
      opened.follow(previous);
    }
    opened.setListening(true);
    opened.setPaused(paused);
    if (initialize != null && !first.is(Message.INITIALIZE)) {
      opened.request(initialize, welcome -> {});
      opened.send(Message.call(null, Message.INITIALIZED, null));
    }
    return opened;
  }

  void setPaused(boolean paused) {
    this.paused = paused;
    if (session != null) {
      session.setPaused(paused);
    }
  }

  /** Ends the present session, if there is one, and fails its calls. */
  void end(Failure reason) {
    if (session != null) {
      session.end(reason);
    }
  }

  @Override
  public void onMessage(Message message) {
    toClient.accept(message);
  }

  @Override
  public void onDrain() {
    senders.setPaused(session != null && session.isFull());
  }

  @Override
  public void onEnd(Failure reason) {
    previous = session;
    session = null;
    onDrain();
  }
}
