package dev.transom.transports.stdio;

import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.List;
import java.util.function.Consumer;

/**
 * A link to the client that started this process. It can still be answered after its input ends.
 */
public final class OwnStreams extends StreamLink {
  private static final long FLUSH_MILLIS = 2000;

  private final ThreadDuct threads;
  private final Promise<Void> inputEnded = Promise.promise();
  private Consumer<Reading.Batch> onBatch = batch -> refuseLine();

  private OwnStreams(Context context, ThreadDuct threads, Limits limits, ServerLog log) {
    super(context, threads, limits, log);
    this.threads = threads;
  }

  public static OwnStreams start(Context context, InputStream in, OutputStream out, Limits limits) {
    ServerLog log = new ServerLog("client", List.of());
    OwnStreams link =
        new OwnStreams(context, new ThreadDuct(context, in, out, limits, log), limits, log);
    link.duct.start(link);
    return link;
  }

  /** Completes on the event loop, after the last message has been delivered. */
  public Future<Void> inputEnded() {
    return inputEnded.future();
  }

  /** Takes each batch whole, in its turn among the messages. Without a handler, one is refused. */
  public void setBatchHandler(Consumer<Reading.Batch> handler) {
    onBatch = handler;
  }

  public void sendBatch(List<Message> messages) {
    sendLine(Message.batch(messages).onOneLine());
  }

  /** Writes what is queued, and closes the output. Blocks. */
  public void finishOutput() throws InterruptedException {
    threads.finishOutput();
    threads.awaitOutput(FLUSH_MILLIS);
  }

  @Override
  public void onEnd() {
    context.runOnContext(v -> inTurn(inputEnded::complete));
  }

  @Override
  void receive(Reading reading) {
    if (reading instanceof Reading.Batch batch) {
      inTurn(() -> onBatch.accept(batch));
    } else {
      super.receive(reading);
    }
  }

  @Override
  public void onNoise(Reading.Noise noise) {
    context.runOnContext(v -> refuseLine());
  }

  private void refuseLine() {
    Failure failure =
        new Failure(
            Failure.PARSE_ERROR,
            "The line is not a JSON-RPC 2.0 message. Send one object on each line.");
    send(Message.error(null, failure));
  }

  @Override
  void stalled() {
    end(
        new Failure(
            Failure.TIMEOUT,
            "The client has not read for " + Limits.seconds(limits.stall()) + "."));
  }
}
