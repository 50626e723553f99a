package dev.transom.impl.bridge.session;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.schema.SchemaViolation;
import dev.transom.impl.bridge.schema.ToolSchema;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.List;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Checks the arguments of tool calls against one server's schemas, which it fetches when they are
 * first needed. Messages leave it in the order in which they came, even if a check has to wait.
 */
public final class ArgumentValidator {

  private final Context context;
  private final Upstream server;
  private final Limits limits;
  private final BiFunction<RpcMessage, ShallowObject, Future<RpcMessage>> listTools;
  private final Runnable onDrain;
  private final SchemaCache schemas;
  private OrderedSendQueue queue;
  private int schemaChanges;
  private Promise<List<SchemaViolation>> running = Promise.promise();
  private @Nullable RpcException failing;

  /**
   * {@code listTools} asks the server for one page, given the call that needs it and the params.
   */
  public ArgumentValidator(
      Context context,
      Upstream server,
      Limits limits,
      BiFunction<RpcMessage, ShallowObject, Future<RpcMessage>> listTools,
      Runnable onDrain) {
    this.context = context;
    this.server = server;
    this.limits = limits;
    this.listTools = listTools;
    this.onDrain = onDrain;
    this.schemas = new SchemaCache(context, server.name(), limits);
    this.queue = newQueue();
  }

  private OrderedSendQueue newQueue() {
    return new OrderedSendQueue(
        MemoryReservation.forRequests(
            context, limits, () -> failAll(MemoryReservation.limitExceeded())),
        onDrain);
  }

  /**
   * Gives what is wrong with a tool call's arguments. If that is nothing, as for any other message,
   * it is the message's turn to go on. Fails if the tool's schema cannot be had.
   *
   * @param caller is equal for the calls whose checks take their turns as one
   * @param unknownToolCode the error code for a tool that the server does not list
   * @param abandoned tells whether the call has ended meanwhile, so that it needs no check
   */
  public Future<List<SchemaViolation>> validate(
      RpcMessage request, Object caller, int unknownToolCode, BooleanSupplier abandoned) {
    Promise<List<SchemaViolation>> verdict = Promise.promise();
    queue.<List<SchemaViolation>>add(
        request,
        () ->
            abandoned.getAsBoolean()
                ? Future.succeededFuture(List.<SchemaViolation>of())
                : check(request, caller, unknownToolCode),
        outcome -> verdict.complete(outcome.result(), outcome.cause()));
    return verdict.future();
  }

  private Future<List<SchemaViolation>> check(
      RpcMessage request, Object caller, int unknownToolCode) {
    if (failing != null) {
      return Future.failedFuture(failing);
    } else if (!request.is(RpcMessage.CALL_TOOL)
        || !request.isRequest()
        || !server.checksArguments().test(requireNonNullElse(request.toolName(), ""))) {
      return Future.succeededFuture(List.of());
    }
    JsonSlice arguments = requireNonNullElse(request.arguments(), JsonSlice.EMPTY_OBJECT);
    Promise<List<SchemaViolation>> checked = Promise.promise();
    running = checked;
    schema(request, unknownToolCode)
        .compose(schema -> schema.check(context, arguments, caller, checked.future()))
        .onComplete(checked::tryComplete, checked::tryFail);
    return checked.future();
  }

  /** Finds a tool's schema. An unknown tool is looked for again: not every server announces one. */
  private Future<ToolSchema> schema(RpcMessage call, int unknownToolCode) {
    String name = requireNonNullElse(call.toolName(), "");
    ToolSchema known = schemas.get(name);
    if (known != null) {
      return Future.succeededFuture(known);
    }
    int changesBefore = schemaChanges;
    return new ListPaginator(server.name(), "tools", limits)
        .all(params -> listTools.apply(call, params))
        .onFailure(this::failAllOnTimeout)
        .map(
            listed -> {
              schemas.replace(listed);
              ToolSchema found = schemas.get(name);
              if (schemaChanges != changesBefore) {
                schemas.clear();
              }
              return Optional.ofNullable(found)
                  .orElseThrow(
                      () ->
                          server.failure(
                              unknownToolCode, "has no tool \"" + name + "\". See tools/list."));
            });
  }

  /** Keeps each waiting call from waiting for a silent server in its turn, one after another. */
  private void failAllOnTimeout(Throwable cause) {
    if (cause instanceof RpcException failure && failure.code() == RpcException.TIMEOUT) {
      failAll(failure);
    }
  }

  /** Drops the schemas, because the server's tools may have changed. */
  public void forgetSchemas() {
    schemas.clear();
    schemaChanges++;
  }

  /** Returns this, or throws if too much waits. It is for callers that cannot be paused. */
  public ArgumentValidator requireRoom() {
    if (waitingBytes() >= limits.burstBytes()) {
      throw server.queueFull();
    }
    return this;
  }

  public long waitingBytes() {
    return queue.bytes();
  }

  /** Fails the requests that are waiting. Later ones are checked as usual. */
  public void failAll(RpcException reason) {
    failing = reason;
    forgetSchemas();
    running.tryFail(reason);
    failing = null;
    queue = newQueue();
  }
}
