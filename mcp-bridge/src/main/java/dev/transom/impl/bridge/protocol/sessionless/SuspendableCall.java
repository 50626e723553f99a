package dev.transom.impl.bridge.protocol.sessionless;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.protocol.McpCapabilities;
import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.protocol.ResultTranslator;
import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.security.SecureRandom;
import java.util.Base64;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A sessionless call at a server that has sessions.
 *
 * <p>When the server asks a question, the client's request is answered with {@code input_required},
 * and the call stays open at the server. The {@code requestState} is a random name for it, which
 * holds once, for the same request, among callers with equal rights. The client's next request
 * brings the answers, and takes the first one's place.
 *
 * <p>For a server that keeps roots, the client is asked for them first, and they pick the worker.
 */
final class SuspendableCall extends PooledCall {
  private static final SecureRandom RANDOM = new SecureRandom();
  private static final int STATE_BYTES = 24;
  private static final Set<String> MAY_BE_ASKED =
      Set.of(RpcMessage.CALL_TOOL, RpcMessage.GET_PROMPT, RpcMessage.READ_RESOURCE);

  private static final RpcMessage FOR_ROOTS =
      RpcMessage.call(JsonSlice.number(0), McpCapabilities.ROOTS, null);

  private final SessionlessRequest first;
  private final Map<String, SuspendableCall> interrupted;
  private final Map<String, RpcMessage> questions = new LinkedHashMap<>();
  private final DeadlineTimer expiry;
  private final MemoryReservation parked;

  /** The request that waits now. It is over while the client is being asked. */
  private SessionlessRequest ticket;

  private @Nullable String state;
  private boolean finished;

  /** An answer that came while the client was being asked. */
  private @Nullable RpcMessage outcome;

  private @Nullable RpcException lackOfRoots;
  private int asked;

  SuspendableCall(
      SessionPool pool, SessionlessRequest ticket, Map<String, SuspendableCall> interrupted) {
    super(pool, need(ticket), ticket.envelope.capabilities(), ticket.request);
    this.first = ticket;
    this.ticket = ticket;
    this.interrupted = interrupted;
    this.expiry = new DeadlineTimer(pool.context.owner(), this::abandon);
    this.parked = new MemoryReservation(pool.context, pool.limits, this::abandon);
    ticket.attach(this);
  }

  private static Isolation need(SessionlessRequest ticket) {
    if (RequestMeta.isQuiet(ticket.request)) {
      return Isolation.NONE;
    }
    boolean takesQuestions =
        MAY_BE_ASKED.contains(ticket.request.method())
            && McpCapabilities.acceptsServerRequests(
                ShallowObject.of(ticket.envelope.capabilities()));
    return takesQuestions || ticket.envelope.logLevel() != null
        ? Isolation.EXCLUSIVE
        : Isolation.SHARED;
  }

  void begin() {
    if (lacksRoots()) {
      questions.put("roots", FOR_ROOTS);
      askClient();
    } else {
      pool.submit(this);
    }
  }

  private boolean lacksRoots() {
    return pool.keepsRoots
        && roots == null
        && MAY_BE_ASKED.contains(first.request.method())
        && ShallowObject.of(capabilities).has("roots");
  }

  @Override
  boolean readsWelcome() {
    return first.request.is(McpRevision.DISCOVER);
  }

  @Override
  void start(PooledSession ready) {
    PooledSessionInit greeting = requireNonNull(ready.greeting);
    RpcMessage request = first.request;
    if (request.is(McpRevision.DISCOVER)) {
      ready.release(this);
      finish(RpcMessage.result(request.id(), greeting.discovery()));
      return;
    } else if (lacksRoots()) {
      ready.release(this);
      worker = null;
      begin();
      return;
    }
    greeting
        .logAt(need == Isolation.EXCLUSIVE ? first.envelope.logLevel() : null)
        .onSuccess(
            done -> {
              if (!ticket.isOver()) {
                ready.send(
                    this,
                    request.withParams(RequestMeta.strip(request)),
                    response -> finish(ResultTranslator.withoutReservedCode(response)));
              }
            });
  }

  @Override
  void hear(RpcMessage message) {
    if (message.isRequest()) {
      question(message);
    } else if (message.is(RpcMessage.CANCELLED)) {
      questions
          .values()
          .removeIf(question -> IdKey.of(question.id()).equals(IdKey.of(message.cancelledId())));
    } else if (message.is(RpcMessage.LOG)
        ? ticket.envelope.wants(message)
        : !message.is("notifications/elicitation/complete")) {
      ticket.tell(message);
    }
  }

