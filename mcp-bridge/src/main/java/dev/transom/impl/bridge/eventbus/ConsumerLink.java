package dev.transom.impl.bridge.eventbus;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.JsonTree;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.link.AbstractLink;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.transport.rpc.UpstreamErrors;
import io.vertx.core.AsyncResult;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.EventBus;
import io.vertx.core.eventbus.Message;
import io.vertx.core.eventbus.MessageConsumer;
import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.json.DecodeException;
import io.vertx.core.json.JsonObject;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One session with a {@link ConsumerServer}. The consumer gets only {@code tools/list} and {@code
 * tools/call}, each as a request of the event bus. This link answers all else itself.
 *
 * <p>All sessions share the consumer, so each request gets an id that is unique in the cluster. No
 * address and no header is made from what a client has sent.
 */
final class ConsumerLink extends AbstractLink {
  private static final Logger LOG = LoggerFactory.getLogger(ConsumerLink.class);
  private static final String PROGRESS_PREFIX = "transom.progress.";
  private static final String CANCELLED_PREFIX = "transom.cancelled.";

  /** What Vert.x and this link hold for a request besides its text. */
  private static final int BYTES_PER_REQUEST = 1024;

  /** Lets the session's own deadline, whose error says more, come before that of the event bus. */
  private static final long TIMEOUT_MARGIN_MILLIS = 1000;

  private static final long RETRY_MILLIS = 1000;

  private final Context context;
  private final EventBus bus;
  private final ConsumerServer server;
  private final String principal;
  private final Limits limits;
  private final boolean localOnly;
  private final UpstreamErrors errors;
  private final Map<IdKey, Call> open = new HashMap<>();

  /** A request that the session waits for. */
  private record Call(
      JsonSlice id, String busId, @Nullable MessageConsumer<Object> progressConsumer) {}

  ConsumerLink(Context context, ConsumerServer server, String principal, Limits limits) {
    super(context, limits);
    this.context = context;
    this.bus = context.owner().eventBus();
    this.server = server;
    this.principal = principal;
    this.limits = limits;
    this.localOnly = server.isLocalOnly();
    this.errors = new UpstreamErrors(server.name);
  }

  @Override
  public void send(RpcMessage message) {
    if (isClosed()) {
      return;
    } else if (message.isCancellation()) {
      cancel(open.get(IdKey.of(message.cancelledId())));
    } else if (message.isRequest()) {
      try {
        switch (message.method()) {
          case RpcMessage.LIST_TOOLS, RpcMessage.CALL_TOOL -> request(message);
          case RpcMessage.INITIALIZE -> answerLater(message.response(initializeResult(message)));
          case RpcMessage.PING -> answerLater(message.response(JsonSlice.EMPTY_OBJECT));
          default -> throw RpcException.methodNotFound("This server has only tools.");
        }
      } catch (RpcException refusal) {
        answerLater(message.errorResponse(refusal));
      }
    }
  }

  /** A session expects no answer while it is still sending. */
  private void answerLater(RpcMessage response) {
    context.runOnContext(v -> deliver(response));
  }

  private JsonSlice initializeResult(RpcMessage initialize) {
    return McpRevision.initializeResult(
            initialize,
            ShallowObject.none().put("tools", JsonSlice.EMPTY_OBJECT),
            JsonSlice.object()
                .put("name", server.name)
                .put("version", McpRevision.gatewayVersion())
                .build())
        .build();
  }

  private void request(RpcMessage request) {
    Object owner = limits.owner().get();
    if (server.unansweredBytes(owner) >= limits.burstBytes()) {
      throw errors.failure(
          RpcException.TOO_MANY,
          "has yet to answer too many of this caller's requests (gateway.limits.queueBytes). Try"
              + " again later.",
          RpcException.retryAfter(RETRY_MILLIS));
    }
    ThreadLocalRandom random = ThreadLocalRandom.current();
    String busId = new UUID(random.nextLong(), random.nextLong()).toString();
    JsonObject body = body(request).put("id", busId);
    JsonSlice token = request.progressToken();
    Call call = new Call(request.id().copy(), busId, token == null ? null : listen(busId, token));
    open.put(IdKey.of(call.id), call);
    DeliveryOptions options =
        options()
            .addHeader("principal", principal)
            .addHeader("progressAddress", PROGRESS_PREFIX + busId)
            .setSendTimeout(
                (token == null ? limits.call() : limits.longestCall()).toMillis()
                    + TIMEOUT_MARGIN_MILLIS);
    long bytes = (long) request.size() + BYTES_PER_REQUEST;
    server.addUnanswered(owner, bytes);
    // Another node can send progress only once the cluster knows the address.
    Future<Void> listening =
        localOnly || call.progressConsumer == null
            ? Future.succeededFuture()
            : call.progressConsumer.completion();
    listening
        .compose(
            v ->
                isOpen(call)
                    ? bus.request(server.address, body, options)
                    : Future.succeededFuture())
        .onComplete(
            reply -> {
              server.addUnanswered(owner, -bytes);
              if (isOpen(call)) {
                forget(call);
                deliver(response(call.id, reply));
              }
            });
  }

