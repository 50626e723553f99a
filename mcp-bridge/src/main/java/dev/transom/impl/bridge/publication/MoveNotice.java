package dev.transom.impl.bridge.publication;

import dev.transom.impl.bridge.protocol.ResultTranslator;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.ArrayList;
import java.util.List;

/** Tells a client in a tool's result that its tab is gone, and which one it uses now. */
final class MoveNotice {
  private MoveNotice() {}

  /** Adds the notice if the client is owed one, and this response can carry it. */
  static RpcMessage addTo(RpcMessage response, TabChoice choice, Publisher publisher) {
    if (!choice.hasMovedTo(publisher) || response.failure() != null) {
      return response;
    }
    ShallowObject result = ShallowObject.of(response.result());
    if (result.has("task")
        || ResultTranslator.INPUT_REQUIRED.equals(result.string(ResultTranslator.TYPE))) {
      return response;
    }
    choice.onMoveReported();
    List<JsonSlice> content = new ArrayList<>(result.elements("content"));
    content.add(TabTools.text(text(publisher)));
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
