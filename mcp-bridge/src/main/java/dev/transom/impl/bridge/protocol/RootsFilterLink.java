package dev.transom.impl.bridge.protocol;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.link.ForwardingLink;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;

/**
 * Keeps a client's roots from a server. Some servers replace the folders that they were started on
 * with the roots that they are given, so a client could otherwise choose what such a server opens.
 *
 * <p>The server is told that the client has no roots. If it asks all the same, this link answers.
 */
public final class RootsFilterLink extends ForwardingLink {
  private static final String ROOTS = "roots";

  private final Runnable onWithheld;

  /** Calls {@code onWithheld} each time that a client offers roots. */
  public RootsFilterLink(Link link, Runnable onWithheld) {
    super(link);
    this.onWithheld = onWithheld;
  }

  @Override
  public void send(RpcMessage message) {
    if (!message.is("notifications/roots/list_changed")) {
      super.send(withoutRootsResults(withoutCapability(message)));
    }
  }

  private RpcMessage withoutCapability(RpcMessage message) {
    if (message.is(RpcMessage.INITIALIZE)) {
      ShallowObject params = ShallowObject.of(message.params());
      return removeRoots(params, "capabilities") ? message.withParams(params) : message;
    } else if (!RequestMeta.isSessionless(message)) {
      return message;
    }
    JsonSlice written = message.meta();
    ShallowObject meta = ShallowObject.of(written);
    return removeRoots(meta, RequestMeta.CAPABILITIES)
        ? message.with(written, meta.build())
        : message;
  }

  private boolean removeRoots(ShallowObject holder, String key) {
    ShallowObject capabilities = holder.object(key);
    boolean offered = capabilities.has(ROOTS);
    if (offered) {
      holder.put(key, capabilities.remove(ROOTS));
      onWithheld.run();
    }
    return offered;
  }

  /**
   * Drops the roots from a sessionless request's {@code inputResponses}, where a client can put
   * them unsolicited. They are always rewritten, since a key that is there twice could hide one.
   */
  private static RpcMessage withoutRootsResults(RpcMessage message) {
    JsonSlice written = message.param("inputResponses");
    if (written == null || !written.isObject()) {
      return message;
    }
    ShallowObject results = ShallowObject.of(written);
    for (String key : results.names()) {
      if (results.object(key).names().stream().anyMatch(RootsFilterLink::mayBeReadAsRoots)) {
        results.remove(key);
      }
    }
    return message.with(written, results.build());
  }

  /** Some parsers ignore the case of a key, and some end it at a NUL. */
  private static boolean mayBeReadAsRoots(String key) {
    return key.regionMatches(true, 0, ROOTS, 0, ROOTS.length());
  }

  @Override
  public void onMessage(RpcMessage message) {
    if (!message.is(McpCapabilities.ROOTS)) {
      super.onMessage(message);
    } else if (message.isRequest() && !writeQueueFull()) {
      super.send(
          message.errorResponse(
              RpcException.methodNotFound("The gateway does not pass this client's roots on.")));
    }
  }
}
