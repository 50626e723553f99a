package dev.transom.impl.pipeline;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.protocol.ResultTranslator;
import dev.transom.impl.bridge.session.EndReasons;
import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.JsonTree;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.upstream.ServerAuthorizer;
import io.vertx.core.AsyncResult;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.json.DecodeException;
import io.vertx.core.json.JsonObject;
import java.util.Collections;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One call in the hands of one interceptor of the embedding program. Whatever that does, and on
 * whichever thread, the pipeline goes on at most once, on the call's event loop, and the call ends.
 *
 * <p>The public methods are for any thread. All else belongs to the call's event loop.
 */
public final class InterceptedCall {
  private static final Logger LOG = LoggerFactory.getLogger(InterceptedCall.class);

  /** The program's interceptor. Of its failures, only an {@link RpcException} is for the caller. */
  public interface Handler {
    Future<JsonObject> handle(InterceptedCall call);
  }

  private final Context context = requireNonNull(Vertx.currentContext());
  private final Thread eventLoop = Thread.currentThread();
  private final CallContext call;
  private final Chain next;
  private final ServerAuthorizer authorizer;
  private final Limits limits;
  private final DeadlineTimer deadline;
  private final AtomicBoolean proceeded = new AtomicBoolean();
  private final Promise<CallResult> outcome = Promise.promise();
  private final Promise<JsonObject> passedOn = Promise.promise();
  private final Promise<Void> ended = Promise.promise();

  /** Guarded by the lock. */
  private @Nullable JsonTree arguments;

  /** The outcome of the rest of the pipeline, once the call has gone there. */
  private @Nullable Future<CallResult> rest;

  private @Nullable JsonTree result;
  private @Nullable RpcException failure;

  InterceptedCall(CallContext call, Chain next, ServerAuthorizer authorizer, Limits limits) {
    this.call = call;
    this.next = next;
    this.authorizer = authorizer;
    this.limits = limits;
    this.deadline = new DeadlineTimer(context.owner(), this::expire);
  }

  public Caller caller() {
    return call.caller();
  }

  public String server() {
    return call.server().name();
  }

  public RpcMessage request() {
    return call.request();
  }

  /** Returns the arguments that {@link #proceed} sends, or throws why they cannot be read. */
  public synchronized JsonObject arguments() {
    if (arguments == null) {
      arguments = read("arguments", request().arguments());
    }
    return arguments.object();
  }

  public JsonObject params() {
    return new JsonObject(
        Collections.unmodifiableMap(read("params", request().params()).object().getMap()));
  }

  /** Refuses what the server might read in another way than the interceptor. */
  private static JsonTree read(String name, @Nullable JsonSlice given) {
    JsonSlice text = given == null || given.isNull() ? JsonSlice.EMPTY_OBJECT : given;
    if (!text.isObject()) {
      throw RpcException.invalidParams("\"" + name + "\" must be an object.");
    }
    JsonTree tree = new JsonTree(text);
    try {
      if (tree.duplicateKey() != null) {
        throw RpcException.invalidParams(
            "\"%s\" has the key \"%s\" twice. Send it once.".formatted(name, tree.duplicateKey()));
      }
    } catch (DecodeException e) {
      throw RpcException.invalidParams("\"" + name + "\" cannot be read. " + e.getMessage());
    }
    return tree;
  }

  public Future<Void> ended() {
    return ended.future();
  }

  public Future<JsonObject> proceed() {
    if (proceeded.getAndSet(true)) {
      return Future.failedFuture(new IllegalStateException("proceed() may be called only once."));
    }
    try {
      RpcMessage changed = changedRequest();
      onEventLoop(() -> passOn(changed == null ? call : call.withOtherArguments(changed)));
    } catch (RuntimeException e) {
      return Future.failedFuture(e);
    }
    return passedOn.future();
  }

  private synchronized @Nullable RpcMessage changedRequest() {
    JsonSlice text = arguments == null ? null : arguments.writeIfChanged();
    if (text == null) {
      return null;
    }
    JsonSlice params = requireNonNullElse(request().params(), JsonSlice.EMPTY_OBJECT);
    return checked(request().text().with("params", params.with("arguments", text)));
  }

  /** Holds what an interceptor has changed to the limits of any message. */
  private RpcMessage checked(JsonSlice text) {
    return RpcMessage.require(text, limits);
  }

  Future<CallResult> run(Handler handler) {
    reserveMemory();
    try {
      handler.handle(this).onComplete(answer -> onEventLoop(() -> finish(answer)));
    } catch (Throwable cause) {
      finish(Future.failedFuture(cause));
    }
    if (rest == null) {
      startDeadline();
    }
    call.state().result().onSuccess(any -> onEnd());
    return outcome.future();
  }

