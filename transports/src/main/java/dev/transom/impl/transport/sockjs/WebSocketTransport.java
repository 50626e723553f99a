package dev.transom.impl.transport.sockjs;

import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.flow.ReadBuffer;
import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.Utf8Sequence;
import dev.transom.impl.transport.log.JvmErrors;
import dev.transom.impl.transport.netty.ConnectionContexts;
import dev.transom.impl.transport.netty.HttpChannel;
import dev.transom.impl.transport.netty.WebSocketChannel;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Context;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.ServerWebSocket;
import java.nio.ByteBuffer;

/** A SockJS connection over a WebSocket, raw or with SockJS's framing. */
final class WebSocketTransport extends SockJsConnection implements WebSocketChannel.Listener {
  private static final JsonSlice OPEN_ARRAY = JsonSlice.of("a[\"");
  private static final JsonSlice CLOSE_ARRAY = JsonSlice.of("\"]");
  private static final JsonSlice EMPTY = JsonSlice.of("");

  /**
   * Holds one escaped piece at a time. With a new array for each, the garbage collector would run
   * while a large message is still in use, and move it. A call of 10 MB would cost a third more.
   */
  private static final ThreadLocal<byte[]> ESCAPED =
      ThreadLocal.withInitial(
          () -> new byte[OPEN_ARRAY.size() + 6 * Utf8Sequence.PIECE_BYTES + CLOSE_ARRAY.size()]);

  private final ServerWebSocket webSocket;
  private final HttpConnection upgraded;
  private final WebSocketChannel channel;
  private final boolean framed;
  private final DeadlineTimer closeTimer;

  private final ReadBuffer buffer;
  private final FrameCollector frames;
  private boolean paused;
  private boolean inMessage;
  private boolean peerLeft;
  private boolean messageTruncated;

  /** How much of the first of {@link #unsent} has been written. */
  private int writeOffset;

  private int bytesInFlight;

  WebSocketTransport(
      Context context,
      Limits limits,
      HttpConnection upgraded,
      ServerWebSocket webSocket,
      boolean framed) {
    super(context, limits);
    this.webSocket = webSocket;
    this.upgraded = upgraded;
    this.channel = new WebSocketChannel(context, upgraded, this::maxFrameBytes, this);
    this.buffer = new ReadBuffer(context, this.limits, this::onRead, this::shed);
    this.frames = new FrameCollector(buffer, this, framed);
    this.framed = framed;

    this.closeTimer = new DeadlineTimer(context.owner(), this::drop);
  }

  void start() {
    // On a program's server, these events come on the program's context.
    webSocket.exceptionHandler(cause -> ConnectionContexts.emit(context, () -> onFailure(cause)));
    channel.install();
    webSocket.closeHandler(v -> ConnectionContexts.emit(context, this::onSocketClosed));
    if (framed) {
      channel.sendText("o");
    }
  }

  private void onFailure(Throwable cause) {
    JvmErrors.logIfError(cause);
    markClosed(!peerLeft);
    drop();
  }

  private void onSocketClosed() {
    closeTimer.cancel();
    buffer.close();
    dropUnsent();
    markClosed(!peerLeft);
    writeQueue.stop();
  }

  @Override
  public void onFragment(ByteBuffer data, boolean last) {
    if (isClosed()) {
      return;
    } else if (frames.size() + data.remaining() > maxFrameBytes()) {
      closeTooBig();
      return;
    }
    frames.add(data);
    inMessage = !last;
    JsonSlice payload = last ? frames.take() : null;
    if (payload != null && framed) {
      receiveFramed(payload);
    } else if (payload != null) {
      receive(payload);
    }
  }

  @Override
  public void onRead() {
    if (isClosed()) {
      return;
    }
    frames.dropIfTooLarge(frames.size() + channel.remaining());
    buffer.setOverhead(channel.undecoded());
    buffer.permit().setDirection(direction());
    boolean waiting = frames.mustWait(channel.remaining());
    channel.setReading(!waiting && !paused);
    // An empty fragment counts too, so that its message times out.
    recordRead(channel.undecoded() + frames.size() + (inMessage ? 1 : 0), waiting);
  }

  /** Notes a deliberate close: a browser sends 1000, 1001 or no code when its page leaves. */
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
    while (bytesInFlight < window && !unsent.isEmpty()) {
      writePiece();
      wrote = true;
    }
    if (wrote) {
      channel.flush();
    }
  }

  private void writePiece() {
    Utf8Sequence message = unsent.element();
    boolean first = writeOffset == 0;
    boolean last = message.size() - writeOffset <= Utf8Sequence.PIECE_BYTES;
    JsonSlice piece =
        message.slice(writeOffset, last ? message.size() : writeOffset + Utf8Sequence.PIECE_BYTES);
    writeOffset = last ? 0 : writeOffset + piece.size();
    if (last) {
      unsent.remove();
    }
    int cost = piece.size() + (last ? WriteQueueMonitor.OVERHEAD : 0);
    bytesInFlight += cost;
    channel.write(
        framed ? frame(piece, first, last) : piece.buffer(), first, last, () -> written(cost));
  }

  /** Escapes one piece of a message, which SockJS sends as a string in an array. */
  private static ByteBuffer frame(JsonSlice piece, boolean first, boolean last) {
    return piece.escapedBetween(
        first ? OPEN_ARRAY : EMPTY, last ? CLOSE_ARRAY : EMPTY, ESCAPED.get());
  }

  private void written(int cost) {
    bytesInFlight -= cost;
    writeQueue.remove(cost);
    // To refill the window after each piece would take four times as many system calls.
    if (bytesInFlight == 0 && !isClosed()) {
      flush();
    }
  }

  @Override
  void sendHeartbeat() {
    if (bytesInFlight > 0 || writeOffset > 0) {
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
    paused = !reading;
    buffer.permit().setSuspended(paused);
    channel.setReading(reading && !buffer.permit().isWaiting());
  }

  @Override
  void drop() {
    writeQueue.stop();
    HttpChannel.abort(upgraded);
  }

  @Override
  void dropUnsent() {
    unsent.clear();
    messageTruncated = writeOffset > 0;
    writeOffset = 0;
  }

  @Override
  void sendClose(int code, String reason) {
    buffer.close();
    if (code == TRY_LATER && bytesInFlight > 0) {
      drop();
      return;
    }
    write(Integer.MAX_VALUE);
    // In the middle of a message, only a control frame may come.
    if (framed && !messageTruncated) {
      channel.sendText(closeFrame(code, reason).toString());
    }
    // Closing with unread input would reset the connection, and the peer could miss the reason.
    setReading(true);
    closeTimer.fireWithin(CLOSE_TIMEOUT);
    webSocket.close((short) code, reason);
  }
}
