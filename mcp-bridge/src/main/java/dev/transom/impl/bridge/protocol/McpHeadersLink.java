package dev.transom.impl.bridge.protocol;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.link.ForwardingLink;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.log.LogText;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.StringJoiner;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Adds the {@code Mcp-*} headers to the sessionless requests on an HTTP link. Some depend on a
 * tool's schema, so it reads the tool lists that pass, and requests one when it has to. A tool
 * whose schema asks for a header that cannot be made is left out of the list.
 */
public final class McpHeadersLink extends ForwardingLink {
  private static final Logger LOG = LoggerFactory.getLogger(McpHeadersLink.class);

  private final String server;
  private final ToolParamHeaders tools;

  /** What takes the response to each sessionless tool call and tool list. */
  private final Map<IdKey, Consumer<RpcMessage>> pending = new HashMap<>();

  /** Marks a pending call that waits for its tool's schema, and so is not at the server. */
  private final Consumer<RpcMessage> held = this::deliver;

  private final Limits limits;
  private String lastWarning = "";
  private long heldBytes;

  /** {@code http} makes the link from a function that returns null for a message of a session. */
  public McpHeadersLink(
      Vertx vertx,
      String server,
      Limits limits,
      Function<Function<RpcMessage, @Nullable Map<String, String>>, Link> http) {
    this.server = server;
    this.limits = limits;
    this.tools = new ToolParamHeaders(vertx, server, limits, this::listTools);
    forwardTo(http.apply(this::headers));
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
    sendList(request, response::complete);
    return response.future();
  }

  @Override
  public void send(RpcMessage message) {
    if (message.toolName() != null && RequestMeta.isSessionless(message)) {
      hold(tools.awaitSchema(message), message, () -> sendCall(message));
    } else if (message.is(RpcMessage.LIST_TOOLS) && RequestMeta.isSessionless(message)) {
      sendList(message, response -> deliver(withoutInvalidTools(response)));
    } else if (!message.is(RpcMessage.CANCELLED)
        || !held.equals(pending.remove(IdKey.of(message.cancelledId())))) {
      super.send(message);
    }
  }

  private void sendList(RpcMessage request, Consumer<RpcMessage> onResponse) {
    Consumer<RpcMessage> learn = tools::recordTools;
    pending.put(IdKey.of(request.id()), learn.andThen(onResponse));
    super.send(request);
  }

  private RpcMessage withoutInvalidTools(RpcMessage response) {
    ShallowObject result = ShallowObject.of(response.result());
    List<JsonSlice> valid = new ArrayList<>();
    StringJoiner faults = new StringJoiner("; ");
    for (JsonSlice listed : result.elements("tools")) {
      ShallowObject tool = ShallowObject.of(listed);
      String fault = HeaderAnnotations.fault(tool.object("inputSchema"));
      if (fault == null) {
        valid.add(listed);
      } else {
        faults.add("in " + tool.get("name") + ", " + fault);
      }
    }
    if (faults.length() == 0) {
      return response;
    }
    String warning = LogText.sanitize(faults.toString());
    if (!warning.equals(lastWarning)) {
      lastWarning = warning;
      LOG.warn("[{}] has tools that are left out: {}", server, warning);
    }
    return response.withResult(result.put("tools", valid));
  }

  private void sendCall(RpcMessage call) {
    Map<String, String> sent = tools.of(call);
    pending.put(IdKey.of(call.id()), response -> retryIfOutdated(call, sent, response));
    super.send(call);
  }

  /** Sends a call once more if its headers were refused, and a newer schema changes them. */
  private void retryIfOutdated(RpcMessage call, Map<String, String> sent, RpcMessage response) {
    RpcException failure = response.failure();
    if (failure == null || failure.code() != McpRevision.HEADER_MISMATCH) {
      deliver(response);
      return;
    }
    hold(
        tools.refresh(call),
        call,
        () -> {
          if (tools.of(call).equals(sent)) {
            deliver(response);
          } else {
            super.send(call);
          }
        });
  }

  private void hold(Future<?> ready, RpcMessage call, Runnable unlessCancelled) {
    IdKey key = IdKey.of(call.id());
    boolean waits = !ready.isComplete();
    pending.put(key, held);
    heldBytes += call.size();
    ready.onComplete(
        done -> {
          heldBytes -= call.size();
          if (pending.remove(key, held)) {
            unlessCancelled.run();
          }
          if (waits) {
            onDrain();
          }
        });
  }

  @Override
  public void onMessage(RpcMessage message) {
    Consumer<RpcMessage> handler =
        message.isResponse() ? pending.remove(IdKey.of(message.id())) : null;
    if (handler != null) {
      handler.accept(message);
    } else {
      deliver(message);
    }
  }

  private void deliver(RpcMessage message) {
    super.onMessage(message);
  }

  @Override
  public boolean writeQueueFull() {
    return heldBytes >= limits.queueBytes() || super.writeQueueFull();
  }

  @Override
  public void close(RpcException reason) {
    tools.close();
    super.close(reason);
  }

  @Override
  public void onDrain() {
    if (!writeQueueFull()) {
      super.onDrain();
    }
  }

  @Override
  public void onClose(RpcException reason) {
    tools.close();
    super.onClose(reason);
  }
}