  /** Counts the request, which is kept to the end. No other limit counts calls that have no id. */
  private void reserveMemory() {
    if (request().size() >= MemoryReservation.UNIT_BYTES || !request().isRequest()) {
      MemoryReservation memory =
          new MemoryReservation(
              context,
              limits.withOwner(caller()::quotaKey),
              () -> call.state().fail(MemoryReservation.limitExceeded()));
      memory.set(Math.max(request().size(), MemoryReservation.UNIT_BYTES));
      call.state().result().onSuccess(any -> memory.close());
    }
  }

  private void onEventLoop(Runnable action) {
    if (eventLoop.equals(Thread.currentThread()) && context.equals(Vertx.currentContext())) {
      action.run();
    } else {
      context.runOnContext(v -> action.run());
    }
  }

  private boolean isOver() {
    return outcome.future().isComplete() || call.state().result().isComplete();
  }

  private void passOn(CallContext onward) {
    if (isOver()) {
      passedOn.tryFail(EndReasons.cancelled());
      return;
    }
    deadline.cancel();
    // The config may have changed while the interceptor waited.
    rest =
        authorizer.stillPermits(call.server(), caller())
            ? next.proceed(onward)
            : call.respond(authorizer.denial(call.server(), caller()));
    rest.onComplete(this::onResult);
  }

  private void onResult(AsyncResult<CallResult> answer) {
    RpcMessage response = answer.succeeded() ? answer.result().response() : null;
    if (answer.failed()) {
      failure = RpcException.of(answer.cause());
    } else if (response != null) {
      failure = response.failure();
    } else if (request().isRequest()) {
      failure = EndReasons.cancelled();
    }
    if (failure != null) {
      passedOn.tryFail(failure);
    } else {
      JsonSlice text = response == null ? null : response.result();
      result = new JsonTree(text != null && text.isObject() ? text : JsonSlice.EMPTY_OBJECT);
      passedOn.tryComplete(result.object());
    }
    startDeadline();
  }

  private void startDeadline() {
    if (!isOver()) {
      deadline.fireWithin(limits.call());
    }
  }

  private void expire() {
    String message =
        "An interceptor of the gateway has held the call for %s (gateway.limits.callSeconds). The call has %s."
            .formatted(Limits.seconds(limits.call()), rest == null ? "not run" : "been passed on");
    LOG.warn("[{}] {}", server(), message);
    answer(new RpcException(RpcException.TIMEOUT, message));
  }

  private void finish(AsyncResult<JsonObject> answer) {
    if (isOver()) {
      return;
    } else if (answer.failed() && failure != null && failure.equals(answer.cause())) {
      requireNonNull(rest).onComplete(outcome);
    } else if (answer.failed()) {
      answer(errorFor(answer.cause()));
    } else if (!request().isRequest()) {
      outcome.complete(CallResult.NO_RESPONSE);
    } else {
      RpcMessage response;
      try {
        response = responseWith(requireNonNull(answer.result(), "The result is null."));
      } catch (RuntimeException | StackOverflowError cause) {
        // An object that holds itself overflows the stack.
        response = request().errorResponse(errorFor(cause));
      }
      outcome.complete(new CallResult(response, keepsServersOutcome(response)));
    }
  }

  /** Tells whether the server has given a result, and this succeeds or fails as that did. */
  private boolean keepsServersOutcome(RpcMessage response) {
    CallResult received = result == null ? CallResult.NO_RESPONSE : requireNonNull(rest).result();
    return received.fromServer()
        && response.failure() == null
        && response.isToolError() == requireNonNull(received.response()).isToolError();
  }

  private RpcMessage responseWith(JsonObject given) {
    RpcMessage received = result == null ? null : requireNonNull(rest).result().response();
    JsonSlice text = result == null ? JsonTree.encode(given) : result.write(given);
    RpcMessage response;
    if (received == null) {
      response = checked(request().response(text).text());
    } else if (text.equals(received.result())) {
      response = received;
    } else {
      response = checked(received.with(received.result(), text).text());
    }
    // No shared cache may keep it: what is unchanged for this caller may be changed for the next.
    return RequestMeta.isSessionless(request())
        ? ResultTranslator.merged(request(), response)
        : response;
  }

  private RpcException errorFor(Throwable cause) {
    if (cause instanceof RpcException forCaller) {
      return forCaller;
    }
    LOG.error("[{}] An interceptor has failed.", server(), cause);
    return new RpcException(
        RpcException.INTERNAL_ERROR,
        "An interceptor of the gateway has failed. The gateway's log has the cause.");
  }

  private void answer(RpcException error) {
    outcome.tryComplete(call.respond(error).result());
  }

  private void onEnd() {
    deadline.cancel();
    outcome.tryComplete(CallResult.NO_RESPONSE);
    if (rest != null && !rest.isComplete()) {
      // The interceptor may have answered in the place of the server, which can then stop.
      call.state().cancel();
    }
    passedOn.tryFail(EndReasons.cancelled());
    ended.complete();
  }
}
