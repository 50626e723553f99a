package dev.transom.bridge.catalog;

import static java.util.Objects.requireNonNullElse;

import dev.transom.bridge.revision.Envelope;
import dev.transom.bridge.revision.Handshake;
import dev.transom.bridge.revision.Revision;
import dev.transom.bridge.session.Callee;
import dev.transom.bridge.session.Server;
import dev.transom.bridge.session.Session;
import dev.transom.bridge.session.Tenant;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import dev.transom.transports.link.InboxLink;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.IdKey;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Context;
import io.vertx.core.Future;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The catalog as a server with a session. Behind it is a {@link Member} for each server that the
 * client has used, which greets that server as the client greeted the catalog.
 */
public final class CatalogLink extends InboxLink {
  final Context context;
  final Limits limits;
  final Tenant tenant;
  private final Directory directory;
  private final Catalog catalog;
  private final Runnable unwatch;
  private final Map<String, Member> members = new HashMap<>();
  private final Map<IdKey, Callee.Handle> calls = new HashMap<>();
  private JsonText greeting = Handshake.GATEWAY;
  private @Nullable Message level;
  private long numbers;

  private CatalogLink(Context context, Limits limits, Directory directory, Tenant tenant) {
    this.context = context;
    this.limits = limits;
    this.tenant = tenant;
    this.directory = directory;
    this.catalog =
        new Catalog(
            context, limits, directory, this::member, list -> tell(Message.listChanged(list)));
    this.unwatch = directory.watch(context, this::changed);
  }

  /** A member of a published server follows its tabs by itself, until the config takes its name. */
  private void changed(String name) {
    Member member = members.get(name);
    if (member != null && (!member.isPublished() || isConfigured(name))) {
      members.remove(name);
      member.end(
          new Failure(
              Failure.UNAVAILABLE,
              "The gateway's config for the server \""
                  + name
                  + "\" has changed. The call may have run."));
    }
    Message.LISTS.forEach(list -> tell(Message.listChanged(list)));
  }

  private boolean isConfigured(String name) {
    try {
      return directory.server(name).sharing() != Server.Sharing.PUBLISHED;
    } catch (Failure gone) {
      return false;
    }
  }

  public static Server server(Directory directory, Limits limits) {
    return Server.plain(
        "transom",
        (context, tenant) ->
            Future.succeededFuture(new CatalogLink(context, limits, directory, tenant)));
  }

  /** A server whose session has ended gets a new one when it is next needed. */
  private Member member(String name) {
    if (isClosed()) {
      throw Session.clientLeft();
    }
    Member member = members.computeIfAbsent(name, key -> new Member(this, directory.server(name)));
    member.begin(greeting, level);
    return member;
  }

  @Override
  public void send(Message message) {
    if (isClosed()) {
      return;
    } else if (message.isRequest()) {
      request(message);
    } else if (message.isResponse()) {
      members().forEach(member -> member.answer(message));
    } else if (message.is(Message.CANCELLED)) {
      requireNonNullElse(calls.remove(IdKey.of(message.cancelledId())), Callee.Handle.OVER)
          .cancel();
    } else if (message.is("notifications/roots/list_changed")) {
      members().forEach(member -> member.tell(message));
    }
  }

  private void request(Message request) {
    IdKey key = IdKey.of(request.id());
    Callee.Inquiry inquiry =
        new Callee.Inquiry(
            request,
            response -> {
              calls.remove(key);
              deliver(response);
            });
    calls.put(key, Callee.Handle.OVER);
    Callee.Handle handle;
    try {
      handle = serve(inquiry);
    } catch (Failure refusal) {
      handle = inquiry.refuse(refusal);
    }
    calls.replace(key, handle);
  }

  private Callee.Handle serve(Callee.Inquiry inquiry) {
    Message request = inquiry.request();
    Members result = Members.none();
    switch (request.method()) {
      case Message.INITIALIZE -> {
        greeting = requireNonNullElse(request.params(), Handshake.GATEWAY).copy();
        result = Revision.welcome(request, Catalog.capabilities(), Revision.GATEWAY);
      }
      case Message.PING -> {}
      case Message.SET_LEVEL -> {
        Envelope.checkLevel(Members.of(request.params()).string("level"));
        level = request;
        members().forEach(member -> member.setLevel(request));
      }
      case Message.SUBSCRIBE, Message.UNSUBSCRIBE -> {
        return Catalog.after(
            inquiry,
            catalog.resources.find(request.uri(), request),
            place -> subscribe(place, inquiry));
      }
      default -> {
        return catalog.call(inquiry);
      }
    }
    inquiry.out().accept(Message.result(request.id(), result.build()));
    return Callee.Handle.OVER;
  }

  private Callee.Handle subscribe(Resources.Place place, Callee.Inquiry inquiry) {
    try {
      return member(place.server()).subscribe(place, inquiry);
    } catch (Failure gone) {
      return inquiry.refuse(gone);
    }
  }

  void restart(Member member) {
    if (!isClosed() && members.containsValue(member)) {
      member.begin(greeting, level);
    }
  }

  private List<Member> members() {
    return List.copyOf(members.values());
  }

  JsonText nextNumber() {
    return JsonText.number(++numbers);
  }

  void tell(Message message) {
    deliver(message);
  }

  boolean isHolding() {
    return isPaused();
  }

  /** One server that does not read must not hold up the others, so its member refuses calls. */
  @Override
  public boolean isFull() {
    return false;
  }

  @Override
  public void setPaused(boolean paused) {
    super.setPaused(paused);
    members().forEach(member -> member.setPaused(isPaused()));
  }

  @Override
  protected void release(Failure reason) {
    unwatch.run();
    members().forEach(member -> member.end(reason));
  }
}
