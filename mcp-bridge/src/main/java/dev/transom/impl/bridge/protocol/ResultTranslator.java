package dev.transom.impl.bridge.protocol;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Translates responses between revisions with and without sessions. Values keep their bytes. */
public final class ResultTranslator {
  public static final String TYPE = "resultType";
  public static final String INPUT_REQUIRED = "input_required";
  public static final String SERVER = RequestMeta.PREFIX + "serverInfo";
  private static final String SCOPE = "cacheScope";
  private static final String TTL = "ttlMs";
  private static final Set<String> CACHEABLE =
      Set.of(
          McpRevision.DISCOVER,
          RpcMessage.LIST_TOOLS,
          "prompts/list",
          "resources/list",
          "resources/templates/list",
          RpcMessage.READ_RESOURCE);

  private ResultTranslator() {}

  /** Translates for a sessionless client. The server gave no cache hints, so none is cacheable. */
  public static RpcMessage toSessionless(
      RpcMessage request, RpcMessage response, @Nullable JsonSlice serverInfo) {
    RpcException failure = response.failure();
    if (failure != null) {
      return failure.code() == McpRevision.NO_SUCH_RESOURCE
          ? withErrorCode(response, RpcException.INVALID_PARAMS, request.uri())
          : response;
    }
    ShallowObject result = ShallowObject.of(response.result()).put(TYPE, "complete");
    if (CACHEABLE.contains(request.method())) {
      result.put(TTL, JsonSlice.number(0)).put(SCOPE, "private");
    }
    return response.withResult(
        result.putUnlessEmpty("_meta", result.object("_meta").put(SERVER, serverInfo)));
  }

  /** Replaces an error code that was free for a server's own use, and has since been reserved. */
  public static RpcMessage withoutReservedCode(RpcMessage response) {
    RpcException failure = response.failure();
    int code = failure == null ? 0 : failure.code();
    boolean reserved = code <= McpRevision.HEADER_MISMATCH && code >= McpRevision.UNSUPPORTED;
    return reserved ? withErrorCode(response, RpcException.INTERNAL_ERROR, "") : response;
  }

  /** Translates any response but {@code input_required} for a client that has a session. */
  public static RpcMessage toSession(RpcMessage request, RpcMessage response) {
    RpcException failure = response.failure();
    if (failure != null) {
      boolean missing =
          failure.code() == RpcException.INVALID_PARAMS
              && request.is(RpcMessage.READ_RESOURCE)
              && !request.uri().isEmpty();
      return missing
          ? withErrorCode(response, McpRevision.NO_SUCH_RESOURCE, request.uri())
          : response;
    }
    ShallowObject result = ShallowObject.of(response.result()).remove(TYPE);
    if (CACHEABLE.contains(request.method())) {
      result.remove(TTL, SCOPE);
    }
    if (request.is(RpcMessage.LIST_TOOLS) && result.has("tools")) {
      result.put(
          "tools",
          result.elements("tools").stream().map(ResultTranslator::withObjectSchemas).toList());
    } else if (request.is(RpcMessage.CALL_TOOL)) {
      keepOnlyObjectContent(result);
    }
    return response.withResult(
        result.putUnlessEmpty("_meta", result.object("_meta").remove(SERVER)));
  }

  private static RpcMessage withErrorCode(RpcMessage response, int code, String uri) {
    RpcException failure = requireNonNull(response.failure());
    JsonSlice data =
        failure.data() != null || uri.isEmpty()
            ? failure.data()
            : SubscriptionFilter.uriParams(uri);
    return response.errorResponse(new RpcException(code, failure.getMessage(), data));
  }

  /** Keeps only object schemas. Clients of earlier revisions refuse a list with any other. */
  private static JsonSlice withObjectSchemas(JsonSlice listed) {
    ShallowObject tool = ShallowObject.of(listed);
    if (!"object".equals(tool.object("outputSchema").string("type"))) {
      tool.remove("outputSchema");
    }
    for (String key : List.of("inputSchema", "outputSchema")) {
      ShallowObject schema = tool.object(key);
      ShallowObject properties = schema.object("properties");
      for (String name : properties.names()) {
        if (!requireNonNull(properties.get(name)).isObject()) {
          properties.put(name, JsonSlice.of(properties.isTrue(name) ? "{}" : "{\"not\":{}}"));
          tool.put(key, schema.put("properties", properties));
        }
      }
    }
    return tool.build();
  }

  private static void keepOnlyObjectContent(ShallowObject result) {
    JsonSlice structured = result.get("structuredContent");
    if (structured == null || structured.isObject()) {
      return;
    }
    result.remove("structuredContent");
    List<JsonSlice> content = new ArrayList<>(result.elements("content"));
    JsonSlice text = structured.quoted();
    if (content.stream().noneMatch(block -> text.equals(block.member("text")))) {
      content.add(JsonSlice.object().put("type", "text").put("text", text).build());
      result.put("content", content);
    }
  }

  /** Translates a response of the catalog, which may be its own or come from a server. */
  public static RpcMessage merged(RpcMessage request, RpcMessage response) {
    JsonSlice result = response.result();
    return result != null && result.member(TYPE) != null
        ? withPrivateScope(request, response)
        : toSessionless(request, response, McpRevision.GATEWAY);
  }

  /** Marks a cacheable result as private, because it depends on who asks. */
  public static RpcMessage withPrivateScope(RpcMessage request, RpcMessage response) {
    return CACHEABLE.contains(request.method()) ? withPrivateScope(response) : response;
  }

  /** Marks the result of a cacheable method as private, if it has a scope. */
  public static RpcMessage withPrivateScope(RpcMessage response) {
    JsonSlice result = response.result();
    return result == null
        ? response
        : response.with(result.member(SCOPE), JsonSlice.quote("private"));
  }

  /** Returns the answer to {@code server/discover}, without what every result has. */
  public static ShallowObject discovery(ShallowObject capabilities) {
    return ShallowObject.none()
        .put("supportedVersions", List.of(JsonSlice.quote(McpRevision.SESSIONLESS)))
        .put("capabilities", capabilities);
  }

  /** Tells whether a response to {@code server/discover} offers the sessionless revision. */
  public static boolean isDiscovery(RpcMessage response) {
    return response.failure() == null
        && ShallowObject.of(response.result()).elements("supportedVersions").stream()
            .anyMatch(revision -> McpRevision.SESSIONLESS.equals(revision.string()));
  }
}
