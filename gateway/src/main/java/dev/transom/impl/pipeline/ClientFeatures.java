package dev.transom.impl.pipeline;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.protocol.McpCapabilities;
import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcMessage;

/**
 * What a client's revision and capabilities mean for the answers that it gets.
 *
 * @param argumentErrorsAsResults whether wrong arguments get a result with {@code isError}
 * @param apps whether it can show the views of MCP Apps
 * @param urlElicitation whether it can send its person to a URL
 * @param formElicitation whether it can show its person a form
 */
record ClientFeatures(
    boolean argumentErrorsAsResults,
    boolean apps,
    boolean urlElicitation,
    boolean formElicitation) {
  /** Those of a client that has sent no {@code initialize}. */
  static final ClientFeatures NONE = new ClientFeatures(false, false, false, false);

  /**
   * Takes the client's own revision. That a server agrees on an earlier one changes nothing for a
   * model.
   */
  static ClientFeatures ofInitialize(RpcMessage request) {
    ShallowObject params = ShallowObject.of(request.params());
    return of(
        requireNonNullElse(params.string("protocolVersion"), ""), params.object("capabilities"));
  }

  static ClientFeatures ofSessionless(RpcMessage request) {
    ShallowObject capabilities = ShallowObject.of(RequestMeta.of(request).capabilities());
    return of(McpRevision.SESSIONLESS, capabilities);
  }

  private static ClientFeatures of(String revision, ShallowObject capabilities) {
    ShallowObject elicitation = capabilities.object("elicitation");
    return new ClientFeatures(
        McpRevision.hasArgumentErrorsAsResults(revision),
        McpCapabilities.hasApps(capabilities),
        elicitation.has("url"),
        // A client that names no mode supports forms.
        capabilities.has("elicitation") && (elicitation.has("form") || !elicitation.has("url")));
  }
}
