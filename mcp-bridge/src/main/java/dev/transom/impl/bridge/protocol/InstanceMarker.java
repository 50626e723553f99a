package dev.transom.impl.bridge.protocol;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.UUID;

/**
 * A random id of this process, in the catalog's answers to {@code initialize} and to discovery. By
 * it the gateway recognises its own catalog behind any proxy.
 */
public final class InstanceMarker {
  private static final String KEY = "dev.transom/instance";
  private static final String ID = UUID.randomUUID().toString();

  private InstanceMarker() {}

  public static ShallowObject addTo(ShallowObject result) {
    return result.put("_meta", result.object("_meta").put(KEY, JsonSlice.quote(ID)));
  }

  public static boolean isIn(RpcMessage response) {
    return ID.equals(ShallowObject.of(response.result()).object("_meta").string(KEY));
  }
}
