package dev.transom.bridge.revision;

import static java.util.Objects.requireNonNull;

import dev.transom.transports.link.Link;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.IdKey;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Gives the sessionless requests on an HTTP link their headers. Some depend on a tool's schema, so
 * it reads the lists of tools that pass, and asks for one when it has to.
 */
public final class Mirror implements Link, Link.Listener {
  private final ToolHeaders tools;
  private final Link link;
  private final Set<IdKey> lists = new HashSet<>();
  private final Map<IdKey, Promise<Message>> ownLists = new HashMap<>();

  /** The calls that may be sent, or sent again after a mismatch, for which they have not run. */
  private final Map<IdKey, Message> calls = new HashMap<>();

  private final Set<IdKey> held = new HashSet<>();
  private final Limits limits;
  private @Nullable Listener listener;
  private long heldBytes;

  /** {@code http} makes the link from a function that returns null for a message of a session. */
  public Mirror(
      String server,
      Limits limits,
      Function<Function<Message, @Nullable Map<String, String>>, Link> http) {
    this.limits = limits;
    this.tools = new ToolHeaders(server, limits, this::ask);
    this.link = http.apply(this::headers);
  }

  private @Nullable Map<String, String> headers(Message message) {
    if (!Envelope.isOn(message)) {
      return null;
    }
    Map<String, String> headers;
    try {
      headers = Headers.standard(message);
    } catch (Failure malformed) {
      // The server says what is wrong with it.
      return Map.of(Headers.VERSION, Revision.SESSIONLESS);
    }
    headers.putAll(tools.of(message));
    headers.replaceAll((name, value) -> Headers.encode(value));
    return headers;
  }

  private Future<Message> ask(Message request) {
    Promise<Message> response = Promise.promise();
    ownLists.put(IdKey.of(request.id()), response);
    send(request);
    return response.future();
  }

  @Override
  public void send(Message message) {
    if (message.is(Message.CANCELLED)) {
      IdKey key = IdKey.of(message.cancelledId());
      lists.remove(key);
      calls.remove(key);
      if (held.remove(key)) {
        return;
      }
    } else if (message.toolName() != null && Envelope.isOn(message)) {
      calls.put(IdKey.of(message.id()), message);
      sendAfter(tools.know(message), message);
      return;
    } else if (message.is(Message.LIST_TOOLS) && Envelope.isOn(message)) {
      lists.add(IdKey.of(message.id()));
    }
    link.send(message);
  }

  private void sendAfter(Future<?> ready, Message call) {
    IdKey key = IdKey.of(call.id());
    boolean waits = !ready.isComplete();
    held.add(key);
    heldBytes += call.size();
    ready.onComplete(
        done -> {
          heldBytes -= call.size();
          if (held.remove(key)) {
            link.send(call);
          }
          if (waits) {
            onDrain();
          }
        });
  }

  @Override
  public void onMessage(Message message) {
    if (message.isResponse()) {
      IdKey key = IdKey.of(message.id());
      Message call = calls.remove(key);
      Promise<Message> own = ownLists.remove(key);
      Failure failure = message.failure();
      if (lists.remove(key)) {
        tools.learn(message);
      }
      if (own != null) {
        own.complete(message);
        return;
      } else if (call != null && failure != null && failure.code() == Revision.HEADER_MISMATCH) {
        sendAfter(tools.refresh(call), call);
        return;
      }
    }
    requireNonNull(listener).onMessage(message);
  }

  @Override
  public void open(Listener opener) {
    listener = opener;
    link.open(this);
  }

  @Override
  public boolean isFull() {
    return heldBytes >= limits.queueBytes() || link.isFull();
  }

  @Override
  public void setPaused(boolean paused) {
    link.setPaused(paused);
  }

  @Override
  public void close(Failure reason) {
    listener = null;
    link.close(reason);
  }

  @Override
  public void onDrain() {
    if (listener != null && !isFull()) {
      listener.onDrain();
    }
  }

  @Override
  public void onClose(Failure reason) {
    requireNonNull(listener).onClose(reason);
  }
}
