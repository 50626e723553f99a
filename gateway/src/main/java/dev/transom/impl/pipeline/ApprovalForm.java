package dev.transom.impl.pipeline;

import dev.transom.impl.approval.CallDescription;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;

/** The elicitation that asks for an approval. To accept it is to approve. */
final class ApprovalForm {
  /** The name of its one field. */
  static final String SESSION = "session";

  private static final JsonSlice ONCE = JsonSlice.of("{\"type\":\"object\",\"properties\":{}}");
  private static final JsonSlice ONCE_OR_SESSION =
      JsonSlice.of(
          """
          {"type":"object","properties":{"session":{"type":"boolean","default":false,\
          "title":"Allow for this session",\
          "description":"Do not ask again in this session for this tool with these arguments."}}}\
          """);

  private ApprovalForm() {}

  /** Returns the params. They name no mode, which is a form in every revision. */
  static ShallowObject params(CallDescription call, boolean hasSession) {
    return ShallowObject.none()
        .put("message", call.toMessage())
        .put("requestedSchema", hasSession ? ONCE_OR_SESSION : ONCE);
  }
}
