package dev.transom.transports.rpc;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.transom.transports.json.Gatherer;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Outline;
import dev.transom.transports.json.Scan;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Collects the pieces of one message after another from a server's output. It keeps no more than
 * the size limit, and of a larger message only an {@link Outline}. An array is read as a batch.
 */
public final class Assembler {

  private static final int NOISE_BYTES = 500;

  private final Limits limits;
  private final boolean takesBatches;

  private final Gatherer kept = new Gatherer();
  private long size;
  private @Nullable Outline overflow;
  private @Nullable Splitter overflowingBatch;

  public Assembler(Limits limits) {
    this(limits, true);
  }

  Assembler(Limits limits, boolean takesBatches) {
    this.limits = limits;
    this.takesBatches = takesBatches;
  }

  /** Reads a whole text as a batch, or returns null if it is none. */
  public static Reading.@Nullable Batch batch(JsonText text, Limits limits) {
    ByteBuffer bytes = text.buffer();
    int from = bytes.arrayOffset() + bytes.position();
    return new Splitter(limits).append(bytes.array(), from, from + text.size()).finish();
  }

  public void append(byte[] bytes, int from, int to) {
    long grown = size + to - from;
    // One more byte is allowed for the carriage return of a line that ends in CRLF.
    if (overflow == null && grown > limits.messageBytes() + 1L) {
      overflow = new Outline();
      overflowingBatch = takesBatches ? new Splitter(limits) : null;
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

  /** Ends the message and starts the next. Returns null if there was only white space. */
  public @Nullable Reading finish() {
    Reading reading = overflow == null ? read(kept.take()) : readOverflow(overflow);
    size = 0;
    overflow = null;
    overflowingBatch = null;
    return reading;
  }

  private Reading readOverflow(Outline outline) {
    Reading batch = overflowingBatch == null ? null : overflowingBatch.finish();
    return batch != null ? batch : judge(outline, limits.tooLarge(size), "(a very long line)");
  }

  private @Nullable Reading read(byte[] bytes) {
    int to = bytes.length;
    int from = to - JsonText.of(bytes).withoutByteOrderMark().size();
    while (to > from && Character.isWhitespace(bytes[to - 1])) {
      to--;
    }
    if (from == to) {
      return null;
    }
    if (nextBrace(bytes, from, to) == to) {
      return new Reading.Noise(start(bytes, from, to));
    }

    JsonText text = JsonText.of(bytes, from, to);
    Reading reading = Message.read(text, limits);
    if (reading instanceof Reading.Unfit unfit) {
      Reading batch = takesBatches ? batch(text, limits) : null;
      if (batch != null) {
        return batch;
      }
      Message behind = behindUnfinishedLog(bytes, from, to);
      if (behind != null) {
        return behind;
      }

      return judge(
          outline(Arrays.copyOfRange(bytes, from, to), to - from),
          unfit.failure(),
          start(bytes, from, to));
    }
    return reading;
  }

  private static String start(byte[] bytes, int from, int to) {
    return new String(bytes, from, Math.min(to - from, NOISE_BYTES), UTF_8);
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
  private @Nullable Message behindUnfinishedLog(byte[] bytes, int from, int to) {
    int brace = nextBrace(bytes, from, to);
    boolean glued = brace > from && " \t:=>'\"`([".indexOf(bytes[brace - 1]) < 0;
    return glued && Message.read(JsonText.of(bytes, brace, to), limits) instanceof Message message
        ? message
        : null;
  }

  static Outline outline(byte[] bytes, int length) {
    Outline outline = new Outline();
    outline.append(bytes, 0, length);
    return outline;
  }

  /** Only an object with "jsonrpc" was meant as a message: servers also log in JSON. */
  static Reading judge(Outline outline, Failure failure, String start) {
    Scan scan = Message.ROUTING.scan(outline.text());
    // Even one that broke off before its result answers a call, unless it names a method.
    return scan.has("jsonrpc")
        ? new Reading.Unfit(failure, Message.idOf(scan), !scan.has("method"))
        : new Reading.Noise(start);
  }
}
