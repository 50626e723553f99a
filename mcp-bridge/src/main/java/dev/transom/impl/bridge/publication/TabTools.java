package dev.transom.impl.bridge.publication;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.protocol.ResultTranslator;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The two tools with which a client lists a page's tabs and chooses one. The gateway answers them.
 * A title or a URL only ever stands in a JSON string, so it cannot pass for the gateway's words.
 */
public final class TabTools {
  public static final String LIST_TABS = "transom_list_tabs";
  public static final String USE_TAB = "transom_use_tab";

  private static final List<JsonSlice> DEFINITIONS =
      List.of(
          JsonSlice.of(
              """
              {"name":"transom_list_tabs","title":"List tabs","description":"Lists the browser \
              tabs that have this app open: each one's id, title and URL, whether it has the \
              focus, and whether it is the current one, in which this app's other tools run.",\
              "inputSchema":{"type":"object","properties":{}},\
              "annotations":{"readOnlyHint":true,"openWorldHint":false}}\
              """),
          JsonSlice.of(
              """
              {"name":"transom_use_tab","title":"Use a tab","description":"Chooses the browser \
              tab in which this app's other tools run from now on. Tabs may have different \
              tools.","inputSchema":{"type":"object","properties":{"id":{"type":"string",\
              "description":"The tab's id, from transom_list_tabs"}},"required":["id"]},\
              "annotations":{"destructiveHint":false,"idempotentHint":true,\
              "openWorldHint":false}}\
              """));

  private TabTools() {}

  /** Tells whether a tool's name is one of the two. */
  public static boolean has(@Nullable String tool) {
    return LIST_TABS.equals(tool) || USE_TAB.equals(tool);
  }

  /** Adds them to the first page of a tab's list, in place of any of its own with their names. */
  static RpcMessage addTo(RpcMessage listRequest, RpcMessage response) {
    RpcException failure = response.failure();
    if (failure != null) {
      // A client must be able to leave a tab that has no tools.
      return failure.code() == RpcException.METHOD_NOT_FOUND
          ? answer(listRequest, ShallowObject.none().put("tools", DEFINITIONS))
          : response;
    }
    ShallowObject result = ShallowObject.of(response.result());
    List<JsonSlice> tools = new ArrayList<>(result.elements("tools"));
    tools.removeIf(tool -> tool.isObject() && has(tool.stringMember("name")));
    tools.addAll(DEFINITIONS);
    return response.withResult(result.put("tools", tools));
  }

  /** Answers a call of either tool by a client whose requests go to {@code current}. */
  static RpcMessage call(RpcMessage request, TabSelector selector, Publisher current) {
    List<Publisher> tabs = selector.tabs();
    if (LIST_TABS.equals(request.toolName())) {
      if (current.isConnected()) {
        selector.choice.onToolCall(current);
      }
      return result(request, text(list(tabs, current)), false);
    }
    String id = ShallowObject.of(request.arguments()).string("id");
    for (Publisher tab : tabs) {
      if (id != null && id.equals(tab.tabId())) {
        selector.choice.choose(id);
        return result(request, text("Calls now run in this tab: " + describe(tab).build()), false);
      }
    }
    String why =
        id == null ? "The argument \"id\" must be a tab's id." : "No open tab has this \"id\".";
    return result(request, text(why + " These are open: " + list(tabs, current)), true);
  }

  /** Leaves out the tabs that have just left, but for the client's own, which it waits for. */
  private static String list(List<Publisher> tabs, Publisher current) {
    List<JsonSlice> described = new ArrayList<>();
    for (Publisher tab : tabs) {
      boolean isCurrent = requireNonNull(tab.tabId()).equals(current.tabId());
      if (isCurrent || tab.isConnected()) {
        described.add(describe(tab).put("current", bool(isCurrent)).build());
      }
    }
    return ShallowObject.none().put("tabs", described).build().toString();
  }

  static ShallowObject describe(Publisher tab) {
    return requireNonNull(tab.tab())
        .toJson()
        .put("focused", bool(tab.hasFocus()))
        .put("connected", tab.isConnected() ? null : bool(false));
  }

  static JsonSlice text(String text) {
    return JsonSlice.object().put("type", "text").put("text", text).build();
  }

  private static RpcMessage result(RpcMessage request, JsonSlice content, boolean isError) {
    return answer(
        request,
        ShallowObject.none()
            .put("content", List.of(content))
            .put("isError", isError ? JsonSlice.TRUE : null));
  }

  private static RpcMessage answer(RpcMessage request, ShallowObject result) {
    RpcMessage response = request.response(result.build());
    return RequestMeta.isSessionless(request)
        ? ResultTranslator.toSessionless(request, response, McpRevision.GATEWAY)
        : response;
  }

  private static JsonSlice bool(boolean value) {
    return JsonSlice.of(Boolean.toString(value));
  }
}
