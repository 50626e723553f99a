package dev.transom.impl.telemetry.tracing;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.telemetry.CallSummary;
import dev.transom.impl.telemetry.FailureReason;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.log.SecretRedactor;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.transport.rpc.TraceContext;
import io.opentelemetry.api.OpenTelemetry;
import io.opentelemetry.api.common.Attributes;
import io.opentelemetry.api.common.AttributesBuilder;
import io.opentelemetry.api.trace.Span;
import io.opentelemetry.api.trace.SpanKind;
import io.opentelemetry.api.trace.Tracer;
import io.opentelemetry.api.trace.TracerProvider;
import io.opentelemetry.api.trace.propagation.W3CTraceContextPropagator;
import io.opentelemetry.context.Context;
import io.opentelemetry.context.propagation.TextMapGetter;
import java.net.URI;
import java.util.Map;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Starts spans to OpenTelemetry's semantic conventions for MCP. For any thread.
 *
 * <p>A span's parent is the one that its request names in {@code _meta}, and never the thread's
 * current one: an event loop serves many callers. {@code mcp.session.id} is left out, since a
 * session's id is as good as a token where there is no authentication.
 */
public final class CallTracer {
  /** The conventions' value for one that is not well known. */
  private static final String OTHER = "_OTHER";

  private static final Pattern QUERY_OR_DATA = Pattern.compile("[?#]|(?i)(?<=^data:)");

  private final Tracer tracer;
  private final SpanNames names = new SpanNames();

  CallTracer(TracerProvider provider) {
    this.tracer = provider.get("dev.transom");
  }

  public static CallTracer of(OpenTelemetry openTelemetry) {
    return new CallTracer(openTelemetry.getTracerProvider());
  }

  /** Starts the span of a call that a client makes to the gateway. */
  public CallSpan fromClient(RpcMessage request, CallSource source, boolean sessionless) {
    AttributesBuilder attributes = Attributes.builder();
    put(attributes, "transom.route", source.route().label());
    put(attributes, "transom.server", source.server());
    put(attributes, "mcp.protocol.version", sessionless ? McpRevision.SESSIONLESS : null);
    if (!source.caller().address().isEmpty()) {
      put(attributes, "client.address", source.caller().address());
      put(attributes, "network.transport", "tcp");
    }
    put(
        attributes,
        "network.protocol.name",
        source.route() == CallSource.Route.HTTP ? "http" : null);
    return start(SpanKind.SERVER, request, attributes);
  }

  /** Starts the span of a call that the gateway makes to a server. */
  public CallSpan toServer(RpcMessage request, ServerConfig server) {
    AttributesBuilder attributes = Attributes.builder();
    put(attributes, "transom.server", server.name());
    if (server.spec() instanceof UpstreamSpec.Stdio) {
      put(attributes, "network.transport", "pipe");
    } else if (server.spec() instanceof UpstreamSpec.Remote remote) {
      put(attributes, "network.transport", "tcp");
      put(attributes, "network.protocol.name", "http");
      // A URL with a person's inputs has no address of its own.
      if (remote.url().inputIds().isEmpty()) {
        putAddress(attributes, UpstreamSpec.Remote.parseUrl(remote.url().literals().get(0)));
      }
    }
    return start(SpanKind.CLIENT, request, attributes);
  }

  private static void putAddress(AttributesBuilder attributes, @Nullable URI url) {
    if (url != null && url.getHost() != null) {
      int usual = "https".equalsIgnoreCase(url.getScheme()) ? 443 : 80;
      put(attributes, "server.address", url.getHost());
      attributes.put("server.port", url.getPort() < 0 ? usual : url.getPort());
    }
  }

  private CallSpan start(SpanKind kind, RpcMessage request, AttributesBuilder attributes) {
    String method = McpRevision.isClientRequest(request.method()) ? request.method() : OTHER;
    String target = null;
    put(attributes, "mcp.method.name", method);
    put(attributes, "jsonrpc.request.id", request.isRequest() ? text(request.id()) : null);
    if (request.is(RpcMessage.CALL_TOOL)) {
      target = text(request.param("name"));
      put(attributes, "gen_ai.operation.name", "execute_tool");
      put(attributes, "gen_ai.tool.name", target);
    } else if (request.is(RpcMessage.GET_PROMPT)) {
      target = text(request.param("name"));
      put(attributes, "gen_ai.prompt.name", target);
    } else if (method.startsWith("resources/") && !request.uri().isEmpty()) {
      String uri = FailureReason.mask(request.uri(), SecretRedactor.NONE);
      put(attributes, "mcp.resource.uri", QUERY_OR_DATA.split(uri, 2)[0]);
    }
    String fullName = target == null ? null : method + " " + target;
    boolean known = fullName != null && names.has(fullName);
    Span span =
        tracer
            .spanBuilder(fullName != null && known ? fullName : method)
            .setParent(parentOf(request))
            .setSpanKind(kind)
            .setAllAttributes(attributes.build())
            .startSpan();
    return new CallSpan(span, names, known ? null : fullName);
  }

  /** Returns a string or a number as text. Anything else could hold what a span may not. */
  private static @Nullable String text(@Nullable JsonSlice value) {
    return value == null
        ? null
        : CallSummary.truncate(value.isNumber() ? value.toString() : value.string());
  }

  private static void put(AttributesBuilder attributes, String name, @Nullable String value) {
    String bounded = CallSummary.truncate(value);
    if (bounded != null) {
      attributes.put(name, bounded);
    }
  }

  private static Context parentOf(RpcMessage request) {
    return W3CTraceContextPropagator.getInstance()
        .extract(Context.root(), TraceContext.headers(request), MapGetter.INSTANCE);
  }

  private enum MapGetter implements TextMapGetter<Map<String, String>> {
    INSTANCE;

    @Override
    @SuppressWarnings(
        "deprecation") // It is abstract in the older versions that a program may have.
    public Iterable<String> keys(Map<String, String> carrier) {
      return carrier.keySet();
    }

    @Override
    public @Nullable String get(@Nullable Map<String, String> carrier, String key) {
      return carrier == null ? null : carrier.get(key);
    }
  }
}
