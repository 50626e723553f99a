package dev.transom.impl.bridge.catalog;

import dev.transom.impl.bridge.protocol.McpCapabilities;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.session.JsonDigest;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.List;

/** What a server can tell of a client that asks for a list, and so may answer differently. */
record ClientProfile(boolean sessionless, JsonSlice capabilities, Key key) {
  /** Is equal for clients that a server cannot tell apart. Their capabilities may be large. */
  record Key(boolean sessionless, JsonDigest capabilities) {}

  static ClientProfile ofSession(JsonSlice initializeParams) {
    ShallowObject capabilities = ShallowObject.of(initializeParams).object("capabilities");
    return of(false, McpCapabilities.withoutTasks(capabilities).build());
  }

  static ClientProfile ofSessionless(RpcMessage request) {
    return of(true, RequestMeta.of(request).capabilities());
  }

  private static ClientProfile of(boolean sessionless, JsonSlice capabilities) {
    return new ClientProfile(
        sessionless, capabilities, new Key(sessionless, JsonDigest.of(List.of(capabilities))));
  }
}
