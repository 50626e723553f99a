package dev.transom.bridge.shared;

import dev.transom.bridge.revision.Capabilities;
import dev.transom.bridge.revision.Filter;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import dev.transom.transports.link.InboxLink;
import dev.transom.transports.link.Link;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.IdKey;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Context;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * A session's link to a published server, which outlasts the tab that it began with. It stays with
 * one tab until that leaves, then takes the newest of the same origin as soon as there is one, and
 * tells its client that the lists have changed.
 */
final class Follower extends InboxLink implements Link.Listener {

  final Publications.Offer offer;

  private final Context context;
  private final Predicate<Publications.Offer> admits;
  private final Publications publications;
  private final boolean takesTurns;
  private final Map<IdKey, JsonText> open = new HashMap<>();
  private final Map<String, Message> subscriptions = new HashMap<>();
  private List<String> offered = List.of();
  private @Nullable IdKey greeting;
  private @Nullable Link port;
  private long renewals;

  Follower(
      Context context,
      Publications.Offer offer,
      Predicate<Publications.Offer> admits,
      Publications publications,
      boolean takesTurns) {
    this.takesTurns = takesTurns;
    this.admits = admits;
    this.context = context;
    this.offer = offer;
    this.publications = publications;
  }

  /** A tab has come. Called from any thread. */
  void wake() {
    context.runOnContext(v -> join());
  }

  private void join() {
    Publications.Door hub = port != null || isClosed() ? null : publications.newest(offer, admits);
    if (hub != null) {
      Link joined = hub.connect(context, takesTurns);
      port = joined;
      joined.open(this);
      joined.setPaused(isPaused());
      subscriptions
          .values()
          .forEach(
              request ->
                  joined.send(request.withId(JsonText.quote("transom-renewal-" + ++renewals))));
      offered.forEach(list -> deliver(Message.listChanged(list)));
    }
  }

  @Override
  public void send(Message message) {
    join();
    if (port == null) {
      if (message.isRequest()) {
        String why =
            "The page that publishes \""
                + offer.name()
                + "\" is not open. Open it, and call again.";
        Message answer =
            message.is(Message.PING)
                ? Message.result(message.id(), JsonText.EMPTY_OBJECT)
                : Message.error(message.id(), new Failure(Failure.UNAVAILABLE, why));
        context.runOnContext(v -> deliver(answer));
      }
      return;
    }
    note(message);
    port.send(message);
  }

  private void note(Message message) {
    if (message.isRequest()) {
      open.put(IdKey.of(message.id()), message.id().copy());
    }
    if (message.is(Message.INITIALIZE)) {
      greeting = IdKey.of(message.id());
    } else if (message.is(Message.CANCELLED)) {
      open.remove(IdKey.of(message.cancelledId()));
    } else if (message.is(Message.SUBSCRIBE)
        && Filter.hasRoom(subscriptions.size(), message.uri())) {
      subscriptions.put(
          message.uri(),
          Message.call(
              JsonText.number(0),
              Message.SUBSCRIBE,
              JsonText.object().put("uri", message.uri()).build()));
    } else if (message.is(Message.UNSUBSCRIBE)) {
      subscriptions.remove(message.uri());
    }
  }

  @Override
  public void onMessage(Message message) {
    if (!message.isResponse()) {
      deliver(message);
    } else if (open.remove(IdKey.of(message.id())) != null) {
      deliver(IdKey.of(message.id()).equals(greeting) ? promisingChanges(message) : message);
    }
  }

  private Message promisingChanges(Message welcome) {
    greeting = null;
    Members result = Members.of(welcome.result());
    Members capabilities = result.object("capabilities");
    offered = Capabilities.lists(capabilities);
    return offered.isEmpty()
        ? welcome
        : welcome.withResult(
            result.put("capabilities", Capabilities.promisingChanges(capabilities)));
  }

  @Override
  public void onDrain() {
    drained();
  }

  @Override
  public void onClose(Failure reason) {
    port = null;
    // Any other reason is about this session or the gateway, and another tab would not help.
    if (reason.code() != Failure.BAD_GATEWAY) {
      end(reason);
      return;
    }
    List<JsonText> lost = List.copyOf(open.values());
    open.clear();
    lost.forEach(id -> deliver(Message.error(id, reason)));
    join();
    drained();
  }

  @Override
  public boolean isFull() {
    return port != null && port.isFull();
  }

  @Override
  public void setPaused(boolean paused) {
    super.setPaused(paused);
    if (port != null) {
      port.setPaused(isPaused());
    }
  }

  @Override
  protected void release(Failure reason) {
    publications.forget(this);
    if (port != null) {
      port.close(reason);
      port = null;
    }
  }
}
