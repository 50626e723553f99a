package dev.transom.impl.bridge.protocol;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Adds the {@code Mcp-*} headers to the sessionless requests on an HTTP link. Some depend on a
 * tool's schema, so it reads the tool lists that pass, and requests one when it has to.
 */
public final class McpHeadersLink implements Link, Link.Listener {
  private final ToolParamHeaders tools;
  private final Link link;
  private final Set<IdKey> lists = new HashSet<>();
  private final Map<IdKey, Promise<RpcMessage>> ownLists = new HashMap<>();

  /** The calls to send again if their headers are refused and a newer schema changes them. */
  private final Map<IdKey, Sent> calls = new HashMap<>();

  private final Set<IdKey> held = new HashSet<>();
  private final Limits limits;
  private @Nullable Listener listener;
  private long heldBytes;

  private record Sent(RpcMessage call, Map<String, String> params) {}

  /** {@code http} makes the link from a function that returns null for a message of a session. */
  public McpHeadersLink(
      String server,
      Limits limits,
      Function<Function<RpcMessage, @Nullable Map<String, String>>, Link> http) {
    this.limits = limits;
    this.tools = new ToolParamHeaders(server, limits, this::listTools);
    this.link = http.apply(this::headers);
  }

  private @Nullable Map<String, String> headers(RpcMessage message) {
    if (!RequestMeta.isSessionless(message)) {
      return null;
    }
    Map<String, String> headers;
    try {
      headers = McpHeaders.standard(message);
    } catch (RpcException malformed) {
      // The server says what is wrong with it.
      return Map.of(McpHeaders.VERSION, McpRevision.SESSIONLESS);
    }
    headers.putAll(tools.of(message));
    headers.replaceAll((name, value) -> McpHeaders.encode(value));
    return headers;
  }

  private Future<RpcMessage> listTools(RpcMessage request) {
    Promise<RpcMessage> response = Promise.promise();
    ownLists.put(IdKey.of(request.id()), response);
    send(request);
    return response.future();
  }

  @Override
  public void send(RpcMessage message) {
    if (message.is(RpcMessage.CANCELLED)) {
      IdKey key = IdKey.of(message.cancelledId());
      lists.remove(key);
      calls.remove(key);
      if (held.remove(key)) {
        return;
      }
    } else if (message.toolName() != null && RequestMeta.isSessionless(message)) {
      after(
          tools.know(message),
          message,
          () -> {
            calls.put(IdKey.of(message.id()), new Sent(message, tools.of(message)));
            link.send(message);
          });
      return;
    } else if (message.is(RpcMessage.LIST_TOOLS) && RequestMeta.isSessionless(message)) {
      lists.add(IdKey.of(message.id()));
    }
    link.send(message);
  }

  private void after(Future<?> ready, RpcMessage call, Runnable unlessCancelled) {
    IdKey key = IdKey.of(call.id());
    boolean waits = !ready.isComplete();
    held.add(key);
    heldBytes += call.size();
    ready.onComplete(
        done -> {
          heldBytes -= call.size();
          if (held.remove(key)) {
            unlessCancelled.run();
          }
          if (waits) {
            onDrain();
          }
        });
  }

  @Override
  public void onMessage(RpcMessage message) {
    if (message.isResponse()) {
      IdKey key = IdKey.of(message.id());
      Sent sent = calls.remove(key);
      Promise<RpcMessage> own = ownLists.remove(key);
      RpcException failure = message.failure();
      if (lists.remove(key)) {
        tools.learn(message);
      }
      if (own != null) {
        own.complete(message);
        return;
      } else if (sent != null && failure != null && failure.code() == McpRevision.HEADER_MISMATCH) {
        after(
            tools.refresh(sent.call),
            sent.call,
            () -> {
              if (!tools.of(sent.call).equals(sent.params)) {
                link.send(sent.call);
              } else if (listener != null) {
                listener.onMessage(message);
              }
            });
        return;
      }
    }
    requireNonNull(listener).onMessage(message);
  }

  @Override
  public void open(Listener newListener) {
    listener = newListener;
    link.open(this);
  }

  @Override
  public boolean writeQueueFull() {
    return heldBytes >= limits.queueBytes() || link.writeQueueFull();
  }

  @Override
  public void setPaused(boolean paused) {
    link.setPaused(paused);
  }

  @Override
  public void close(RpcException reason) {
    listener = null;
    link.close(reason);
  }

  @Override
  public void onDrain() {
    if (listener != null && !writeQueueFull()) {
      listener.onDrain();
    }
  }

  @Override
  public void onClose(RpcException reason) {
    requireNonNull(listener).onClose(reason);
  }
}
