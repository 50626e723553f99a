package dev.transom.impl.upstream;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import java.util.List;
import java.util.function.Supplier;

/**
 * Answers for a declared page that has no tab.
 *
 * @param lastTools gives the JSON array of the tools that it had
 */
record ClosedPage(String name, String url, Supplier<Future<JsonSlice>> lastTools) {
  Future<RpcMessage> answer(RpcMessage request) {
    if (!request.is(RpcMessage.LIST_TOOLS)) {
      return Future.succeededFuture(answerAtOnce(request));
    }
    return lastTools
        .get()
        .map(tools -> request.response(JsonSlice.object().put("tools", tools).build()));
  }

  private RpcMessage answerAtOnce(RpcMessage request) {
    return switch (request.method()) {
      case RpcMessage.INITIALIZE -> request.response(initializeResult(request));
      case RpcMessage.CALL_TOOL -> request.response(toolError());
      // A client asks for these if the page was open when its session began.
      case "resources/list" -> emptyList(request, "resources");
      case "resources/templates/list" -> emptyList(request, "resourceTemplates");
      case "prompts/list" -> emptyList(request, "prompts");
      case McpRevision.DISCOVER -> request.errorResponse(RpcException.methodNotFound(notOpen()));
      default -> request.errorResponse(RpcException.unavailable(notOpen()));
    };
  }

  /** Offers every kind of list, since a client learns only now what the page may have later. */
  private JsonSlice initializeResult(RpcMessage request) {
    ShallowObject capabilities = ShallowObject.none();
    RpcMessage.LISTS.forEach(list -> capabilities.put(list, JsonSlice.EMPTY_OBJECT));
    JsonSlice info =
        JsonSlice.object().put("name", name).put("version", McpRevision.gatewayVersion()).build();
    return McpRevision.initializeResult(request, capabilities, info)
        .put("instructions", "These tools work while " + url + " is open in a browser.")
        .build();
  }

  /** Returns a result and no error, as an assistant then shows its model the text. */
  private JsonSlice toolError() {
    JsonSlice text = JsonSlice.object().put("type", "text").put("text", notOpen()).build();
    return JsonSlice.object()
        .put("content", JsonSlice.array(List.of(text)))
        .put("isError", true)
        .build();
  }

  private static RpcMessage emptyList(RpcMessage request, String key) {
    return request.response(JsonSlice.object().put(key, JsonSlice.array(List.of())).build());
  }

  private String notOpen() {
    return "The page \"%s\" is not open. Open %s in a browser, and call again."
        .formatted(name, url);
  }
}
