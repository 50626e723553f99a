package dev.transom.impl.transport.sockjs;

import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.json.ByteAccumulator;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.Utf8Sequence;
import dev.transom.impl.transport.netty.HttpChannel;
import dev.transom.impl.transport.netty.WebSocketChannel;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Context;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.ServerWebSocket;
import java.nio.ByteBuffer;
import java.util.function.IntConsumer;

/** A SockJS connection over a WebSocket, raw or with SockJS's framing. */
final class WebSocketTransport extends SockJsConnection implements WebSocketChannel.Listener {
  private static final JsonSlice OPEN_ARRAY = JsonSlice.of("a[\"");
  private static final JsonSlice CLOSE_ARRAY = JsonSlice.of("\"]");
  private static final JsonSlice NOTHING = JsonSlice.of("");

  private final ServerWebSocket webSocket;
  private final HttpConnection upgraded;
  private final WebSocketChannel channel;
  private final IntConsumer onWritten = this::written;
  private final boolean framed;
  private final DeadlineTimer hangUp;

  private final ByteAccumulator fragments = new ByteAccumulator();
  private boolean inMessage;
  private boolean peerLeft;
  private boolean blocked;

  /** How much of the first of {@link #unsent} has been written. */
  private int begun;

  private int writing;

  WebSocketTransport(
      Context context,
      Limits limits,
      HttpConnection upgraded,
      ServerWebSocket webSocket,
      boolean framed) {
    super(context, limits);
    this.webSocket = webSocket;
    this.upgraded = upgraded;
    this.channel = new WebSocketChannel(context, upgraded, (int) mostBytes(), this);
    this.framed = framed;

    this.hangUp = new DeadlineTimer(context.owner(), () -> HttpChannel.abort(upgraded));
  }

  void start() {
    webSocket.exceptionHandler(
        cause -> {
          ended(!peerLeft);
          HttpChannel.abort(upgraded);
        });
    channel.install();
    webSocket.closeHandler(
        v -> {
          hangUp.cancel();
          dropUnsent();
          ended(!peerLeft);
        });
    if (framed) {
      channel.sendText("o");
    }
  }

  @Override
  public void onFragment(ByteBuffer data, boolean last) {
    if (isClosed()) {
      return;
    } else if ((long) fragments.size() + data.remaining() > mostBytes()) {
      closeTooBig();
      return;
    }
    fragments.add(data);
    inMessage = !last;
    if (last && framed) {
      receiveFramed(JsonSlice.of(fragments.take()));
    } else if (last) {
      receive(JsonSlice.of(fragments.take()));
    }
  }

  /** Even a message that has no byte yet must be finished in time. */
  private long held() {
    return channel.undecoded() + fragments.size() + (inMessage ? WriteQueueMonitor.OVERHEAD : 0);
  }

  @Override
  public void onRead() {
    if (held() > 0) {
      // The check may close the socket, which belongs on its context.
      context.runOnContext(v -> arrived(held()));
    } else {
      arrived(0);
    }
  }

  /** A browser says 1000, 1001 or nothing when its page closes the socket or goes away. */
  @Override
  public void onPeerClose(int code) {
    peerLeft = code <= GOING_AWAY;
  }

  @Override
  public void onInvalidFrame(int code, String reason) {
    if (code == TOO_BIG) {
      closeTooBig();
    } else {
      close(code, reason);
    }
  }

  @Override
  void flush() {
    write(WebSocketChannel.WRITE_WINDOW);
  }

  private void write(int window) {
    boolean wrote = false;
    while (writing < window && !unsent.isEmpty()) {
      writePiece();
      wrote = true;
    }
    if (wrote) {
      channel.flush();
    }
  }

  private void writePiece() {
    Utf8Sequence message = unsent.element();
    boolean first = begun == 0;
    boolean last = message.size() - begun <= Utf8Sequence.PIECE;
    JsonSlice piece = message.slice(begun, last ? message.size() : begun + Utf8Sequence.PIECE);
    begun = last ? 0 : begun + piece.size();
    if (last) {
      unsent.remove();
    }
    int cost = piece.size() + (last ? WriteQueueMonitor.OVERHEAD : 0);
    writing += cost;
    JsonSlice payload = framed ? frame(piece, first, last) : piece;
    channel.write(payload.buffer(), first, last, cost, onWritten);
  }

  /** SockJS sends a message as a string in an array. Each piece is escaped when its turn comes. */
  private static JsonSlice frame(JsonSlice piece, boolean first, boolean last) {
    return piece.escapedBetween(first ? OPEN_ARRAY : NOTHING, last ? CLOSE_ARRAY : NOTHING);
  }

  private void written(int cost) {
    writing -= cost;
    if (!isClosed()) {
      backlog.remove(cost);
      flush();
    }
  }

  @Override
  void sendHeartbeat() {
    if (writing > 0 || begun > 0) {
      return;
    }
    if (framed) {
      channel.sendText("h");
    } else {
      channel.sendPing();
    }
  }

  @Override
  void setReading(boolean reading) {
    channel.setReading(reading);
  }

  @Override
  void dropUnsent() {
    unsent.clear();
    blocked = begun > 0;
    begun = 0;
  }

  @Override
  void sayGoodbye(int code, String reason) {
    fragments.clear();
    if (code == TRY_LATER && writing > 0) {
      HttpChannel.abort(upgraded);
      return;
    }
    write(Integer.MAX_VALUE);
    // In the middle of a message, only a control frame may come.
    if (framed && !blocked) {
      channel.sendText(closeFrame(code, reason).toString());
    }
    // Closing with unread input would reset the connection, and the peer could miss the reason.
    setReading(true);
    hangUp.fireWithin(CLOSING);
    webSocket.close((short) code, reason);
  }
}
