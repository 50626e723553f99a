package dev.transom.impl.transport.rpc;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.transom.impl.transport.json.ByteAccumulator;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ScanResult;
import dev.transom.impl.transport.json.TopLevelExtractor;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * Decodes one message after another from the chunks of a server's output. An array is a batch. Past
 * the size limit it keeps only what a {@link TopLevelExtractor} does.
 */
public final class MessageDecoder {

  private static final int MAX_EXCERPT_BYTES = 500;

  private final Limits limits;
  private final boolean takesBatches;

  private final ByteAccumulator kept = new ByteAccumulator();
  private long size;
  private @Nullable TopLevelExtractor overflow;
  private @Nullable BatchDecoder overflowingBatch;

  public MessageDecoder(Limits limits) {
    this(limits, true);
  }

  MessageDecoder(Limits limits, boolean takesBatches) {
    this.limits = limits;
    this.takesBatches = takesBatches;
  }

  /** Reads a whole text as a batch, or returns null if it is none. */
  public static DecodeResult.@Nullable Batch batch(JsonSlice text, Limits limits) {
    ByteBuffer bytes = text.buffer();
    int from = bytes.arrayOffset() + bytes.position();
    return new BatchDecoder(limits).append(bytes.array(), from, from + text.size()).finish();
  }

  public void append(byte[] bytes, int from, int to) {
    long grown = size + to - from;
    // One more byte is allowed for the carriage return of a line that ends in CRLF.
    if (overflow == null && grown > limits.messageBytes() + 1L) {
      overflow = new TopLevelExtractor();
      overflowingBatch = takesBatches ? new BatchDecoder(limits) : null;
      kept.drain((piece, count) -> take(piece, 0, count));
    }
    take(bytes, from, to);
    size = grown;
  }

  private void take(byte[] bytes, int from, int to) {
    if (overflowingBatch != null) {
      overflowingBatch.append(bytes, from, to);
    }
    if (overflow != null) {
      overflow.append(bytes, from, to);
    } else {
      kept.add(ByteBuffer.wrap(bytes, from, to - from));
    }
  }

  /** Returns how many bytes of the unfinished message it holds. */
  public long heldBytes() {
    return kept.size() + (overflowingBatch == null ? 0 : overflowingBatch.heldBytes());
  }

  /** Ends the message and starts the next. Returns null if there was only white space. */
  public @Nullable DecodeResult finish() {
    DecodeResult decoded = overflow == null ? read(kept.take()) : readOverflow(overflow);
    size = 0;
    overflow = null;
    overflowingBatch = null;
    return decoded;
  }

  private DecodeResult readOverflow(TopLevelExtractor topLevel) {
    DecodeResult batch = overflowingBatch == null ? null : overflowingBatch.finish();
    return batch != null ? batch : classify(topLevel, limits.tooLarge(size), "(a very long line)");
  }

  private @Nullable DecodeResult read(byte[] bytes) {
    int to = bytes.length;
    int from = to - JsonSlice.of(bytes).withoutByteOrderMark().size();
    while (to > from && Character.isWhitespace(bytes[to - 1])) {
      to--;
    }
    if (from == to) {
      return null;
    }
    if (nextBrace(bytes, from, to) == to) {
      return new DecodeResult.NonProtocolText(excerpt(bytes, from, to));
    }

    JsonSlice text = JsonSlice.of(bytes, from, to);
    DecodeResult decoded = RpcMessage.read(text, limits);
    if (decoded instanceof DecodeResult.Invalid invalid) {
      DecodeResult batch = takesBatches ? batch(text, limits) : null;
      if (batch != null) {
        return batch;
      }
      RpcMessage embedded = messageAfterLogText(bytes, from, to);
      if (embedded != null) {
        return embedded;
      }

      return classify(TopLevelExtractor.of(text), invalid.failure(), excerpt(bytes, from, to));
    }
    return decoded;
  }

  private static String excerpt(byte[] bytes, int from, int to) {
    return new String(bytes, from, Math.min(to - from, MAX_EXCERPT_BYTES), UTF_8);
  }

  private static int nextBrace(byte[] bytes, int from, int to) {
    int at = from;
    while (at < to && bytes[at] != '{') {
      at++;
    }
    return at;
  }

  /**
   * Finds the message in {@code loading...{"jsonrpc":…}}. One that is set off by a space or a sign
   * is being quoted, as in {@code received: {"jsonrpc":…}}, and must not be taken for the server's
   * own.
   */
  private @Nullable RpcMessage messageAfterLogText(byte[] bytes, int from, int to) {
    int brace = nextBrace(bytes, from, to);
    boolean adjacent = brace > from && " \t:=>'\"`([".indexOf(bytes[brace - 1]) < 0;
    return adjacent
            && RpcMessage.read(JsonSlice.of(bytes, brace, to), limits) instanceof RpcMessage message
        ? message
        : null;
  }

  /** Tells a broken message from log text by its "jsonrpc" member, as servers also log in JSON. */
  static DecodeResult classify(TopLevelExtractor topLevel, RpcException failure, String excerpt) {
    ScanResult scan = RpcMessage.ROUTING.scan(topLevel.text());
    // Even one that broke off before its result answers a call, unless it names a method.
    return scan.has("jsonrpc")
        ? new DecodeResult.Invalid(failure, RpcMessage.idOf(scan), !scan.has("method"))
        : new DecodeResult.NonProtocolText(excerpt);
  }
}
