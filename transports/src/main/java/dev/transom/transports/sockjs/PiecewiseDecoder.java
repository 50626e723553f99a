package dev.transom.transports.sockjs;

import dev.transom.transports.http.Transfers;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.http.websocketx.WebSocket13FrameDecoder;
import io.netty.handler.codec.http.websocketx.WebSocketDecoderConfig;
import java.util.List;

/**
 * Reads a large WebSocket frame as the fragments that its sender might have made of it.
 *
 * <p>Netty gathers a whole frame in one buffer, which is fresh memory each time that it grows, so a
 * frame of 10 MB costs twice as much for each byte as one of 1 MB. Here it gets a made-up header
 * before each piece instead, and still makes all its checks. A piece is a multiple of four bytes,
 * so the mask fits each.
 */
final class PiecewiseDecoder extends WebSocket13FrameDecoder {
  private static final int FINAL = 0x80;

  /** The second byte of a masked frame whose size takes eight more. */
  private static final byte LONG = (byte) 0xFF;

  private static final int LONG_HEADER = 14;

  private final int mostBytes;
  private boolean betweenFrames = true;
  private int flags;
  private int mask;
  private long left;

  PiecewiseDecoder(int mostBytes) {
    super(
        WebSocketDecoderConfig.newBuilder()
            .maxFramePayloadLength(mostBytes)
            .closeOnProtocolViolation(false)
            .build());
    this.mostBytes = mostBytes;
  }

  @Override
  protected void decode(ChannelHandlerContext context, ByteBuf in, List<Object> out)
      throws Exception {
    if (betweenFrames && left == 0 && !takeLongHeader(in)) {
      return;
    }
    boolean cutting = betweenFrames && left > 0;
    betweenFrames = false;
    if (cutting) {
      super.decode(context, nextHeader(), out);
    }
    super.decode(context, in, out);
    betweenFrames = !out.isEmpty();
  }

  /** Takes the header of a frame that is worth cutting. Returns false if it cannot tell yet. */
  private boolean takeLongHeader(ByteBuf in) {
    int at = in.readerIndex();
    if (in.readableBytes() < 2 || in.getByte(at + 1) != LONG) {
      return in.readableBytes() >= 2;
    } else if (in.readableBytes() < LONG_HEADER) {
      return false;
    }
    long size = in.getLong(at + 2);
    if (size >= Transfers.PIECE && size <= mostBytes) {
      flags = in.getUnsignedByte(at);
      mask = in.getInt(at + 10);
      left = size;
      in.skipBytes(LONG_HEADER);
    }
    return true;
  }

  /** The last piece takes the remainder too, since a shorter one would need another header. */
  private ByteBuf nextHeader() {
    long size = left < 2L * Transfers.PIECE ? left : Transfers.PIECE;
    left -= size;
    int first = left == 0 ? flags : flags & ~FINAL;
    // The rest are continuations, whose opcode is zero.
    flags &= FINAL;
    return Unpooled.buffer(LONG_HEADER)
        .writeByte(first)
        .writeByte(LONG)
        .writeLong(size)
        .writeInt(mask);
  }
}
