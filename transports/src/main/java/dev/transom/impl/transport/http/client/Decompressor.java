package dev.transom.impl.transport.http.client;

import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.zip.DataFormatException;
import java.util.zip.Inflater;
import org.jspecify.annotations.Nullable;

/**
 * Inflates a gzip or deflate body in small pieces, as they are asked for. Netty's decoder would
 * inflate each chunk at once, to up to a thousand times its size, and cannot be paused in that.
 */
final class Decompressor {
  private static final int PIECE_BYTES = 16 * 1024;
  private static final int MAX_HEADER_BYTES = 16 * 1024;
  private static final int MAX_CODINGS = 3;
  private static final byte[] NO_BYTES = {};

  // From RFC 1952.
  private static final short GZIP_MAGIC = (short) 0x8b1f;
  private static final int DEFLATE_METHOD = 8;
  private static final int HAS_CHECKSUM = 2;
  private static final int HAS_EXTRA = 4;
  private static final int HAS_NAME = 8;
  private static final int HAS_COMMENT = 16;
  private static final int TRAILER_BYTES = 8;

  /** Whether it is gzip, or else deflate, with or without zlib's header. */
  private final boolean gzip;

  /** What gives the input of a body that has been compressed twice. */
  private final @Nullable Decompressor source;

  private final byte[] output = new byte[PIECE_BYTES];
  private ByteBuffer input = ByteBuffer.wrap(NO_BYTES);
  private @Nullable Inflater inflater;
  private boolean ended;

  private Decompressor(boolean gzip, @Nullable Decompressor source) {
    this.gzip = gzip;
    this.source = source;
  }

  /**
   * Returns what undoes the {@code Content-Encoding} headers, or null if there is nothing to undo.
   */
  static @Nullable Decompressor of(List<String> headers) throws DataFormatException {
    if (headers.isEmpty()) {
      return null;
    }
    String[] codings = String.join(",", headers).toLowerCase(Locale.ROOT).split(",", -1);
    if (codings.length > MAX_CODINGS) {
      throw new DataFormatException("it has too many encodings");
    }
    Decompressor last = null;
    for (int i = codings.length - 1; i >= 0; i--) {
      String coding = codings[i].strip();
      switch (coding) {
        case "gzip", "x-gzip" -> last = new Decompressor(true, last);
        case "deflate" -> last = new Decompressor(false, last);
        case "br", "zstd" ->
            throw new DataFormatException("it is in " + coding + ", and not in gzip or deflate");
        default -> {
          // As in browsers, a name that is no compression, such as utf-8, is ignored.
        }
      }
    }
    return last;
  }

  /** Takes the next chunk of the body. */
  void append(byte[] chunk) {
    if (source != null) {
      source.append(chunk);
    } else {
      addInput(chunk);
    }
  }

  private void addInput(byte[] bytes) {
    if (!ended) {
      input = ByteBuffer.allocate(input.remaining() + bytes.length).put(input).put(bytes).flip();
    }
  }

  /** Returns the next piece, which may be empty, or null if that takes another chunk. */
  byte @Nullable [] next() throws DataFormatException {
    byte[] piece = inflate();
    byte[] more = piece == null && source != null ? source.next() : null;
    if (more == null) {
      return piece;
    }
    addInput(more);
    return NO_BYTES;
  }

  private byte @Nullable [] inflate() throws DataFormatException {
    if (ended) {
      return null;
    } else if (inflater == null || inflater.finished()) {
      return start() ? NO_BYTES : null;
    }
    inflater.setInput(input);
    int count = inflater.inflate(output);
    if (inflater.needsDictionary()) {
      throw new DataFormatException("it needs a dictionary");
    }
    return count > 0 || inflater.finished() ? Arrays.copyOf(output, count) : null;
  }

  /** Begins the data, or its next gzip member. What follows the last one is ignored. */
  private boolean start() throws DataFormatException {
    ByteBuffer header = input.duplicate().order(ByteOrder.LITTLE_ENDIAN);
    boolean raw;
    try {
      if (inflater != null && !(gzip && hasAnotherMember(header))) {
        ended = true;
        return false;
      } else if (gzip) {
        skipGzipHeader(header);
      }
      raw = gzip || (header.duplicate().get() & 0x0f) != DEFLATE_METHOD;
    } catch (BufferUnderflowException incomplete) {
      if (input.remaining() > MAX_HEADER_BYTES) {
        throw new DataFormatException("its header is too long");
      }
      return false;
    }
    if (inflater == null) {
      inflater = new Inflater(raw);
    } else {
      inflater.reset();
    }
    input = header;
    return true;
  }

  private static boolean hasAnotherMember(ByteBuffer rest) {
    rest.get(new byte[TRAILER_BYTES]);
    return rest.duplicate().order(rest.order()).getShort() == GZIP_MAGIC;
  }

  private static void skipGzipHeader(ByteBuffer header) throws DataFormatException {
    if (header.getShort() != GZIP_MAGIC || header.get() != DEFLATE_METHOD) {
      throw new DataFormatException("it has no gzip header");
    }
    int flags = header.get();
    header.get(new byte[6]); // The time, the level and the system.
    if ((flags & HAS_EXTRA) != 0) {
      header.get(new byte[Short.toUnsignedInt(header.getShort())]);
    }
    for (int texts = Integer.bitCount(flags & (HAS_NAME | HAS_COMMENT)); texts > 0; ) {
      texts -= header.get() == 0 ? 1 : 0;
    }
    if ((flags & HAS_CHECKSUM) != 0) {
      header.getShort();
    }
  }

  void close() {
    ended = true;
    if (inflater != null) {
      inflater.end();
    }
    if (source != null) {
      source.close();
    }
  }
}