  /** Returns the request with its params, and a tool's arguments, as objects that are there. */
  private static JsonObject body(RpcMessage request) {
    JsonObject params;
    try {
      params = JsonTree.parse(requireNonNullElse(request.params(), JsonSlice.EMPTY_OBJECT));
    } catch (DecodeException e) {
      throw RpcException.invalidParams("\"params\" cannot be read. " + e.getMessage());
    }
    if (request.is(RpcMessage.CALL_TOOL)) {
      Object arguments = requireNonNullElse(params.getValue("arguments"), new JsonObject());
      if (request.toolName() == null || !(arguments instanceof JsonObject)) {
        throw RpcException.invalidParams(
            "A tool call needs a string as \"name\", and an object as \"arguments\".");
      }
      params.put("arguments", arguments);
    }
    return JsonObject.of("jsonrpc", "2.0", "method", request.method(), "params", params);
  }

  private DeliveryOptions options() {
    return new DeliveryOptions().setLocalOnly(localOnly);
  }

  private MessageConsumer<Object> listen(String busId, JsonSlice token) {
    String address = PROGRESS_PREFIX + busId;
    JsonSlice own = token.copy();
    MessageConsumer<Object> consumer =
        localOnly ? bus.localConsumer(address) : bus.consumer(address);
    return consumer.handler(message -> onProgress(message, own));
  }

  /** Drops progress for a client that does not read, since its sender cannot be paused. */
  private void onProgress(Message<Object> message, JsonSlice token) {
    if (isPaused()) {
      return;
    }
    try {
      ShallowObject given = ShallowObject.of(MessageBodies.encode(message));
      ShallowObject params = given.has("params") ? given.object("params") : given;
      if (!requireNonNullElse(params.get("progress"), JsonSlice.NULL).isNumber()) {
        throw RpcException.invalidParams("It needs a number as \"progress\".");
      }
      params.put("progressToken", token);
      deliver(checked(RpcMessage.call(null, RpcMessage.PROGRESS, params.build()).text()));
    } catch (RpcException e) {
      LOG.warn("[{}] sent progress that cannot be relayed. {}", server.name, e.getMessage());
    }
  }

  private RpcMessage response(JsonSlice id, AsyncResult<Message<Object>> reply) {
    if (reply.failed()) {
      return RpcMessage.error(id, failure(reply.cause()));
    }
    try {
      JsonSlice text = MessageBodies.encode(reply.result());
      ShallowObject given = ShallowObject.of(text);
      boolean bare = !given.has("jsonrpc") && !given.has("result") && !given.has("error");
      return checked(
          JsonSlice.object()
              .put("jsonrpc", "2.0")
              .put("id", id)
              .put("result", bare ? text : given.get("result"))
              .put("error", given.has("error") ? given.get("error") : null)
              .build());
    } catch (RpcException e) {
      int code = e.code() == RpcException.TOO_LARGE ? e.code() : RpcException.BAD_GATEWAY;
      return RpcMessage.error(
          id, errors.failure(code, "sent an answer that cannot be relayed. " + e.getMessage()));
    }
  }

  private RpcMessage checked(JsonSlice text) {
    return RpcMessage.require(text, limits);
  }

  private RpcException failure(Throwable cause) {
    if (!(cause instanceof ReplyException reply)) {
      return RpcException.of(cause);
    }
    return switch (reply.failureType()) {
      case RECIPIENT_FAILURE ->
          new RpcException(
              reply.failureCode(), requireNonNullElse(reply.getMessage(), "The call failed."));
      case NO_HANDLERS ->
          errors.failure(
              RpcException.UNAVAILABLE,
              "has no consumer on the program's event bus. Call again once its verticle runs.");
      case TIMEOUT -> errors.failure(RpcException.TIMEOUT, "gave no answer in time.");
      case ERROR -> {
        LOG.warn("[{}] The event bus has failed a request.", server.name, cause);
        yield errors.badGateway("cannot be reached. The gateway's log has the cause.");
      }
    };
  }

  private boolean isOpen(Call call) {
    return call.equals(open.get(IdKey.of(call.id)));
  }

  private void forget(Call call) {
    open.remove(IdKey.of(call.id));
    if (call.progressConsumer != null) {
      call.progressConsumer.unregister();
    }
  }

  /** Tells all instances of the verticle, as it is not known which one has the call. */
  private void cancel(@Nullable Call call) {
    if (call != null) {
      forget(call);
      JsonObject params = JsonObject.of("requestId", call.busId);
      bus.publish(
          CANCELLED_PREFIX + server.address,
          JsonObject.of("jsonrpc", "2.0", "method", RpcMessage.CANCELLED, "params", params),
          options());
    }
  }

  @Override
  public boolean writeQueueFull() {
    return false;
  }

  @Override
  protected void release(RpcException reason) {
    List.copyOf(open.values()).forEach(this::cancel);
  }
}
