package dev.transom.bridge.revision;

import static java.util.Objects.requireNonNull;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import dev.transom.transports.link.Account;
import dev.transom.transports.link.Alarm;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.IdKey;
import dev.transom.transports.rpc.Message;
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
final class Interview extends Job {
  private static final SecureRandom RANDOM = new SecureRandom();
  private static final int STATE_BYTES = 24;
  private static final Set<String> MAY_BE_ASKED =
      Set.of(Message.CALL_TOOL, Message.GET_PROMPT, Message.READ_RESOURCE);

  private static final Message FOR_ROOTS =
      Message.call(JsonText.number(0), Capabilities.ROOTS, null);

  private final Ticket first;
  private final Map<String, Interview> interrupted;
  private final Map<String, Message> questions = new LinkedHashMap<>();
  private final Alarm expiry;
  private final Account parked;

  /** The request that waits now. It is over while the client is being asked. */
  private Ticket ticket;

  private @Nullable String state;
  private boolean finished;

  /** An answer that came while the client was being asked. */
  private @Nullable Message outcome;

  private @Nullable Failure lackOfRoots;
  private int asked;

  Interview(Pool pool, Ticket ticket, Map<String, Interview> interrupted) {
    super(pool, need(ticket), ticket.envelope.capabilities(), ticket.request);
    this.first = ticket;
    this.ticket = ticket;
    this.interrupted = interrupted;
    this.expiry = new Alarm(pool.context.owner(), this::abandon);
    this.parked = new Account(pool.context, pool.limits, this::abandon);
    ticket.attach(this);
  }

  private static Need need(Ticket ticket) {
    if (Envelope.isQuiet(ticket.request)) {
      return Need.NOTHING;
    }
    boolean takesQuestions =
        MAY_BE_ASKED.contains(ticket.request.method())
            && Capabilities.takesQuestions(Members.of(ticket.envelope.capabilities()));
    return takesQuestions || ticket.envelope.logLevel() != null
        ? Need.SOLITUDE
        : Need.NOT_TO_DISTURB;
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
        && Members.of(capabilities).has("roots");
  }

  @Override
  boolean readsWelcome() {
    return first.request.is(Revision.DISCOVER);
  }

  @Override
  void start(Worker ready) {
    Greeting greeting = requireNonNull(ready.greeting);
    Message request = first.request;
    if (request.is(Revision.DISCOVER)) {
      ready.release(this);
      finish(Message.result(request.id(), greeting.discovery()));
      return;
    } else if (lacksRoots()) {
      ready.release(this);
      worker = null;
      begin();
      return;
    }
    greeting
        .logAt(need == Need.SOLITUDE ? first.envelope.logLevel() : null)
        .onSuccess(
            done -> {
              if (!ticket.isOver()) {
                ready.send(
                    this,
                    request.withParams(Envelope.strip(request)),
                    response -> finish(Results.withoutReservedCode(response)));
              }
            });
  }

  @Override
  void hear(Message message) {
    if (message.isRequest()) {
      question(message);
    } else if (message.is(Message.CANCELLED)) {
      questions
          .values()
          .removeIf(question -> IdKey.of(question.id()).equals(IdKey.of(message.cancelledId())));
    } else if (message.is(Message.LOG)
        ? ticket.envelope.wants(message)
        : !message.is("notifications/elicitation/complete")) {
      ticket.tell(message);
    }
  }

  private void question(Message question) {
    Worker at = requireNonNull(worker);
    if (!Capabilities.isQuestion(question.method())
        || !MAY_BE_ASKED.contains(first.request.method())) {
      at.refuse(
          question,
          "A client of revision "
              + Revision.SESSIONLESS
              + " cannot be asked this, or not during this call.");
      return;
    }
    Failure lack = Capabilities.lack(Members.of(capabilities), question);
    if (lack != null) {
      at.refuse(question, lack.getMessage());
      // Some servers ask for roots unprompted, and do well without.
      if (question.is(Capabilities.ROOTS)) {
        lackOfRoots = lack;
      } else {
        finish(Message.error(first.request.id(), lack));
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
    expiry.ringWithin(pool.limits.call());
    Members requests = Members.none();
    questions.forEach(
        (key, question) ->
            requests.put(key, InputRequests.one(question.method(), Members.of(question.params()))));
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
  void resume(Ticket next) {
    Members answers;
    try {
      answers = InputRequests.answers(first.request, next.request);
    } catch (Failure mistake) {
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
      Message question = questions.remove(key);
      if (question != null) {
        pass(question, requireNonNull(answers.get(key)));
      }
    }
    askClient();
  }

  private void pass(Message question, JsonText answer) {
    if (worker == null) {
      roots = answer.copy();
      pool.submit(this);
      return;
    }
    Worker at = worker;
    if (question.is(Capabilities.ROOTS)) {
      // Servers keep them, and the next caller's may differ.
      at.retire();
    }
    at.session.send(Message.result(question.id(), answer));
  }

  private void finish(Message response) {
    if (finished) {
      return;
    }
    finished = true;
    Greeting greeting = worker == null ? null : worker.greeting;
    boolean failed =
        response.failure() != null
            || (lackOfRoots != null && Members.of(response.result()).isTrue("isError"));
    Message visits =
        MAY_BE_ASKED.contains(first.request.method())
            ? InputRequests.ofVisits(first, response)
            : null;
    Message answer =
        visits != null
            ? visits
            : lackOfRoots != null && failed
                ? Message.error(response.id(), lackOfRoots)
                : Results.toSessionless(
                    first.request, response, greeting == null ? null : greeting.serverInfo());
    if (state != null) {
      outcome = answer;
      parked.add(answer.size());
    }
    refuseAll();
    ticket.answer(answer);
  }

  @Override
  void fail(Failure reason) {
    finish(Message.error(first.request.id(), reason));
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
    List<Message> open = List.copyOf(questions.values());
    questions.clear();
    for (Message question : worker == null ? List.<Message>of() : open) {
      requireNonNull(worker)
          .session
          .send(
              Message.error(
                  question.id(), new Failure(Failure.UNAVAILABLE, "The client has not answered.")));
    }
  }

  private void forgetState() {
    expiry.cancel();
    parked.set(0);
    interrupted.remove(state);
    state = null;
  }
}
