package dev.transom.bridge.revision;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** A client's open batches. The answers to a batch's requests go back together, when all are in. */
public final class Batches {
  private final Limits limits;
  private final List<Batch> open = new ArrayList<>(0);

  private static final class Batch {
    final List<JsonText> awaited = new ArrayList<>();
    final List<Message> answers = new ArrayList<>();
    final Consumer<List<Message>> done;
    long bytes;

    Batch(Consumer<List<Message>> done) {
      this.done = done;
    }
  }

  public Batches(Limits limits) {
    this.limits = limits;
  }

  /**
   * Gives each message to {@code relay}, which may throw why it is refused. Their answers must come
   * to {@link #take}, and {@code done} then gets them all, or an empty list if none is due.
   */
  public void open(List<Reading> elements, Consumer<Message> relay, Consumer<List<Message>> done) {
    Batch batch = new Batch(done);
    List<Message> messages = new ArrayList<>();
    for (Reading element : elements) {
      if (element instanceof Message message) {
        messages.add(message);
      } else if (element instanceof Reading.Unfit unfit && !unfit.isResponse()) {
        batch.answers.add(Message.error(unfit.id(), unfit.failure()));
      } else if (element.answeredId() != null) {
        messages.add(Message.error(element.answeredId(), ((Reading.Unfit) element).failure()));
      } else if (element instanceof Reading.Noise) {
        batch.answers.add(
            Message.error(
                null,
                new Failure(
                    Failure.INVALID_REQUEST,
                    "An element of the batch is not a JSON-RPC 2.0 message.")));
      }
    }
    messages.stream()
        .filter(Message::isRequest)
        .forEach(request -> batch.awaited.add(request.id().copy()));
    open.add(batch);
    for (Message message : messages) {
      try {
        relay.accept(message);
      } catch (Failure refusal) {
        if (message.isRequest()) {
          take(Message.error(message.id(), refusal));
        }
      }
    }
    finishIfDone(batch);
  }

  /** Returns false if no batch waits for this response. */
  public boolean take(Message response) {
    Batch batch = stopWaiting(response.id());
    if (batch != null) {
      batch.bytes += response.size();
      boolean fits = batch.answers.isEmpty() || batch.bytes <= limits.messageBytes();
      batch.answers.add(
          fits ? response : Message.error(response.id(), limits.tooLarge(batch.bytes)));
      batch.bytes -= fits ? 0 : response.size();
      finishIfDone(batch);
    }
    return batch != null;
  }

  /** A request that was cancelled gets no answer. */
  public void cancel(JsonText id) {
    Batch batch = stopWaiting(id);
    if (batch != null) {
      finishIfDone(batch);
    }
  }

  private @Nullable Batch stopWaiting(JsonText id) {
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
