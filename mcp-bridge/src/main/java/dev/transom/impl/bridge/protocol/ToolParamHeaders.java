package dev.transom.impl.bridge.protocol;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.session.ListPaginator;
import dev.transom.impl.transport.flow.Clock;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import java.math.BigDecimal;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Knows which arguments a server's tools want repeated as {@code Mcp-Param} headers. */
public final class ToolParamHeaders {
  private static final Pattern SHORT_NUMBER =
      Pattern.compile("-?[0-9]{1,30}(\\.[0-9]{1,30})?([eE][+-]?[0-9]{1,2})?");
  private static final int MAX_TOOLS = 10_000;
  private static final Duration LIST_TIMEOUT = Duration.ofSeconds(5);

  private static final int BYTES_PER_ENTRY = 128;

  private final Vertx vertx;
  private final Limits limits;
  private final Clock clock;
  private final ListPaginator paginator;
  private final Function<RpcMessage, Future<RpcMessage>> send;
  private final Map<String, List<Param>> byTool = new HashMap<>();
  private @Nullable MemoryReservation memory;
  private boolean closed;
  private @Nullable Future<?> listing;
  private long requestCount;

  private record Param(String header, List<String> path) {
    /** Returns the value in a call's arguments, if it is one that a header can hold. */
    @Nullable JsonSlice valueIn(RpcMessage call) {
      JsonSlice value = call.arguments();
      for (String name : path) {
        value = value == null ? null : value.member(name);
      }
      return value == null || value.isNull() || value.isObject() || value.isArray() ? null : value;
    }
  }

  /**
   * {@code send} makes a request to the server. Its response must also reach {@link #recordTools}.
   */
  public ToolParamHeaders(
      Vertx vertx, String server, Limits limits, Function<RpcMessage, Future<RpcMessage>> send) {
    this.vertx = vertx;
    this.limits = limits;
    this.clock = Clock.of(vertx);
    this.paginator = new ListPaginator(server, "tools", limits);
    this.send = send;
  }

  /** Records the headers of the tools in a response to {@code tools/list}. */
  public void recordTools(RpcMessage response) {
    if (byTool.size() > MAX_TOOLS) {
      forget();
    }
    for (JsonSlice listed : ShallowObject.of(response.result()).elements("tools")) {
      ShallowObject tool = ShallowObject.of(listed);
      List<Param> params = new ArrayList<>(0);
      find(tool.object("inputSchema"), List.of(), params);
      remember(requireNonNullElse(tool.string("name"), ""), params);
    }
  }

  private void remember(String tool, List<Param> params) {
    if (closed) {
      return;
    } else if (memory == null) {
      memory = MemoryReservation.forCache(vertx.getOrCreateContext(), limits, this::forget);
    }
    List<Param> before = byTool.put(tool, params);
    memory.add(bytes(tool, params) - (before == null ? 0 : bytes(tool, before)));
  }

  private static long bytes(String tool, List<Param> params) {
    return Stream.concat(
            Stream.of(tool),
            params.stream()
                .flatMap(param -> Stream.concat(Stream.of(param.header), param.path.stream())))
        .mapToLong(text -> BYTES_PER_ENTRY + 2L * text.length())
        .sum();
  }

  /** Drops what is known. The next call asks for the list again. */
  private void forget() {
    byTool.clear();
    listing = null;
    if (memory != null) {
      memory.close();
      memory = null;
    }
  }

  public void close() {
    closed = true;
    forget();
  }

  private static void find(ShallowObject schema, List<String> path, List<Param> found) {
    String name = schema.string(HeaderAnnotations.KEYWORD);
    if (name != null && !path.isEmpty() && HeaderAnnotations.NAME.matcher(name).matches()) {
      found.add(new Param(RpcMessage.PARAM_HEADER + name, path));
    }
    ShallowObject properties =
        path.size() < HeaderAnnotations.MAX_DEPTH
            ? schema.object("properties")
            : ShallowObject.none();
    for (String property : properties.names()) {
      find(
          properties.object(property),
          Stream.concat(path.stream(), Stream.of(property)).toList(),
          found);
    }
  }

  /** Completes when the call's tool is known, or the server's list has been asked for once. */
  public Future<?> awaitSchema(RpcMessage call) {
    return byTool.containsKey(call.toolName())
        ? Future.succeededFuture()
        : listing != null ? listing : refresh(call);
  }

  /** Lists the tools again. Never fails: without a list, the server checks the headers. */
  public Future<?> refresh(RpcMessage call) {
    if (listing == null || listing.isComplete()) {
      listing = clock.waitAtMost(LIST_TIMEOUT, paginator.all(params -> requestPage(call, params)));
    }
    return listing;
  }

  private Future<RpcMessage> requestPage(RpcMessage call, ShallowObject params) {
    JsonSlice id = JsonSlice.quote("transom-tools-" + ++requestCount);
    return send.apply(RequestMeta.relatedRequest(call, id, RpcMessage.LIST_TOOLS, params));
  }

  /** Returns the headers of a request, with their values not yet encoded. */
  Map<String, String> of(RpcMessage request) {
    Map<String, String> headers = new LinkedHashMap<>();
    for (Param param : params(request)) {
      JsonSlice value = param.valueIn(request);
      if (value != null) {
        headers.put(param.header, text(value));
      }
    }
    return headers;
  }

  /** Returns the error for the first header that does not repeat its argument, or else null. */
  public @Nullable RpcException check(RpcMessage call, Function<String, @Nullable String> sent) {
    for (Param param : params(call)) {
      JsonSlice value = param.valueIn(call);
      String header = sent.apply(param.header);
      String given = McpHeaders.decode(header);
      boolean same =
          value == null
              ? header == null
              : given != null && text(value).equals(value.isNumber() ? plainNumber(given) : given);
      if (!same) {
        return McpHeaders.mismatch(param.header, header);
      }
    }
    return null;
  }

  private List<Param> params(RpcMessage request) {
    return request.toolName() == null
        ? List.of()
        : byTool.getOrDefault(request.toolName(), List.of());
  }

  private static String text(JsonSlice value) {
    return value.isString() ? requireNonNull(value.string()) : plainNumber(value.toString());
  }

  private static String plainNumber(String text) {
    return SHORT_NUMBER.matcher(text).matches()
        ? new BigDecimal(text).stripTrailingZeros().toPlainString()
        : text;
  }
}
