package dev.transom.impl.transport.netty;

import dev.transom.impl.transport.json.Utf8Sequence;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.http.websocketx.ContinuationWebSocketFrame;
import io.netty.handler.codec.http.websocketx.WebSocket13FrameDecoder;
import io.netty.handler.codec.http.websocketx.WebSocketDecoderConfig;
import java.util.List;
import java.util.function.LongSupplier;

/**
 * Decodes a large WebSocket frame as a series of fragments, as its bytes arrive.
 *
 * <p>Netty would gather the whole frame in a growing buffer, which makes a call of 10 MB cost twice
 * as much. Here Netty decodes only an empty fragment for the start of the frame and one for its
 * end, so it still makes all its checks.
 */
final class StreamingFrameDecoder extends WebSocket13FrameDecoder {
  private static final int FINAL = 0x80;

  /** The second byte of a masked frame whose size takes eight more. */
  private static final byte LONG_LENGTH = (byte) 0xFF;

  private static final int LONG_HEADER_BYTES = 14;

  private static final int MASKED = 0x80;

  private final LongSupplier maxFrameBytes;
  private final Runnable afterRead;
  private boolean betweenFrames = true;
  private boolean endsMessage;
  private int mask;
  private long remaining;

  StreamingFrameDecoder(LongSupplier maxFrameBytes, Runnable afterRead) {
    super(
        WebSocketDecoderConfig.newBuilder()
            // Any larger frame that gets to Netty is one that is too large.
            .maxFramePayloadLength(Utf8Sequence.PIECE_BYTES - 1)
            .closeOnProtocolViolation(false)
            .build());
    this.maxFrameBytes = maxFrameBytes;
    this.afterRead = afterRead;
  }

  /** Returns how much it holds of an unfinished frame, and at least 1 if one has begun. */
  int undecoded() {
    return actualReadableBytes() + (betweenFrames && remaining == 0 ? 0 : 1);
  }

  long remaining() {
    return remaining;
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object read) throws Exception {
    super.channelRead(context, read);
    afterRead.run();
  }

  @Override
  protected void decode(ChannelHandlerContext context, ByteBuf in, List<Object> out)
      throws Exception {
    if (remaining > 0) {
      out.add(new ContinuationWebSocketFrame(false, 0, nextPiece(in)));
      if (remaining == 0 && endsMessage) {
        decodeWithNetty(context, emptyFrame(FINAL), out);
      }
    } else if (!betweenFrames || isShort(in)) {
      decodeWithNetty(context, in, out);
    } else if (in.readableBytes() >= LONG_HEADER_BYTES) {
      begin(context, in, out);
    }
  }

  private void decodeWithNetty(ChannelHandlerContext context, ByteBuf in, List<Object> out)
      throws Exception {
    // Should it throw, Netty goes on to drop all that follows.
    betweenFrames = false;
    super.decode(context, in, out);
    betweenFrames = !out.isEmpty();
  }

  private static boolean isShort(ByteBuf in) {
    return in.readableBytes() >= 2 && in.getByte(in.readerIndex() + 1) != LONG_LENGTH;
  }

  private void begin(ChannelHandlerContext context, ByteBuf in, List<Object> out) throws Exception {
    long size = in.getLong(in.readerIndex() + 2);
    if (size < Utf8Sequence.PIECE_BYTES || size > maxFrameBytes.getAsLong()) {
      decodeWithNetty(context, in, out);
      return;
    }
    int flags = in.readUnsignedByte();
    endsMessage = (flags & FINAL) != 0;
    mask = in.skipBytes(1 + Long.BYTES).readInt();
    decodeWithNetty(context, emptyFrame(flags & ~FINAL), out);
    remaining = betweenFrames ? size : 0;
  }

  private static ByteBuf emptyFrame(int flags) {
    return Unpooled.buffer(6).writeByte(flags).writeByte(MASKED).writeInt(0);
  }

  /** Unmasks what has come of the frame. Byte by byte, a call of 1 MB would cost a quarter more. */
  private ByteBuf nextPiece(ByteBuf in) {
    int size = (int) Math.min(remaining, in.readableBytes());
    int at = in.readerIndex();
    int end = at + size;
    long twice = ((long) mask << Integer.SIZE) | Integer.toUnsignedLong(mask);
    for (; at <= end - Long.BYTES; at += Long.BYTES) {
      in.setLong(at, in.getLong(at) ^ twice);
    }
    for (; at < end; at++) {
      mask = Integer.rotateLeft(mask, Byte.SIZE);
      in.setByte(at, in.getByte(at) ^ mask);
    }
    remaining -= size;
    return in.readRetainedSlice(size);
  }
}
