package dev.transom.impl.bridge.publication;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.protocol.ResultTranslator;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Tells a client in a tool's result that its tab is gone, and which one it uses now.
 *
 * <p>The notice is one more text block. Some clients show a model only {@code structuredContent} if
 * a result has that, so it goes there too. An output schema might forbid that, so the new tab is
 * first asked which of its tools have one.
 */
final class MoveNotice {
  private static final String MEMBER = "transom_notice";
  private static final JsonSlice LIST_ID = JsonSlice.quote("transom-notice");
  private static final int MAX_NAME_LENGTH = 128;

  /** The tool of each call that has been sent since the move. */
  private final Map<IdKey, String> calls = new HashMap<>();

  /** Those of their tools that are known to have no output schema. */
  private final Set<String> schemaless = new HashSet<>();

  /** Notes a call, and returns the request for the list that must go ahead of it. */
  RpcMessage beforeCall(RpcMessage call) {
    String tool = requireNonNullElse(call.toolName(), "");
    if (tool.length() <= MAX_NAME_LENGTH) {
      calls.put(IdKey.of(call.id()), tool);
    }
    return RequestMeta.relatedRequest(call, LIST_ID, RpcMessage.LIST_TOOLS, ShallowObject.none());
  }

  /** Takes a response that the client has not asked for. */
  void onOwnResponse(RpcMessage response) {
    if (LIST_ID.equals(response.id())) {
      for (JsonSlice listed : ShallowObject.of(response.result()).elements("tools")) {
        ShallowObject tool = ShallowObject.of(listed);
        String name = tool.string("name");
        if (name != null && !tool.has("outputSchema") && calls.containsValue(name)) {
          schemaless.add(name);
        }
      }
    }
  }

  /** Forgets a call. Returns whether its structured content may have another member. */
  boolean afterCall(JsonSlice id) {
    String tool = calls.remove(IdKey.of(id));
    boolean free = schemaless.contains(tool);
    schemaless.retainAll(calls.values());
    return free;
  }

  /** Adds the notice if the client is owed one, and this response can carry it. */
  static RpcMessage addTo(
      RpcMessage response, TabChoice choice, Publisher publisher, boolean alsoStructured) {
    if (!choice.hasMovedTo(publisher)) {
      return response;
    }
    RpcException failure = response.failure();
    if (failure != null) {
      // The page's own error may be due to the move. A model may not see it, so the notice stays
      // owed.
      String message = failure.getMessage() + "\n" + text(publisher);
      return failure.code() > 0
          ? response
          : response.errorResponse(new RpcException(failure.code(), message, failure.data()));
    }
    ShallowObject result = ShallowObject.of(response.result());
    if (result.has("task")
        || ResultTranslator.INPUT_REQUIRED.equals(result.string(ResultTranslator.TYPE))) {
      return response;
    }
    choice.onMoveReported();
    String text = text(publisher);
    List<JsonSlice> content = new ArrayList<>(result.elements("content"));
    content.add(TabTools.text(text));
    JsonSlice structured = result.get("structuredContent");
    if (alsoStructured && structured != null && structured.isObject()) {
      result.put("structuredContent", ShallowObject.of(structured).put(MEMBER, text));
    }
    return response.withResult(result.put("content", content));
  }

  private static String text(Publisher publisher) {
    return "The tab that this session used is gone, so the session has moved. This call and later"
        + " ones run in "
        + (publisher.isTab()
            ? "this tab: " + TabTools.describe(publisher).build()
            : "another page that publishes this name.");
  }
}
