package dev.transom.impl.transport.stdio;

import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.List;
import java.util.function.Consumer;

/** A link to the client that started this process. It can still send after its input ends. */
public final class StandardStreamsLink extends StreamLink {
  private static final long FLUSH_TIMEOUT_MILLIS = 2000;
  private static final UpstreamLog LOG = new UpstreamLog("client", List.of());

  private final BlockingStdioChannel streams;
  private final Promise<Void> inputEnded = Promise.promise();
  private Consumer<DecodeResult.Batch> onBatch = batch -> refuseLine();

  private StandardStreamsLink(Context context, BlockingStdioChannel streams, Limits limits) {
    super(context, streams, limits, LOG);
    this.streams = streams;
  }

  public static StandardStreamsLink start(
      Context context, InputStream in, OutputStream out, Limits limits) {
    BlockingStdioChannel streams = new BlockingStdioChannel(context, in, out, limits, LOG);
    StandardStreamsLink link = new StandardStreamsLink(context, streams, limits);
    streams.start(link);
    return link;
  }

  /** Completes on the event loop, after the last message has been delivered. */
  public Future<Void> inputEnded() {
    return inputEnded.future();
  }

  /** Takes each batch whole, in its turn among the messages. Without a handler, one is refused. */
  public void setBatchHandler(Consumer<DecodeResult.Batch> handler) {
    onBatch = handler;
  }

  public void sendBatch(List<RpcMessage> messages) {
    sendLine(RpcMessage.batch(messages).onOneLine());
  }

  /** Writes what is queued, and closes the output. Blocks. */
  public void finishOutput() throws InterruptedException {
    streams.finishOutput();
    streams.awaitOutput(FLUSH_TIMEOUT_MILLIS);
  }

  @Override
  public void onEnd() {
    context.runOnContext(v -> enqueue(inputEnded::complete));
  }

  @Override
  void receive(DecodeResult decoded) {
    if (decoded instanceof DecodeResult.Batch batch) {
      enqueue(() -> onBatch.accept(batch));
    } else {
      super.receive(decoded);
    }
  }

  @Override
  public void onText(DecodeResult.NonProtocolText text) {
    context.runOnContext(v -> refuseLine());
  }

  private void refuseLine() {
    String why = "The line is not a JSON-RPC 2.0 message. Send one object on each line.";
    send(RpcMessage.error(null, new RpcException(RpcException.PARSE_ERROR, why)));
  }

  @Override
  void onWriteTimeout() {
    String why = "The client has not read for " + Limits.seconds(limits.stall()) + ".";
    end(new RpcException(RpcException.TIMEOUT, why));
  }
}
