package dev.transom.bridge.revision;

import static java.util.Objects.requireNonNull;

import dev.transom.bridge.session.Server;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The session that a {@link Worker} holds for sessionless clients with equal capabilities. */
final class Greeting {
  /** Servers look at their roots' folders before they use them. */
  private static final long TO_TAKE_ROOTS_MILLIS = 100;

  final @Nullable JsonText roots;
  private final Worker worker;
  private final JsonText capabilities;
  private final Map<String, Integer> followers = new HashMap<>();
  private Members welcome = Members.none();
  private @Nullable Future<?> done;
  private @Nullable String level;

  Greeting(Worker worker, Job first) {
    this.worker = worker;
    this.capabilities = requireNonNull(first.capabilities).copy();
    this.roots = first.roots;
  }

  boolean suits(Job job) {
    boolean outdated =
        job.readsWelcome() && isDone() && worker.pool.server.sharing() == Server.Sharing.PUBLISHED;
    return !outdated
        && capabilities.equals(job.capabilities)
        && (job.need == Job.Need.NOTHING || Objects.equals(roots, job.roots));
  }

  /** Never completes if the server refuses: the worker then ends, and fails its jobs. */
  Future<?> done() {
    if (done == null) {
      Promise<Void> greeted = Promise.promise();
      done = greeted.future();
      Members offered = Capabilities.acrossEras(Members.of(capabilities));
      worker
          .ask(Message.INITIALIZE, Handshake.greeting(offered.build()))
          .onSuccess(
              answer -> {
                if (answer.failure() == null) {
                  welcome = Members.of(answer.result());
                  worker.greeted();
                  (offered.has("roots") ? startUp() : Future.succeededFuture())
                      .onSuccess(quiet -> greeted.complete());
                }
              });
    }
    return done;
  }

  /** Servers ask for roots as they start. That must be over before a call could be blamed. */
  private Future<?> startUp() {
    return worker
        .ask(Message.PING, null)
        .compose(
            pong ->
                roots == null
                    ? Future.succeededFuture()
                    : worker.pool.context.owner().timer(TO_TAKE_ROOTS_MILLIS));
  }

  @Nullable JsonText serverInfo() {
    return welcome.get("serverInfo");
  }

  Members serverCapabilities() {
    return Capabilities.acrossEras(welcome.object("capabilities"));
  }

  boolean isDone() {
    return !welcome.isEmpty();
  }

  JsonText discovery() {
    return Results.discovery(serverCapabilities())
        .put("instructions", welcome.get("instructions"))
        .build();
  }

  /** Completes when the server logs at this level, if it can be told to. */
  Future<?> logAt(@Nullable String wanted) {
    if (wanted == null
        || (wanted.equals(level) && worker.pool.isOwn())
        || !serverCapabilities().has("logging")) {
      return Future.succeededFuture();
    }
    level = wanted;
    return worker.ask(Message.SET_LEVEL, JsonText.object().put("level", wanted).build());
  }

  /** Tells whether the server reports on the resource. Each call needs an {@link #unfollow}. */
  Future<Boolean> follow(String uri) {
    followers.merge(uri, 1, Integer::sum);
    return worker.ask(Message.SUBSCRIBE, about(uri)).map(answer -> answer.failure() == null);
  }

  void unfollow(String uri) {
    if (followers.computeIfPresent(uri, (key, count) -> count == 1 ? null : count - 1) == null) {
      worker.ask(Message.UNSUBSCRIBE, about(uri));
    }
  }

  private static JsonText about(String uri) {
    return JsonText.object().put("uri", uri).build();
  }
}
