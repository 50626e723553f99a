package dev.transom.impl.bridge.session;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.Set;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/**
 * One client's sessions with a server, one after another. When a session has ended, by a crash or
 * by idling, the next call opens another, which is initialized as the client initialized the last.
 */
public final class RenewingSession implements McpSession, SessionListener {
  private final BiFunction<JsonSlice, SessionListener, UpstreamSession> factory;
  private final SessionListener listener;
  private JsonSlice initializeParams;
  private @Nullable UpstreamSession current;
  private Set<Integer> abandoned = Set.of();
  private boolean listening;
  private boolean hasStream;
  private boolean paused;

  /**
   * @param initializeParams for a client that sends no {@code initialize} of its own
   * @param factory creates a session from those params and its listener
   * @param listener is told of the end of each session
   */
  public RenewingSession(
      JsonSlice initializeParams,
      BiFunction<JsonSlice, SessionListener, UpstreamSession> factory,
      SessionListener listener) {
    this.initializeParams = initializeParams;
    this.factory = factory;
    this.listener = listener;
  }

  @Override
  public UpstreamSession open() {
    if (current == null) {
      current = factory.apply(initializeParams, this);
      current.avoid(abandoned);
      abandoned = Set.of();
      current.setListening(listening, hasStream);
      current.setPaused(paused);
    }
    return current;
  }

  @Override
  public boolean isOpen() {
    return current != null;
  }

  @Override
  public void send(RpcMessage message) {
    if (current != null) {
      current.send(message);
    }
  }

  @Override
  public void setListening(boolean listening, boolean hasStream) {
    this.listening = listening;
    this.hasStream = hasStream;
    if (current != null) {
      current.setListening(listening, hasStream);
    }
  }

  @Override
  public void setPaused(boolean paused) {
    this.paused = paused;
    if (current != null) {
      current.setPaused(paused);
    }
  }

  @Override
  public boolean writeQueueFull() {
    return current != null && current.writeQueueFull();
  }

  @Override
  public Evictable evictable() {
    return open().evictable();
  }

  @Override
  public void end(RpcException reason) {
    if (current != null) {
      current.end(reason);
    }
  }

  @Override
  public void onMessage(RpcMessage message) {
    listener.onMessage(message);
  }

  @Override
  public void onDrain() {
    listener.onDrain();
  }

  @Override
  public void onEnd(RpcException reason) {
    UpstreamSession ended = requireNonNull(current);
    current = null;
    abandoned = ended.abandoned();
    JsonSlice params = ended.initializeParams();
    if (params != null) {
      initializeParams = isSmall(params) ? params : essentialsOf(params);
    }
    listener.onEnd(reason);
  }

  /** Tells whether params may be kept between two sessions, when nothing counts them. */
  private static boolean isSmall(JsonSlice params) {
    return params.size() < MemoryReservation.UNIT_BYTES;
  }

  /** Leaves out what is large, such as a client's icons. */
  private JsonSlice essentialsOf(JsonSlice params) {
    ShallowObject given = ShallowObject.of(params);
    ShallowObject client = given.object("clientInfo");
    JsonSlice essentials =
        JsonSlice.object()
            .put("protocolVersion", given.get("protocolVersion"))
            .put("capabilities", given.get("capabilities"))
            .put(
                "clientInfo",
                JsonSlice.object()
                    .put("name", client.get("name"))
                    .put("version", client.get("version"))
                    .build())
            .build();
    return isSmall(essentials) ? essentials : initializeParams;
  }
}
