package dev.transom.bridge.catalog;

import dev.transom.bridge.revision.Filter;
import dev.transom.bridge.revision.Handshake;
import dev.transom.bridge.session.Callee;
import dev.transom.bridge.session.Server;
import dev.transom.bridge.session.Session;
import dev.transom.bridge.session.Tenant;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.IdKey;
import dev.transom.transports.rpc.Message;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** What one session of the catalog has with one server: a session, and a new one when that ends. */
final class Member implements Callee, Session.Client {
  private static final long RESTART_MILLIS = 1000;

  private final CatalogLink owner;
  private final Server server;

  /** The server's open questions, by the numbers that the client knows them under. */
  private final Map<IdKey, Question> questions = new HashMap<>();

  /** By the URIs that the client knows. */
  private final Map<String, Resources.Place> subscriptions = new HashMap<>();

  private @Nullable Session session;

  /** A server that announces a change and crashes at the next list would be started for ever. */
  private final Map<String, Message> earlyChanges = new HashMap<>();

  private long bytesWhileFull;
  private boolean hasServed;

  private record Question(JsonText number, JsonText id) {}

  Member(CatalogLink owner, Server server) {
    this.owner = owner;
    this.server =
        server.via(
            (context, own) -> server.connector().connect(context, new Lodger(owner.tenant, own)));
  }

  /** A server's process is in use while the catalog's session is. */
  private record Lodger(Tenant catalog, Tenant own) implements Tenant {
    @Override
    public @Nullable Duration idleFor() {
      return catalog.idleFor() == null ? null : own.idleFor();
    }

    @Override
    public void evict(Failure reason) {
      own.evict(reason);
    }
  }

  boolean isPublished() {
    return server.sharing() == Server.Sharing.PUBLISHED;
  }

  /** Makes sure of a session, with all that the client has set in an earlier one. */
  void begin(JsonText greeting, @Nullable Message level) {
    if (session != null) {
      return;
    }
    session =
        new Session(
            owner.context, server, owner.limits.neverIdle(), Handshake.with(greeting), this);
    session.setListening(true, false);
    session.setPaused(owner.isHolding());
    if (level != null) {
      setLevel(level);
    }
    subscriptions
        .values()
        .forEach(place -> request(Message.SUBSCRIBE, Members.none().put("uri", place.uri())));
  }

  @Override
  public Handle call(Inquiry inquiry) {
    Session current = session;
    if (current == null) {
      return inquiry.refuse(
          server.failure(Failure.BAD_GATEWAY, "has ended its session. Call again."));
    }
    bytesWhileFull = current.isFull() ? bytesWhileFull + inquiry.request().size() : 0;
    if (bytesWhileFull > owner.limits.burstBytes()) {
      return inquiry.refuse(server.crowded());
    }
    JsonText id = inquiry.request().id().copy();
    current.request(
        inquiry.request(),
        response -> {
          inquiry.out().accept(response);
          if (!hasServed && response.failure() == null) {
            hasServed = true;
            earlyChanges.values().forEach(owner::tell);
            earlyChanges.clear();
          }
        });
    return () -> current.send(Message.cancellation(id, "The client has cancelled the call."));
  }

  Handle subscribe(Resources.Place place, Inquiry inquiry) {
    Message request = inquiry.request();
    if (request.is(Message.UNSUBSCRIBE)) {
      subscriptions.remove(request.uri());
    } else if (!Filter.hasRoom(subscriptions.size(), request.uri())) {
      throw Filter.noRoom();
    } else {
      subscriptions.put(request.uri(), place);
    }
    return call(
        inquiry.with(
            request.with(request.param("uri"), JsonText.quote(place.uri())),
            response -> {
              if (response.failure() != null) {
                subscriptions.remove(request.uri());
              }
              inquiry.out().accept(response);
            }));
  }

  void setLevel(Message request) {
    request(Message.SET_LEVEL, Members.of(request.params()));
  }

  private void request(String method, Members params) {
    if (session != null) {
      session.request(
          Message.call(
              JsonText.quote("transom-catalog-" + owner.nextNumber()), method, params.build()),
          unwanted -> {});
    }
  }

  void tell(Message notification) {
    if (session != null) {
      session.send(notification);
    }
  }

  /** Takes a client's response, if it is to a question of this server. */
  void answer(Message response) {
    Question question = questions.remove(IdKey.of(response.id()));
    if (question != null) {
      tell(response.withId(question.id));
    }
  }

  @Override
  public void onMessage(Message message) {
    if (message.isRequest()) {
      Question question = new Question(owner.nextNumber(), message.id().copy());
      questions.put(IdKey.of(question.number), question);
      owner.tell(message.withId(question.number));
    } else if (message.is(Message.CANCELLED)) {
      for (Question question : List.copyOf(questions.values())) {
        if (IdKey.of(question.id).equals(IdKey.of(message.cancelledId()))) {
          questions.remove(IdKey.of(question.number));
          owner.tell(message.with(message.param("requestId"), question.number));
        }
      }
    } else if (message.is(Message.UPDATED)) {
      subscriptions.values().stream()
          .filter(place -> Filter.covers(place.uri(), message.uri()))
          .map(place -> place.aliased(message))
          .toList()
          .forEach(owner::tell);
    } else if (!hasServed
        && Message.LISTS.stream()
            .anyMatch(list -> message.is(Message.listChanged(list).method()))) {
      earlyChanges.put(message.method(), message);
    } else {
      owner.tell(message);
    }
  }

  void setPaused(boolean paused) {
    if (session != null) {
      session.setPaused(paused);
    }
  }

  @Override
  public void onDrain() {
    // Nothing waits for a member: see call.
  }

  void end(Failure reason) {
    if (session != null) {
      session.end(reason);
    }
  }

  @Override
  public void onEnd(Failure reason) {
    session = null;
    if (hasServed && !subscriptions.isEmpty() && reason.code() == Failure.BAD_GATEWAY) {
      // Its client may be doing nothing but listen.
      owner.context.owner().setTimer(RESTART_MILLIS, id -> owner.restart(this));
    }
    hasServed = false;
    earlyChanges.clear();
  }
}
