package dev.transom.impl.endpoint.eventbus;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.dialect.DecodedBody;
import dev.transom.impl.bridge.dialect.Dialect;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.bridge.session.EndReasons;
import dev.transom.impl.pipeline.Responder;
import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.JsonTree;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.Message;
import io.vertx.core.json.DecodeException;
import io.vertx.core.json.JsonObject;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * Answers one message of a verticle, in its dialect. Even a cancelled call gets a reply, or its
 * sender's future would stay open.
 */
final class VerticleCall implements Responder {
  /** What the event bus holds for a message besides its text. */
  private static final int BYTES_PER_NOTIFICATION = 256;

  private final Context context;
  private final Message<Object> message;
  private final CallHeaders headers;
  private final Limits limits;
  private final boolean localOnly;
  private final Dialect dialect;
  private final @Nullable JsonSlice replyId;
  private final boolean isRequest;
  private final int size;

  /** The token under which the verticle is told of progress: its own, or else the call's id. */
  private final JsonSlice progressToken;

  private CallHandler.CallHandle running = CallHandler.CallHandle.DONE;
  private @Nullable DeadlineTimer deadline;
  private @Nullable MemoryReservation memory;
  private long notifiedBytes;
  private boolean answered;

  VerticleCall(
      Context context,
      Message<Object> message,
      CallHeaders headers,
      DecodedBody.Forward body,
      Limits limits,
      boolean localOnly) {
    this.context = context;
    this.message = message;
    this.headers = headers;
    this.limits = limits;
    this.localOnly = localOnly;
    this.dialect = body.dialect();
    this.replyId = body.replyId();
    this.isRequest = body.message().isRequest();
    this.size = body.message().size();
    this.progressToken =
        requireNonNullElse(body.message().progressToken(), body.message().id()).copy();
  }

  JsonSlice id() {
    return requireNonNullElse(replyId, JsonSlice.NULL);
  }

  boolean isFrom(String sender) {
    return sender.equals(headers.sender());
  }

  void cancel(RpcMessage notification) {
    running.cancel(notification);
  }

  @Override
  public void onWaiting(CallHandler.CallHandle call) {
    running = call;
    Duration timeout = headers.timeout();
    if (timeout != null) {
      deadline = new DeadlineTimer(context.owner(), () -> fail(timedOut(timeout)));
      deadline.fireWithin(timeout);
    }
    if (size >= MemoryReservation.UNIT_BYTES) {
      // The message that takes the reply keeps its body.
      memory =
          new MemoryReservation(context, limits, () -> fail(MemoryReservation.limitExceeded()));
      memory.set(size);
    }
  }

  private static RpcException timedOut(Duration timeout) {
    return new RpcException(
        RpcException.TIMEOUT,
        "The call had no answer within %s (its header \"%s\"), and has been cancelled."
            .formatted(Limits.seconds(timeout), CallHeaders.TIMEOUT));
  }

  private void fail(RpcException reason) {
    reply(RpcMessage.error(id(), reason));
    running.cancel();
  }

  /**
   * The event bus queues without bound for a verticle that is blocked, and does not say what has
   * been taken. So each call may send only so much.
   */
  @Override
  public void onNotification(RpcMessage notification) {
    String address = headers.progressAddress();
    if (address == null) {
      return;
    }
    boolean isProgress = notification.is(RpcMessage.PROGRESS);
    notifiedBytes += notification.size() + BYTES_PER_NOTIFICATION;
    if (notifiedBytes <= limits.queueBytes()) {
      RpcMessage own =
          isProgress
              ? notification.with(notification.progressToken(), progressToken)
              : notification;
      try {
        JsonObject body = JsonTree.parse(dialect.write(own));
        context
            .owner()
            .eventBus()
            .send(address, body, new DeliveryOptions().setLocalOnly(localOnly));
      } catch (DecodeException e) {
        fail(unreadable(e));
      }
    } else if (!isProgress) {
      fail(
          new RpcException(
              RpcException.TOO_MANY,
              "The call has had too many notifications (gateway.limits.queueBytes). Make it"
                  + " again."));
    }
  }

  @Override
  public void onResponse(RpcMessage response) {
    reply(response);
  }

  @Override
  public void onRefusal(RpcMessage refused, RpcException reason) {
    if (replyId == null) {
      message.fail(reason.code(), reason.getMessage());
    } else {
      reply(RpcMessage.error(replyId, reason));
    }
  }

  @Override
  public void onNoResponse() {
    reply(
        isRequest
            ? RpcMessage.error(id(), EndReasons.cancelled())
            : RpcMessage.result(id(), JsonSlice.EMPTY_OBJECT));
  }

  private void reply(RpcMessage response) {
    if (answered) {
      return;
    }
    answered = true;
    if (deadline != null) {
      deadline.cancel();
    }
    if (memory != null) {
      memory.close();
    }
    if (message.replyAddress() != null) {
      message.reply(replyId == null ? new JsonObject() : body(response));
    }
  }

  private JsonObject body(RpcMessage response) {
    try {
      return JsonTree.parse(dialect.write(response));
    } catch (DecodeException e) {
      return JsonTree.parse(dialect.write(response.errorResponse(unreadable(e))));
    }
  }

  private static RpcException unreadable(DecodeException cause) {
    return new RpcException(
        RpcException.BAD_GATEWAY,
        "The server's message cannot be made a JsonObject. " + cause.getMessage());
  }
}
