package dev.transom.impl.transport.netty;

import static dev.transom.impl.transport.json.Utf8Sequence.PIECE_BYTES;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.codec.http.websocketx.ContinuationWebSocketFrame;
import io.netty.handler.codec.http.websocketx.CorruptedWebSocketFrameException;
import io.netty.handler.codec.http.websocketx.TextWebSocketFrame;
import io.netty.handler.codec.http.websocketx.WebSocket13FrameEncoder;
import io.netty.handler.codec.http.websocketx.WebSocketCloseStatus;
import io.netty.handler.codec.http.websocketx.WebSocketFrame;
import java.io.ByteArrayOutputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class StreamingFrameDecoderTest {
  private static final int MAX_FRAME_BYTES = 5 * PIECE_BYTES;
  private static final int[] SIZES = {
    0,
    1,
    126,
    PIECE_BYTES - 1,
    PIECE_BYTES,
    2 * PIECE_BYTES - 1,
    2 * PIECE_BYTES,
    2 * PIECE_BYTES + 1,
    3 * PIECE_BYTES + 7,
    MAX_FRAME_BYTES
  };

  private final StreamingFrameDecoder handler =
      new StreamingFrameDecoder(() -> MAX_FRAME_BYTES, () -> {});
  private final EmbeddedChannel decoder = new EmbeddedChannel(handler);

  @Test
  void messagesArriveWholeAndInPiecesHoweverTheyAreCut() {
    Random random = new Random(7);
    for (int round = 0; round < 60; round++) {
      List<byte[]> sent = new ArrayList<>();
      List<WebSocketFrame> frames = new ArrayList<>();
      for (int i = 0; i < 3; i++) {
        byte[] message = new byte[SIZES[random.nextInt(SIZES.length)]];
        random.nextBytes(message);
        sent.add(message);
        ByteBuf rest = Unpooled.copiedBuffer(message);
        if (random.nextBoolean()) {
          frames.add(new TextWebSocketFrame(rest));
        } else {
          ByteBuf head = rest.readRetainedSlice(random.nextInt(message.length + 1));
          frames.add(new TextWebSocketFrame(false, 0, head));
          frames.add(new ContinuationWebSocketFrame(true, 0, rest));
        }
      }
      ByteBuf wire = encode(frames);
      while (wire.isReadable()) {
        int read = 1 + random.nextInt(random.nextInt(20) == 0 ? PIECE_BYTES : 5);
        decoder.writeInbound(wire.readBytes(Math.min(read, wire.readableBytes())));
      }
      assertThat(received()).containsExactlyElementsOf(sent);
    }
  }

  @Test
  void aFrameThatIsTooLargeIsRefusedByItsHeader() {
    ByteBuf wire =
        encode(
            List.of(new TextWebSocketFrame(Unpooled.wrappedBuffer(new byte[MAX_FRAME_BYTES + 1]))));
    assertThatThrownBy(() -> decoder.writeInbound(wire.readBytes(14)))
        .isInstanceOfSatisfying(
            CorruptedWebSocketFrameException.class,
            e -> assertThat(e.closeStatus()).isEqualTo(WebSocketCloseStatus.MESSAGE_TOO_BIG));
  }

  @Test
  void aLargeFrameThatContinuesNothingIsRefused() {
    ByteBuf wire =
        encode(
            List.of(
                new ContinuationWebSocketFrame(Unpooled.wrappedBuffer(new byte[MAX_FRAME_BYTES]))));
    assertThatThrownBy(() -> decoder.writeInbound(wire))
        .isInstanceOf(CorruptedWebSocketFrameException.class);
    assertThat(received()).isEmpty();
  }

  @Test
  void aFrameThatHasBegunIsNoticedUntilItsLastByte() {
    for (int size : List.of(1, 200, MAX_FRAME_BYTES)) {
      ByteBuf wire =
          encode(List.of(new TextWebSocketFrame(Unpooled.wrappedBuffer(new byte[size]))));
      while (wire.readableBytes() > 1) {
        decoder.writeInbound(
            wire.readBytes(wire.readerIndex() < 20 ? 1 : wire.readableBytes() - 1));
        assertThat(handler.undecoded()).isPositive();
      }
      decoder.writeInbound(wire);
      assertThat(handler.undecoded()).isZero();
    }
  }

  @Test
  void aLargeControlFrameIsRefusedAndNothingAfterItIsRead() {
    ByteBuf ping =
        encode(List.of(new TextWebSocketFrame(Unpooled.wrappedBuffer(new byte[MAX_FRAME_BYTES]))));
    assertThatThrownBy(() -> decoder.writeInbound(ping.setByte(0, 0x89)))
        .isInstanceOf(CorruptedWebSocketFrameException.class);
    decoder.writeInbound(encode(List.of(new TextWebSocketFrame("later"))));
    assertThat(decoder.inboundMessages()).isEmpty();
  }

  private static ByteBuf encode(List<WebSocketFrame> frames) {
    EmbeddedChannel encoder = new EmbeddedChannel(new WebSocket13FrameEncoder(true));
    encoder.writeOutbound(frames.toArray());
    ByteBuf wire = Unpooled.buffer();
    for (ByteBuf part; (part = encoder.readOutbound()) != null; part.release()) {
      wire.writeBytes(part);
    }
    return wire;
  }

  private List<byte[]> received() {
    List<byte[]> messages = new ArrayList<>();
    ByteArrayOutputStream message = new ByteArrayOutputStream();
    for (WebSocketFrame frame; (frame = decoder.readInbound()) != null; frame.release()) {
      assertThat(frame.content().readableBytes()).isLessThanOrEqualTo(PIECE_BYTES);
      message.writeBytes(ByteBufUtil.getBytes(frame.content()));
      if (frame.isFinalFragment()) {
        messages.add(message.toByteArray());
        message.reset();
      }
    }
    return messages;
  }
}