  private void question(RpcMessage question) {
    PooledSession at = requireNonNull(worker);
    if (!McpCapabilities.isServerRequest(question.method())
        || !MAY_BE_ASKED.contains(first.request.method())) {
      at.refuse(
          question,
          "A client of revision "
              + McpRevision.SESSIONLESS
              + " cannot be asked this, or not during this call.");
      return;
    }
    RpcException lack = McpCapabilities.missing(ShallowObject.of(capabilities), question);
    if (lack != null) {
      at.refuse(question, lack.getMessage());
      // Some servers ask for roots unprompted, and do well without.
      if (question.is(McpCapabilities.ROOTS)) {
        lackOfRoots = lack;
      } else {
        finish(RpcMessage.error(first.request.id(), lack));
        refuseAll();
      }
    } else if ((ticket.isOver() && state == null) || questions.size() >= pool.limits.inFlight()) {
      at.refuse(question, "The client takes no more questions for this call.");
    } else {
      questions.put(Integer.toString(++asked), question);
      // Questions that came together are asked together.
      pool.context.runOnContext(v -> askClient());
    }
  }

  private void askClient() {
    if (ticket.isOver() || questions.isEmpty()) {
      return;
    }
    byte[] random = new byte[STATE_BYTES];
    RANDOM.nextBytes(random);
    state = pool.mark + Base64.getUrlEncoder().withoutPadding().encodeToString(random);
    interrupted.put(state, this);
    parked.set(first.request.size());
    expiry.fireWithin(pool.limits.call());
    ShallowObject requests = ShallowObject.none();
    questions.forEach(
        (key, question) ->
            requests.put(
                key, InputRequests.one(question.method(), ShallowObject.of(question.params()))));
    ticket.answer(InputRequests.result(first.request, requests, state));
    if (worker != null) {
      worker.pauseFor(this, false);
      worker.settle();
    }
  }

  @Override
  boolean isInterrupted() {
    return state != null;
  }

  /** Takes the request that names this call's state. A bad one leaves the state good. */
  void resume(SessionlessRequest next) {
    ShallowObject answers;
    try {
      answers = InputRequests.answers(first.request, next.request);
    } catch (RpcException mistake) {
      next.fail(mistake);
      return;
    }
    forgetState();
    ticket = next;
    next.attach(this);
    if (outcome != null) {
      next.answer(outcome);
      return;
    }
    for (String key : answers.names()) {
      RpcMessage question = questions.remove(key);
      if (question != null) {
        pass(question, requireNonNull(answers.get(key)));
      }
    }
    askClient();
  }

  private void pass(RpcMessage question, JsonSlice answer) {
    if (worker == null) {
      roots = answer.copy();
      pool.submit(this);
      return;
    }
    PooledSession at = worker;
    if (question.is(McpCapabilities.ROOTS)) {
      // Servers keep them, and the next caller's may differ.
      at.retire();
    }
    at.session.send(RpcMessage.result(question.id(), answer));
  }

  private void finish(RpcMessage response) {
    if (finished) {
      return;
    }
    finished = true;
    PooledSessionInit greeting = worker == null ? null : worker.greeting;
    boolean failed =
        response.failure() != null
            || (lackOfRoots != null && ShallowObject.of(response.result()).isTrue("isError"));
    RpcMessage visits =
        MAY_BE_ASKED.contains(first.request.method())
            ? InputRequests.ofVisits(first, response)
            : null;
    RpcMessage answer =
        visits != null
            ? visits
            : lackOfRoots != null && failed
                ? RpcMessage.error(response.id(), lackOfRoots)
                : ResultTranslator.toSessionless(
                    first.request, response, greeting == null ? null : greeting.serverInfo());
    if (state != null) {
      outcome = answer;
      parked.add(answer.size());
    }
    refuseAll();
    ticket.answer(answer);
  }

  @Override
  void fail(RpcException reason) {
    finish(RpcMessage.error(first.request.id(), reason));
  }

  /** The client has not come back. The server hears that, and ends the call in its own way. */
  void abandon() {
    forgetState();
    refuseAll();
  }

  @Override
  public void cancel() {
    refuseAll();
    super.cancel();
  }

  private void refuseAll() {
    List<RpcMessage> open = List.copyOf(questions.values());
    questions.clear();
    for (RpcMessage question : worker == null ? List.<RpcMessage>of() : open) {
      requireNonNull(worker)
          .session
          .send(
              RpcMessage.error(
                  question.id(),
                  new RpcException(RpcException.UNAVAILABLE, "The client has not answered.")));
    }
  }

  private void forgetState() {
    expiry.cancel();
    parked.set(0);
    interrupted.remove(state);
    state = null;
  }
}
