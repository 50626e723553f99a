package dev.transom.impl.bridge.protocol;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** A client's open batches. The answers to a batch's requests go back together, when all are in. */
public final class BatchCollector {
  private final Limits limits;
  private final List<Batch> open = new ArrayList<>(0);

  private static final class Batch {
    final List<JsonSlice> awaited = new ArrayList<>();
    final List<RpcMessage> answers = new ArrayList<>();
    final Consumer<List<RpcMessage>> done;
    long bytes;

    Batch(Consumer<List<RpcMessage>> done) {
      this.done = done;
    }
  }

  public BatchCollector(Limits limits) {
    this.limits = limits;
  }

  /**
   * Gives each message to {@code relay}, which may throw why it is refused. Their answers must come
   * to {@link #take}, and {@code done} then gets them all, or an empty list if none is due.
   */
  public void open(
      List<DecodeResult> elements, Consumer<RpcMessage> relay, Consumer<List<RpcMessage>> done) {
    Batch batch = new Batch(done);
    List<RpcMessage> messages = new ArrayList<>();
    for (DecodeResult element : elements) {
      if (element instanceof RpcMessage message) {
        messages.add(message);
      } else if (element instanceof DecodeResult.Invalid unfit && !unfit.isResponse()) {
        batch.answers.add(RpcMessage.error(unfit.id(), unfit.failure()));
      } else if (element.answeredId() != null) {
        messages.add(
            RpcMessage.error(element.answeredId(), ((DecodeResult.Invalid) element).failure()));
      } else if (element instanceof DecodeResult.NonProtocolText) {
        batch.answers.add(
            RpcMessage.error(
                null,
                new RpcException(
                    RpcException.INVALID_REQUEST,
                    "An element of the batch is not a JSON-RPC 2.0 message.")));
      }
    }
    messages.stream()
        .filter(RpcMessage::isRequest)
        .forEach(request -> batch.awaited.add(request.id().copy()));
    open.add(batch);
    for (RpcMessage message : messages) {
      try {
        relay.accept(message);
      } catch (RpcException refusal) {
        if (message.isRequest()) {
          take(RpcMessage.error(message.id(), refusal));
        }
      }
    }
    finishIfDone(batch);
  }

  /** Returns false if no batch waits for this response. */
  public boolean take(RpcMessage response) {
    Batch batch = stopWaiting(response.id());
    if (batch != null) {
      batch.bytes += response.size();
      boolean fits = batch.answers.isEmpty() || batch.bytes <= limits.messageBytes();
      batch.answers.add(
          fits ? response : RpcMessage.error(response.id(), limits.tooLarge(batch.bytes)));
      batch.bytes -= fits ? 0 : response.size();
      finishIfDone(batch);
    }
    return batch != null;
  }

  /** A request that was cancelled gets no answer. */
  public void cancel(JsonSlice id) {
    Batch batch = stopWaiting(id);
    if (batch != null) {
      finishIfDone(batch);
    }
  }

  private @Nullable Batch stopWaiting(JsonSlice id) {
    for (Batch batch : open) {
      if (batch.awaited.remove(id)) {
        return batch;
      }
    }
    return null;
  }

  private void finishIfDone(Batch batch) {
    if (batch.awaited.isEmpty() && open.remove(batch)) {
      batch.done.accept(batch.answers);
    }
  }
}
